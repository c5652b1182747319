#include "models/als/tuning.h"
#include "base/journal.h"
#include "base/log.h"
#include <math.h>

/* A point of the search. Its coordinates are log₁₀ ρ and log₁₀ (λ / scale). */
typedef struct {
    double x[2], cost;
} candidate;

/* The bounds of the search, the grid's first point, and the defaults. */
static const double LOW[] = {-10, -7}, HIGH[] = {1, 3}, SURFACE_START[] = {-9, -5}, START[] = {-5, -1.5};

/* A cost must fall by this share, so that rounding decides nothing. */
static const double RESOLUTION = 1e-9;

enum { CHAINS = 4 };
static const double PROPOSAL_SD = 0.4;

typedef struct {
    fc_pool *pool;
    const fc_als_tuning *tuning;
    fc_als_trials *trials;
    bool is_free[2];
    candidate best;
} search;

static fc_als_hyperparameters point_of(const search *s, const candidate *p)
{
    fc_als_hyperparameters point = s->tuning->given;
    if (s->is_free[0])
        point.rho = pow(10, p->x[0]);
    if (s->is_free[1])
        point.lambda = s->tuning->scale * pow(10, p->x[1]);
    return point;
}

static bool tried(const search *s, const candidate *p)
{
    const fc_als_hyperparameters point = point_of(s, p);
    bool found = false;
    for (fc_index k = 0; k < s->trials->count; k++)
        found |= s->trials->list[k].rho == point.rho && s->trials->list[k].lambda == point.lambda;
    return found;
}

/* Sets the costs of a batch of candidates, which the groups of ranks share, and updates the trials and the
 * best. */
static void evaluate(search *s, fc_index count, candidate *candidates)
{
    const fc_context *ctx = s->pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index groups = s->tuning->groups;
    double *costs = fc_doubles(scratch, count), *where = fc_doubles(scratch, 2 * count);
    for (fc_index at = 0; at < 2 * count; at++)
        where[at] = candidates[at / 2].x[at % 2];
    const fc_memo memo = fc_memo_create(ctx, 2 * count, where, (fc_piece){count, costs});
    const bool known = fc_recall(&memo);
    for (fc_index k = ctx->rank % groups; !known && k < count; k += groups) {
        const double cost = s->tuning->cost(s->tuning->self, point_of(s, &candidates[k]));
        if (ctx->rank < groups) /* one rank of each group adds it to the sum */
            costs[k] = cost;
        fc_progress(ctx, "tuning: run %lld", (long long)(s->trials->count + k) + 1);
    }
    if (!known) {
        fc_sum(ctx, count, costs);
        fc_remember(&memo);
    }
    for (fc_index k = 0; k < count; k++) {
        const fc_als_hyperparameters point = point_of(s, &candidates[k]);
        candidates[k].cost = costs[k];
        FC_APPEND(s->pool, s->trials->list, s->trials->count,
                  ((fc_als_trial){point.rho, point.lambda, costs[k]}));
        if (costs[k] < s->best.cost * (1 - RESOLUTION))
            s->best = candidates[k];
    }
}

/* Tries a grid with steps of a factor of ten. Unless it is to be `whole`, it goes row by row, and stops after a
 * row that is nowhere within 1% of the best. That skips the largest ρ, whose runs are slowest. */
static void search_grid(search *s, bool whole)
{
    const fc_index rows = s->is_free[0] ? FC_ALS_SURFACE_ROWS : 1;
    const fc_index columns = s->is_free[1] ? FC_ALS_SURFACE_COLUMNS : 1;
    s->trials->columns = columns;
    candidate grid[FC_ALS_SURFACE_ROWS * FC_ALS_SURFACE_COLUMNS];
    for (fc_index i = 0; i < rows; i++)
        for (fc_index j = 0; j < columns; j++)
            grid[i * columns + j] = (candidate){{SURFACE_START[0] + (double)i, SURFACE_START[1] + (double)j}};
    for (bool falling = true; falling && s->trials->rows < rows;) {
        const fc_index count = whole ? rows * columns : columns;
        candidate *part = grid + s->trials->rows * columns;
        evaluate(s, count, part);
        s->trials->rows += count / columns;
        falling = false;
        for (fc_index k = 0; k < count; k++)
            falling |= part[k].cost < 1.01 * s->best.cost;
    }
}

