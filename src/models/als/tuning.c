#include "models/als/tuning.h"
#include "base/journal.h"
#include "base/log.h"
#include <math.h>

/* Coordinates are log₁₀ ρ and log₁₀ (λ / scale). */
typedef struct {
    double x[2], cost;
} place;

static const double LOW[] = {-10, -7}, HIGH[] = {1, 3}, SURFACE_START[] = {-9, -5}, START[] = {-5, -1.5};

/* A cost must fall by this share, so that rounding decides nothing. */
static const double RESOLUTION = 1e-9;

enum { CHAINS = 4 };
static const double PROPOSAL_SD = 0.4;

typedef struct {
    fc_pool *pool;
    const fc_als_tuning *tuning;
    fc_als_trials *trials;
    bool free[2];
    place best;
} search;

static fc_als_point point_of(const search *s, const place *p)
{
    return (fc_als_point){s->free[0] ? pow(10, p->x[0]) : s->tuning->given.rho,
                          s->free[1] ? s->tuning->scale * pow(10, p->x[1]) : s->tuning->given.lambda};
}

static bool tried(const search *s, const place *p)
{
    const fc_als_point point = point_of(s, p);
    bool found = false;
    for (fc_index k = 0; k < s->trials->count; k++)
        found |= s->trials->list[k].rho == point.rho && s->trials->list[k].lambda == point.lambda;
    return found;
}

/* Side by side. Returns whether one is the best so far. */
static bool evaluate(search *s, fc_index count, place *places)
{
    const fc_context *ctx = s->pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index groups = s->tuning->groups;
    double *costs = fc_doubles(scratch, count), *where = fc_doubles(scratch, 2 * count);
    bool better = false;
    for (fc_index at = 0; at < 2 * count; at++)
        where[at] = places[at / 2].x[at % 2];
    const fc_memo memo = fc_memo_create(ctx, 2 * count, where, (fc_piece){count, costs});
    const bool known = fc_recall(&memo);
    for (fc_index k = ctx->rank % groups; !known && k < count; k += groups) {
        const double cost = s->tuning->cost(s->tuning->self, point_of(s, &places[k]));
        costs[k] = ctx->rank < groups ? cost : 0;
        fc_progress(ctx, "tuning: run %lld", (long long)(s->trials->count + k) + 1);
    }
    if (!known) {
        fc_sum(ctx, count, costs);
        fc_remember(&memo);
    }
    for (fc_index k = 0; k < count; k++) {
        const fc_als_point point = point_of(s, &places[k]);
        places[k].cost = costs[k];
        FC_APPEND(s->pool, s->trials->list, s->trials->count,
                  ((fc_als_trial){point.rho, point.lambda, costs[k]}));
        if (costs[k] < s->best.cost * (1 - RESOLUTION)) {
            s->best = places[k];
            better = true;
        }
    }
    return better;
}

/* Runs at a large ρ are the slow ones. */
static void survey(search *s, bool whole)
{
    const fc_index rows = s->free[0] ? FC_ALS_SURFACE_ROWS : 1,
                   columns = s->trials->columns = s->free[1] ? FC_ALS_SURFACE_COLUMNS : 1;
    place grid[FC_ALS_SURFACE_ROWS * FC_ALS_SURFACE_COLUMNS];
    for (fc_index i = 0; i < rows; i++)
        for (fc_index j = 0; j < columns; j++)
            grid[i * columns + j] = (place){{SURFACE_START[0] + (double)i, SURFACE_START[1] + (double)j}};
    for (bool falling = true; falling && s->trials->rows < rows;) {
        const fc_index count = (whole ? rows : 1) * columns;
        place *part = grid + s->trials->rows * columns;
        evaluate(s, count, part);
        s->trials->rows += count / columns;
        falling = false;
        for (fc_index k = 0; k < count; k++)
            falling |= part[k].cost < 1.01 * s->best.cost;
    }
}

/* Tries the neighbours of the best point, and halves the step when none is better. */
static void refine(search *s, double step, double last_step)
{
    while (step >= last_step) {
        place around[8];
        fc_index count = 0;
        for (int j = -s->free[1]; j <= s->free[1]; j++)
            for (int i = -s->free[0]; i <= s->free[0]; i++) {
                const place p = {{s->best.x[0] + i * step, s->best.x[1] + j * step}};
                if ((i || j) && p.x[0] >= LOW[0] && p.x[0] <= HIGH[0] && p.x[1] >= LOW[1] &&
                    p.x[1] <= HIGH[1] && !tried(s, &p))
                    around[count++] = p;
            }
        const double before = s->best.cost;
        evaluate(s, count, around);
        step /= s->best.cost < before * (1 - 1e-4 * step) ? 1 : 2;
    }
}

/* The density is the cost to the power of minus the times scored, as the likelihood of one series would be. */
static void wander(search *s)
{
    place now[CHAINS], next[CHAINS];
    for (int c = 0; c < CHAINS; c++)
        now[c] = (place){{START[0] + (c < 2 ? -2 : 2), START[1] + (c % 2 ? -1 : 1)}};
    evaluate(s, CHAINS, now);
    for (fc_index draw = 0; draw < s->tuning->draws; draw++) {
        for (int c = 0; c < CHAINS; c++)
            for (int k = 0; k < 2; k++) {
                const double x =
                    now[c].x[k] +
                    PROPOSAL_SD * fc_random_normal((fc_stream){s->tuning->seed, (uint64_t)c, 0}, k, draw);
                next[c].x[k] = x < LOW[k] ? 2 * LOW[k] - x : x > HIGH[k] ? 2 * HIGH[k] - x : x;
            }
        evaluate(s, CHAINS, next);
        for (int c = 0; c < CHAINS; c++)
            if (fc_random_uniform((fc_stream){s->tuning->seed, (uint64_t)c, 1}, 0, draw) <
                pow(now[c].cost / next[c].cost, (double)s->tuning->times))
                now[c] = next[c];
    }
}

fc_als_point fc_als_tune(fc_pool *pool, const fc_als_tuning *tuning, fc_als_trials *trials)
{
    *trials = (fc_als_trials){0};
    search s = {pool,
                tuning,
                trials,
                {isnan(tuning->given.rho), isnan(tuning->given.lambda)},
                {{START[0], START[1]}, INFINITY}};
    if (tuning->strategy == FC_ALS_METROPOLIS) {
        wander(&s);
    } else if (tuning->strategy == FC_ALS_COARSELY) {
        evaluate(&s, 1, (place[]){s.best});
        refine(&s, 1, 0.5);
    } else {
        survey(&s, tuning->strategy == FC_ALS_WHOLE_SURFACE);
        refine(&s, 0.5, 1.0 / 16);
    }
    trials->least = s.best.cost;
    return point_of(&s, &s.best);
}

fc_als_point fc_als_untuned(fc_als_point given, double scale)
{
    return (fc_als_point){isnan(given.rho) ? pow(10, START[0]) : given.rho,
                          isnan(given.lambda) ? scale * pow(10, START[1]) : given.lambda};
}
