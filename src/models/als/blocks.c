/* Forecasts for many predictors, a block of steps at a time and in matrix products. Step j of a block solves
 * with
 *
 *     aⱼ (C + Σ wₛ dₛ dₛᵀ + μⱼ I),        over s < j,
 *
 * where C is that of the block's start, aⱼ is the product of 1 - g over the steps before j, wₛ = βₛ / aₛ₊₁ and
 * μⱼ = λ / aⱼ. Let Mⱼ be the inverse of the bracket with one common μ in place of μⱼ. By Woodbury's identity,
 * all Mⱼ follow exactly from M₀ and one Cholesky factor of the block's size. The shift δⱼ = μⱼ - μ is small
 * beside μ, so conjugate gradients on (I + δⱼ Mⱼ) yⱼ = Mⱼ dⱼ converge in a few iterations. The forecast is then
 * mean + yⱼᵀ (D + Σ wₛ dₛ eₛᵀ). */
#include "base/log.h"
#include "linalg/factor.h"
#include "models/als/recursion.h"
#include <math.h>

/* A block ends when aⱼ falls below this, which keeps the shifts small. */
static const double LEAST_KEPT = 0.5;

/* The relative residuals at which conjugate gradients, and iterative refinement, stop. */
static const double TOLERANCE = 1e-12, REFINED_TOLERANCE = 1e-7;

/* Below this condition number a solution needs no refinement. */
static const double HARMLESS_CONDITION = 3e4;
enum { MOST_ITERATIONS = 40, MOST_REFINEMENTS = 6, SHORTEST = 32, LONGEST = 256 };

typedef struct {
    fc_index count, size;         /* of steps, and of predictors */
    fc_dmatrix *inverse;          /* M₀ */
    double *d, *weights, *shifts; /* by step: d, w and δ */
    double *Z;                    /* count × size: Mⱼ = M₀ - Σ zₛ zₛᵀ over s < j */
    double *overlaps;             /* count × count, as work space */
    double ridge;                 /* μ */
} block;

/* Sets `count` rows of overlaps to left rightᵀ. Row r belongs to step j = steps[r], or to j = r if `steps` is
 * NULL, and its entries from column j on are set to zero. */
static void overlap_earlier(const block *b, fc_index count, const fc_local *steps, const double *left,
                            const double *right)
{
    fc_mul("NT", count, b->count, b->size, 1, left, right, 0, b->overlaps);
    for (fc_index row = 0; row < count; row++) {
        const fc_index j = steps ? steps[row] : row;
        fc_fill(b->count - j, 0, b->overlaps + row * b->count + j);
    }
}

/* With L Lᵀ = d M₀ dᵀ + diag(1 / w), sets Z = L⁻¹ d M₀ and yⱼ = Mⱼ dⱼ = Lⱼⱼ zⱼ. Returns false if L does
 * not exist. */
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

/* Iterative refinement, y ← y - Mⱼ ((C + Σ wₛ dₛ dₛᵀ + μⱼ I) y - dⱼ). It recovers the digits that an
 * ill-conditioned inverse loses. */
static void refine(const fc_als_moments *moments, const block *b, double *y)
{
    FC_POOL(scratch, moments->ctx);
    const fc_index m = b->size, size = b->count * m;
    double *residual = fc_doubles(scratch, size), *change = fc_doubles(scratch, size);
    bool done = false;
    for (int round = 0; round < MOST_REFINEMENTS && !fc_all(moments->ctx, done); round++) {
        fc_dmatrix_premultiply(moments->C, b->count, y, residual);
        add_earlier(b, y, m, b->d, m, residual);
        for (fc_index j = 0; j < b->count; j++)
            fc_axpy(m, b->ridge + b->shifts[j], y + j * m, residual + j * m);
        fc_axpy(size, -1, b->d, residual);
        precondition(b, b->count, NULL, residual, change);
        fc_axpy(size, -1, change, y);
        done = fc_dot(size, residual, residual) <=
               REFINED_TOLERANCE * REFINED_TOLERANCE * fc_dot(size, b->d, b->d);
    }
}

/* The trace of the last step's matrix, over μ, bounds the condition number of every step. Short blocks are
 * always refined: they occur at the record's start, where the shifts are large. */
static bool needs_refinement(const fc_als_moments *moments, const block *b)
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

