/* Lasting shifts of a station against its neighbours. What the neighbours leave unexplained is reduced to the
 * medians of blocks, which are months in a long record. A step is sought between the 12 or 36 blocks before and
 * after each boundary: whole years, so that seasons cancel. */
#include "analysis/screen/private.h"
#include <stdlib.h>

enum {
    SHORT_SIDE = 12,
    LONG_SIDE = 36,
    LEAST_SIDE = 6 /* blocks with values */
};

/* A step of so many standard errors is a shift. */
static const double THRESHOLD = 7;

/* A few blocks may seem independent by chance, so they are taken to have at least this autocorrelation. */
static const double LEAST_MEMORY = 0.3;

typedef struct {
    fc_index length, count; /* the times in a block, and the blocks */
    double *level;          /* by block; NaN if it has too few values */
    double *sums, *filled;  /* by boundary: of the levels before it, and their number */
} blocks;

typedef struct {
    fc_range sides[2]; /* the blocks before and after it */
    double means[2], counts[2];
    double score;
} step;

static blocks blocks_of(fc_pool *pool, const fc_vicinity *v, const double *e, double year)
{
    fc_index first = 0, end = v->times;
    while (first < end && isnan(e[first]))
        first++;
    while (first < end && isnan(e[end - 1]))
        end--;
    const double span = (double)(end - first);
    const double month = isnan(year) ? span / (4 * LONG_SIDE) : year / 12;
    blocks b = {fc_max(1, lround(fmin(month, span / LONG_SIDE)))};
    b.count = (v->times + b.length - 1) / b.length;
    b.level = fc_doubles(pool, b.count);
    b.sums = fc_doubles(pool, b.count + 1);
    b.filled = fc_doubles(pool, b.count + 1);
    double *values = fc_doubles(pool, b.length);
    for (fc_index k = 0; k < b.count; k++) {
        fc_index count = 0;
        for (fc_index t = k * b.length; t < fc_min(v->times, (k + 1) * b.length); t++)
            if (!isnan(e[t]))
                values[count++] = e[t];
        const bool enough = 10 * count >= b.length;
        b.level[k] = enough ? fc_screen_median(count, values) : NAN;
        b.sums[k + 1] = b.sums[k] + (enough ? b.level[k] : 0);
        b.filled[k + 1] = b.filled[k] + enough;
    }
    return b;
}

/* The standard error of a step, if the levels about the two means are an AR(1) with variance σ²:
 *
 *     se² = σ² (1 / n₀ + 1 / n₁) (1 + ρ) / (1 - ρ).
 *
 * The sample's ρ is too small by about 2 (1 + 3ρ) / (n₀ + n₁), which is added. A trend, a season or a random
 * walk leaves a ρ near 1, and so no significant step. */
static double standard_error(const blocks *b, const step *s)
{
    const double n = s->counts[0] + s->counts[1];
    double squares = 0, products = 0;
    for (int side = 0; side < 2; side++) {
        double last = 0;
        for (fc_index k = s->sides[side].first; k < fc_range_end(s->sides[side]); k++) {
            const double residual = b->level[k] - s->means[side];
            if (isnan(residual))
                continue;
            squares += residual * residual;
            products += residual * last;
            last = residual;
        }
    }
    double rho = products / squares;
    rho += 2 * (1 + 3 * rho) / n;
    rho = fmin(0.95, fmax(LEAST_MEMORY, rho));
    return sqrt(squares / (n - 2) * (1 / s->counts[0] + 1 / s->counts[1]) * (1 + rho) / (1 - rho));
}

/* The step at a boundary, with `reach` blocks on each side. Its score is 0 if it is smaller than `least`. */
static step step_at(const blocks *b, fc_index boundary, fc_index reach, double least)
{
    const fc_range all = fc_range_all(b->count);
    step s = {{fc_range_overlap(all, (fc_range){boundary - reach, reach}),
               fc_range_overlap(all, (fc_range){boundary, reach})}};
    for (int side = 0; side < 2; side++) {
        const fc_index first = s.sides[side].first, end = fc_range_end(s.sides[side]);
        s.counts[side] = b->filled[end] - b->filled[first];
        if (s.counts[side] < LEAST_SIDE)
            return s;
        s.means[side] = (b->sums[end] - b->sums[first]) / s.counts[side];
    }
    const double size = s.means[1] - s.means[0];
    if (fabs(size) > least) /* the floor keeps the score of a flawless step finite */
        s.score = size / fmax(standard_error(b, &s), least / 100);
    return s;
}

