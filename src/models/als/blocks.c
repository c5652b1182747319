/* Forecasts for many predictors, a block of steps at a time and in matrix products. Step j of a block solves with
 *
 *     aⱼ (C + Σ wₛ dₛ dₛᵀ + μⱼ I),        over s < j,
 *
 * where C is that of the block's start, aⱼ what is left of it, and μⱼ = λ / aⱼ. For one μ, all these inverses Mⱼ follow exactly from
 * that at the start and one Cholesky factor of the block's size (Woodbury). The rest of the ridge, δⱼ = μⱼ - μ, is small
 * beside μ, so conjugate gradients on (I + δⱼ Mⱼ) y = Mⱼ dⱼ end in a few rounds, all steps together. */
#include "base/log.h"
#include "linalg/factor.h"
#include "models/als/recursion.h"
#include <math.h>

/* A block ends before this little is left of C. */
static const double LEAST_KEPT = 0.5;

static const double TOLERANCE = 1e-12, POLISHED = 1e-7, HARMLESS_CONDITION = 3e4;
enum { MOST_ROUNDS = 40, MOST_POLISHES = 6, SHORTEST = 32, LONGEST = 256 };

typedef struct {
    fc_index count, size;
    fc_dmatrix *inverse;
    double *d, *weights, *shifts; /* by step: d, w and δ */
    double *Z;                    /* count × size: Mⱼ = the inverse - Σ zₛ zₛᵀ over s < j */
    double *overlaps;             /* count × count, as work space */
    double ridge;                 /* μ */
} block;

/* The first `count` rows of overlaps = left rightᵀ, at the steps before each one's own and zero elsewhere. */
static void overlap_earlier(const block *b, fc_index count, const fc_local *steps, const double *left,
                            const double *right)
{
    fc_mul("NT", count, b->count, b->size, 1, left, right, 0, b->overlaps);
    for (fc_index row = 0; row < count; row++) {
        const fc_index j = steps ? steps[row] : row;
        fc_fill(b->count - j, 0, b->overlaps + row * b->count + j);
    }
}

/* Sets Z, and y to Mⱼ dⱼ. */
static bool factor(const block *b, double *y)
{
    const fc_index B = b->count, m = b->size;
    double *K = b->overlaps;
    fc_dmatrix_premultiply(b->inverse, B, b->d, b->Z);
    fc_copy(m, b->Z, y);
    if (B == 1) /* a single step has no earlier ones */
        return true;
    fc_mul("NT", B, B, m, 1, b->d, b->Z, 0, K);
    for (fc_index j = 0; j < B; j++)
        K[j * B + j] += 1 / b->weights[j];
    if (!fc_cholesky(B, K))
        return false;
    fc_triangular_solve('N', B, K, m, b->Z);
    fc_copy(B * m, b->Z, y);
    for (fc_index j = 0; j < B; j++)
        fc_scale(m, K[j * B + j], y + j * m);
    return true;
}

/* Each row of `out` is Mⱼ times that of `in`, for the steps j listed, or for all. */
static void precondition(const block *b, fc_index count, const fc_local *steps, const double *in, double *out)
{
    fc_dmatrix_premultiply(b->inverse, count, in, out);
    overlap_earlier(b, count, steps, in, b->Z);
    fc_mul("NN", count, b->size, b->count, -1, b->overlaps, b->Z, 1, out);
}

/* out += Σ wₛ (yⱼ · dₛ) rowsₛ over s < j, for rows of some width that lie `ld` apart. */
static void add_earlier(const block *b, const double *y, fc_index width, const double *rows, fc_index ld,
                        double *out)
{
    overlap_earlier(b, b->count, NULL, y, b->d);
    for (fc_index j = 0; j < b->count; j++)
        for (fc_index s = 0; s < j; s++)
            b->overlaps[j * b->count + s] *= b->weights[s];
    fc_gemm("NN", b->count, width, b->count, 1, b->overlaps, b->count, rows, ld, 1, out, width);
}

/* An inverse loses as many digits as its condition has. The residual with the moments themselves wins them back. */
static void polish(const fc_als_moments *moments, const block *b, double *y)
{
    FC_POOL(scratch, moments->ctx);
    const fc_index m = b->size, size = b->count * m;
    double *excess = fc_doubles(scratch, size), *change = fc_doubles(scratch, size);
    bool done = false;
    for (int round = 0; round < MOST_POLISHES && !fc_all(moments->ctx, done); round++) {
        fc_dmatrix_premultiply(moments->C, b->count, y, excess);
        add_earlier(b, y, m, b->d, m, excess);
        for (fc_index j = 0; j < b->count; j++)
            fc_axpy(m, b->ridge + b->shifts[j], y + j * m, excess + j * m);
        fc_axpy(size, -1, b->d, excess);
        precondition(b, b->count, NULL, excess, change);
        fc_axpy(size, -1, change, y);
        done = fc_dot(size, excess, excess) <= POLISHED * POLISHED * fc_dot(size, b->d, b->d);
    }
}

/* The trace of the last step's matrix bounds the condition of all. Short blocks are the first ones, whose shifts are large. */
static bool needs_polish(const fc_als_moments *moments, const block *b)
{
    FC_POOL(scratch, moments->ctx);
    double *diagonal = fc_doubles(scratch, b->size), trace = 0;
    fc_dmatrix_diagonal(moments->C, diagonal);
    for (fc_index i = 0; i < b->size; i++)
        trace += diagonal[i];
    for (fc_index j = 0; j + 1 < b->count; j++)
        trace += b->weights[j] * fc_dot(b->size, b->d + j * b->size, b->d + j * b->size);
    return !fc_all(moments->ctx, b->count >= SHORTEST && trace < HARMLESS_CONDITION * b->ridge);
}