/* Solves (I + δⱼ Mⱼ) x = yⱼ for all steps together, and overwrites y with the solutions. A step drops out when
 * it has converged, which those in the block's middle do first. */
static void conjugate_gradients(const fc_context *ctx, const block *b, double *y)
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
    for (fc_index round = 0, count = B; round < MOST_ITERATIONS; round++) {
        const fc_index earlier = count;
        fc_broadcast(ctx, 0, 2 * B, norms);
        count = 0;
        for (fc_index row = 0; row < earlier; row++)
            if (norms[steps[row]] > goals[steps[row]]) {
                if (count < row)
                    fc_copy(m, direction + row * m, direction + count * m);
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

/* Sets the length of the next block, which is at most `most`, and its w, δ and μ. */
static void plan_block(const fc_als_moments *moments, double lambda, fc_index most, block *b)
{
    assert(most > 0);
    double kept = 1;
    for (b->count = 0; b->count < most && kept >= LEAST_KEPT; b->count++) {
        const double gain = moments->gains[moments->next + b->count];
        const double beta = fc_als_weight(moments->design->centered, gain);
        b->shifts[b->count] = lambda / kept;
        kept *= 1 - gain;
        b->weights[b->count] = kept > 0 ? beta / kept : 1; /* no step uses the last weight */
    }
    b->ridge = (lambda + b->shifts[b->count - 1]) / 2;
    for (fc_index j = 0; j < b->count; j++)
        b->shifts[j] -= b->ridge;
}

/* Forecasts a block's steps and updates the moments. On failure it returns false, having updated only the
 * means. */
static bool forecast_block(fc_als_moments *moments, block *b, const fc_panel *forecasts)
{
    FC_POOL(scratch, moments->ctx);
    const fc_index B = b->count, m = b->size, n = moments->design->responses;
    double *departures = fc_doubles(scratch, B * (m + n)), *levels = fc_doubles(scratch, B * n),
           *y = fc_doubles(scratch, B * m), *out = fc_doubles(scratch, B * n);
    fc_als_departures(moments, B, departures, levels);
    fc_copy_block(B, m, departures, m + n, b->d, m);
    if (!fc_all(moments->ctx, factor(b, y)))
        return false;
    if (B > 1)
        conjugate_gradients(moments->ctx, b, y);
    if (needs_refinement(moments, b))
        refine(moments, b, y);
    fc_dmatrix_premultiply(moments->D, B, y, out);
    add_earlier(b, y, n, departures + m, m + n, out);
    fc_axpy(B * n, 1, levels, out);
    for (fc_index j = 0; j < B; j++)
        fc_panel_set_row(forecasts, moments->next + j, out + j * n);
    fc_als_update_moments(moments, B, departures);
    return true;
}

fc_index fc_als_longest_block(fc_index predictors)
{
    return fc_max(SHORTEST, fc_min(LONGEST, predictors / 8));
}

bool fc_als_forecast_by_blocks(fc_als_moments *moments, double lambda, fc_index end, const fc_panel *forecasts)
{
    FC_POOL(scratch, moments->ctx);
    const fc_index m = fc_als_predictor_count(moments->design), longest = fc_als_longest_block(m);
    block b = {.size = m,
               .inverse = fc_dmatrix_like(scratch, moments->C),
               .d = fc_doubles(scratch, longest * m),
               .weights = fc_doubles(scratch, longest),
               .shifts = fc_doubles(scratch, longest),
               .Z = fc_doubles(scratch, longest * m),
               .overlaps = fc_doubles(scratch, longest * longest)};
    double *mean = fc_doubles(scratch, m + moments->design->responses);
    for (fc_index most = longest; moments->next < end;) {
        fc_progress(moments->ctx, "forecasting time %lld of %lld", (long long)moments->next + 1,
                    (long long)end);
        plan_block(moments, lambda, fc_min(most, end - moments->next), &b);
        if (!fc_als_invert(moments, b.ridge, b.inverse))
            return false;
        fc_copy(m + moments->design->responses, moments->mean, mean);
        if (forecast_block(moments, &b, forecasts)) {
            most = longest;
        } else { /* Try again with half the block. A single step cannot fail. */
            most = b.count / 2;
            fc_copy(m + moments->design->responses, mean, moments->mean);
        }
    }
    return true;
}