static fc_range times_of(const fc_vicinity *v, const blocks *b, fc_range side)
{
    return fc_range_overlap(fc_range_all(v->times), (fc_range){side.first * b->length, side.count * b->length});
}

/* The step in a record's own values, at the times at which e is known; NaN if a side has none. */
static double plain_step(const fc_vicinity *v, const blocks *b, const step *s, const double *e, const double *x)
{
    double means[2];
    for (int side = 0; side < 2; side++) {
        const fc_range times = times_of(v, b, s->sides[side]);
        double sum = 0, count = 0;
        for (fc_index t = times.first; t < fc_range_end(times); t++)
            if (!isnan(e[t] + x[t])) {
                sum += x[t];
                count++;
            }
        means[side] = sum / count;
    }
    return means[1] - means[0];
}

/* Whether it is the station that moves: a third of the step must show in its own values, and as much against
 * the neighbours' own. That clears it of a neighbour's shift, and of one that all share. */
static bool is_own(const fc_vicinity *v, const blocks *b, const step *s, const double *e)
{
    const double size = s->means[1] - s->means[0], own = plain_step(v, b, s, e, v->own.x);
    double others[FC_MOST_NEARBY];
    fc_index count = 0;
    for (fc_index j = 0; j < v->count; j++) {
        others[count] = plain_step(v, b, s, e, v->nearby[j].x);
        count += !isnan(others[count]);
    }
    return own / size > 1.0 / 3 && (own - fc_screen_median(count, others)) / size > 1.0 / 3;
}

/* The time t that minimises Σ_(u < t) |e(u) - mean before| + Σ_(u ≥ t) |e(u) - mean after|. */
static fc_index date_of(const fc_vicinity *v, const blocks *b, const step *s, const double *e)
{
    const fc_index end = fc_range_end(times_of(v, b, s->sides[1]));
    double cost = 0, least = INFINITY;
    fc_index best = -1;
    for (fc_index t = times_of(v, b, s->sides[0]).first; t < end; t++) {
        if (isnan(e[t]))
            continue;
        if (cost < least) {
            least = cost;
            best = t;
        }
        cost += fabs(e[t] - s->means[0]) - fabs(e[t] - s->means[1]);
    }
    assert(best >= 0);
    return best;
}

static int by_falling_score(const void *a, const void *b)
{
    const step *s = a, *u = b;
    if (fabs(s->score) != fabs(u->score))
        return fabs(s->score) > fabs(u->score) ? -1 : 1;
    return (s->sides[1].first > u->sides[1].first) - (s->sides[1].first < u->sides[1].first);
}

void fc_find_shifts(fc_pool *pool, const fc_vicinity *vicinity, const double *e, double year, double least,
                    fc_screen *screen)
{
    assert(least > 0);
    FC_POOL(scratch, pool->ctx);
    const blocks b = blocks_of(scratch, vicinity, e, year);
    step *steps = NULL;
    fc_index count = 0;
    for (fc_index boundary = 1; boundary < b.count; boundary++) {
        if (isnan(b.level[boundary]))
            continue;
        const step near = step_at(&b, boundary, SHORT_SIDE, least);
        const step far = step_at(&b, boundary, LONG_SIDE, least);
        const step *best = fabs(far.score) > fabs(near.score) ? &far : &near;
        if (fabs(best->score) > THRESHOLD)
            FC_APPEND(scratch, steps, count, *best);
    }
    if (count == 0)
        return;

    /* A step shows at the boundaries around it too, so the clearest goes first and explains those. */
    qsort(steps, (size_t)count, sizeof *steps, by_falling_score);
    bool *taken = FC_NEW(scratch, bool, b.count);
    for (const step *s = steps; s < steps + count; s++) {
        bool explained = false;
        for (fc_index k = s->sides[0].first + 1; k < fc_range_end(s->sides[1]); k++)
            explained |= taken[k];
        if (explained)
            continue;
        taken[s->sides[1].first] = true;
        if (!is_own(vicinity, &b, s, e))
            continue;
        const fc_index t = date_of(vicinity, &b, s, e);
        const fc_finding shift = {FC_SHIFT, .used = true, .value = vicinity->own.x[t], .size = s->means[1] - s->means[0],
                                  .score = s->score, .site = vicinity->site,      .row = t};
        FC_APPEND(pool, screen->findings, screen->count, shift);
    }
}