/* `y` holds the right-hand sides, and receives the solutions. Steps near the block's middle end first, and drop out. */
static void iterate(const fc_context *ctx, const block *b, double *y)
{
    FC_POOL(scratch, ctx);
    const fc_index B = b->count, m = b->size;
    double *residual = fc_clone(scratch, B * m, y), *direction = fc_clone(scratch, B * m, y),
           *product = fc_doubles(scratch, B * m);
    double *norms = fc_doubles(scratch, 2 * B), *goals = norms + B;
    fc_local *steps = FC_NEW(scratch, fc_local, B);
    fc_fill(B * m, 0, y);
    for (fc_local j = 0; j < B; j++) {
        norms[j] = fc_dot(m, residual + j * m, residual + j * m);
        goals[j] = TOLERANCE * TOLERANCE * norms[j];
        steps[j] = j;
    }
    for (fc_index round = 0, count = B; round < MOST_ROUNDS; round++) {
        const fc_index earlier = count;
        fc_broadcast(ctx, 0, 2 * B, norms);
        count = 0;
        for (fc_index row = 0; row < earlier; row++)
            if (norms[steps[row]] > goals[steps[row]]) {
                fc_copy(count < row ? m : 0, direction + row * m, direction + count * m);
                steps[count++] = steps[row];
            }
        if (count == 0)
            return;
        precondition(b, count, steps, direction, product);
        for (fc_index row = 0; row < count; row++) {
            const fc_index j = steps[row];
            double *p = direction + row * m, *q = product + row * m, *r = residual + j * m;
            fc_scale(m, b->shifts[j], q);
            fc_axpy(m, 1, p, q);
            const double length = norms[j] / fc_dot(m, p, q), before = norms[j];
            fc_axpy(m, length, p, y + j * m);
            fc_axpy(m, -length, q, r);
            norms[j] = fc_dot(m, r, r);
            fc_scale(m, norms[j] / before, p);
            fc_axpy(m, 1, r, p);
        }
    }
}

/* Sets the block's length, weights and shifts, and returns its μ. */
static double measure(const fc_als_moments *moments, double lambda, fc_index most, block *b)
{
    double kept = 1;
    for (b->count = 0; b->count < most && kept >= LEAST_KEPT; b->count++) {
        const double gain = moments->gains[moments->next + b->count];
        b->shifts[b->count] = lambda / kept;
        kept *= 1 - gain;
        b->weights[b->count] =
            kept > 0 ? fc_als_weight(moments->design->centered, gain) / kept : 1; /* the last is not used */
    }
    b->ridge = (lambda + b->shifts[b->count - 1]) / 2;
    for (fc_index j = 0; j < b->count; j++)
        b->shifts[j] -= b->ridge;
    return b->ridge;
}

static bool forecast_block(fc_als_moments *moments, block *b, const fc_panel *forecasts)
{
    FC_POOL(scratch, moments->ctx);
    const fc_index B = b->count, m = b->size, n = moments->design->responses;
    double *departures = fc_doubles(scratch, B * (m + n)), *levels = fc_doubles(scratch, B * n),
           *y = fc_doubles(scratch, B * m), *out = fc_doubles(scratch, B * n);
    fc_als_depart(moments, B, departures, levels);
    fc_copy_block(B, m, departures, m + n, b->d, m);
    if (!fc_all(moments->ctx, factor(b, y)))
        return false;
    if (B > 1)
        iterate(moments->ctx, b, y);
    if (needs_polish(moments, b))
        polish(moments, b, y);
    fc_dmatrix_premultiply(moments->D, B, y, out);
    add_earlier(b, y, n, departures + m, m + n, out);
    fc_axpy(B * n, 1, levels, out);
    for (fc_index j = 0; j < B; j++)
        fc_panel_keep(forecasts, moments->next + j, out + j * n);
    fc_als_absorb(moments, B, departures);
    return true;
}

fc_index fc_als_longest_block(fc_index predictors)
{
    return fc_max(SHORTEST, fc_min(LONGEST, predictors / 8));
}

bool fc_als_forecast_by_blocks(fc_als_moments *moments, double lambda, fc_index end, const fc_panel *forecasts)
{
    FC_POOL(scratch, moments->ctx);
    const fc_index m = fc_als_size(moments->design), longest = fc_als_longest_block(m);
    block b = {0,
               m,
               fc_dmatrix_like(scratch, moments->C),
               fc_doubles(scratch, longest * m),
               fc_doubles(scratch, longest),
               fc_doubles(scratch, longest),
               fc_doubles(scratch, longest * m),
               fc_doubles(scratch, longest * longest)};
    double *mean = fc_doubles(scratch, m + moments->design->responses);
    for (fc_index most = longest; moments->next < end;) {
        fc_progress(moments->ctx, "forecasting time %lld of %lld", (long long)moments->next + 1,
                    (long long)end);
        if (!fc_als_invert(moments, measure(moments, lambda, fc_min(most, end - moments->next), &b), b.inverse))
            return false;
        fc_copy(m + moments->design->responses, moments->mean, mean);
        most = forecast_block(moments, &b, forecasts) ? longest : b.count / 2; /* a single step cannot fail */
        if (most < longest)
            fc_copy(m + moments->design->responses, mean, moments->mean);
    }
    return true;
}