/* Tries the up to eight neighbours of the best point, and halves the step when they gain next to nothing. */
static void pattern_search(search *s, double step, double last_step)
{
    while (step >= last_step) {
        candidate around[8];
        fc_index count = 0;
        for (int j = -s->is_free[1]; j <= s->is_free[1]; j++)
            for (int i = -s->is_free[0]; i <= s->is_free[0]; i++) {
                const candidate p = {{s->best.x[0] + i * step, s->best.x[1] + j * step}};
                if ((i || j) && p.x[0] >= LOW[0] && p.x[0] <= HIGH[0] && p.x[1] >= LOW[1] &&
                    p.x[1] <= HIGH[1] && !tried(s, &p))
                    around[count++] = p;
            }
        const double before = s->best.cost;
        evaluate(s, count, around);
        const bool has_gained = s->best.cost < before * (1 - 1e-4 * step);
        if (!has_gained)
            step /= 2;
    }
}

/* Reflects coordinate k at its bounds. */
static double reflect(double x, int k)
{
    if (x < LOW[k])
        return 2 * LOW[k] - x;
    if (x > HIGH[k])
        return 2 * HIGH[k] - x;
    return x;
}

/* Random-walk Metropolis-Hastings. The target density is cost^(-times), like the likelihood of one series. */
static void run_metropolis(search *s)
{
    candidate now[CHAINS], next[CHAINS];
    static const double OFFSETS[CHAINS][2] = {{-2, 1}, {-2, -1}, {2, 1}, {2, -1}};
    for (int c = 0; c < CHAINS; c++)
        now[c] = (candidate){{START[0] + OFFSETS[c][0], START[1] + OFFSETS[c][1]}};
    evaluate(s, CHAINS, now);
    for (fc_index draw = 0; draw < s->tuning->draws; draw++) {
        for (int c = 0; c < CHAINS; c++)
            for (int k = 0; k < 2; k++) {
                const fc_stream stream = {s->tuning->seed, (uint64_t)c, 0};
                next[c].x[k] = reflect(now[c].x[k] + PROPOSAL_SD * fc_random_normal(stream, k, draw), k);
            }
        evaluate(s, CHAINS, next);
        for (int c = 0; c < CHAINS; c++)
            if (fc_random_uniform((fc_stream){s->tuning->seed, (uint64_t)c, 1}, 0, draw) <
                pow(now[c].cost / next[c].cost, (double)s->tuning->times))
                now[c] = next[c];
    }
}

fc_als_hyperparameters fc_als_tune(fc_pool *pool, const fc_als_tuning *tuning, fc_als_trials *trials)
{
    assert(tuning->groups >= 1 && tuning->groups <= pool->ctx->size);
    *trials = (fc_als_trials){0};
    search s = {pool,
                tuning,
                trials,
                {isnan(tuning->given.rho), isnan(tuning->given.lambda)},
                {{START[0], START[1]}, INFINITY}};
    if (tuning->strategy == FC_ALS_METROPOLIS) {
        run_metropolis(&s);
    } else if (tuning->strategy == FC_ALS_COARSE_SEARCH) {
        evaluate(&s, 1, (candidate[]){s.best});
        pattern_search(&s, 1, 0.5);
    } else {
        search_grid(&s, tuning->strategy == FC_ALS_FULL_GRID);
        pattern_search(&s, 0.5, 1.0 / 16);
    }
    trials->least = s.best.cost;
    return point_of(&s, &s.best);
}

fc_als_hyperparameters fc_als_with_defaults(fc_als_hyperparameters given, double scale)
{
    if (isnan(given.rho))
        given.rho = pow(10, START[0]);
    if (isnan(given.lambda))
        given.lambda = scale * pow(10, START[1]);
    return given;
}
