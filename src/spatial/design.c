#include "spatial/design.h"
#include "base/log.h"
#include "linalg/factor.h"

fc_index fc_design_space_filling(const fc_context *ctx, fc_points points, fc_index count, fc_local *chosen)
{
    FC_POOL(scratch, ctx);
    double *scores = fc_doubles(scratch, points.count);
    for (fc_index i = 0; i < points.count; i++)
        scores[i] = -fc_distance(points.at[i], (fc_point){0});
    fc_index found = 0;
    for (fc_index next; found < count && (next = fc_points_best(points, scores)) >= 0;) {
        for (fc_index i = 0; i < points.count; i++) {
            const double distance = fc_distance(points.at[i], points.at[next]);
            if (distance == 0)
                scores[i] = -INFINITY;
            else if (found == 0)
                scores[i] = distance;
            else
                scores[i] = fmin(scores[i], distance);
        }
        chosen[found++] = (fc_local)next;
    }
    return found;
}

/* The largest eigenvalue μ of diag(d, 0) + v vᵀ / variance, with v = (z, 1) and d in falling order. It is found
 * by bisection on the secular equation 1 / μ + Σ z_i² / (μ - d_i) = variance. */
static double largest_after_update(fc_index size, const double *d, const double *z, double variance)
{
    double low = fmax(d[0], 0), high = low + (fc_dot(size, z, z) + 1) / variance;
    for (int halving = 0; halving < 50; halving++) {
        const double middle = (low + high) / 2;
        double secular = 1 / middle;
        for (fc_index i = 0; i < size; i++)
            secular += z[i] * z[i] / (middle - d[i]);
        if (secular > variance)
            low = middle;
        else
            high = middle;
    }
    return high;
}

/* Adding a site adds (w, -1)(w, -1)ᵀ / σ² to the bending energy matrix, with w and σ² the weights and variance
 * of kriging it from those chosen. So one eigendecomposition scores all candidates. */
static bool score_candidates(const fc_context *ctx, const fc_normative *all, const fc_covariogram *covariogram,
                             fc_index m, const fc_local *chosen, double *scores)
{
    FC_POOL(scratch, ctx);
    const fc_index q = all->trend_size, size = m + q;
    const fc_points taken = fc_points_take(scratch, all->points, m, chosen);
    double *system = fc_doubles(scratch, size * size), *bending = fc_doubles(scratch, m * m);
    fc_covariogram_between(ctx, covariogram, FC_NUGGET_AS_SIGNAL, taken, taken, bending);
    fc_copy_block(m, m, bending, m, system, size);
    for (fc_index i = 0; i < m; i++)
        for (fc_index j = 0; j < q; j++)
            system[i * size + m + j] = system[(m + j) * size + i] = all->trend[chosen[i] * q + j];
    if (!fc_all(ctx, fc_invert(ctx, size, system, NULL)))
        return false;
    double *energies = fc_doubles(scratch, m);
    fc_copy_block(m, m, system, size, bending, m);
    fc_eigen(ctx, m, bending, energies);

    const fc_range own = fc_own_range(ctx, all->points.count);
    const double total = covariogram->value[FC_SILL] + covariogram->value[FC_NUGGET];
    double *covariances = fc_doubles(scratch, own.count * m), *right = fc_doubles(scratch, own.count * size);
    double *weights = fc_doubles(scratch, own.count * size), *rotated = covariances;
    fc_covariogram_between(ctx, covariogram, FC_NUGGET_AS_SIGNAL,
                           (fc_points){own.count, all->points.at + own.first}, taken, covariances);
    fc_copy_block(own.count, m, covariances, m, right, size);
    fc_copy_block(own.count, q, all->trend + own.first * q, q, right + m, size);
    fc_mul("NN", own.count, size, size, 1, right, system, 0, weights);
    fc_gemm("NN", own.count, m, m, 1, weights, size, bending, m, 0, rotated, m);
    for (fc_index i = 0; i < own.count; i++) {
        const double variance = total - fc_dot(size, right + i * size, weights + i * size);
        scores[own.first + i] = -INFINITY;
        if (variance > 1e-9 * total)
            scores[own.first + i] = -largest_after_update(m, energies, rotated + i * m, variance);
    }
    fc_share_rows(ctx, all->points.count, 1, scores);
    return true;
}

/* Whether the trend has full rank at the m chosen sites. */
static bool carries_trend(const fc_context *ctx, const fc_normative *all, fc_index m, const fc_local *chosen)
{
    FC_POOL(scratch, ctx);
    double *trend = fc_doubles(scratch, m * all->trend_size);
    fc_take_rows(m, chosen, all->trend_size, all->trend, trend);
    return fc_orthonormalize(ctx, m, all->trend_size, trend, NULL) == all->trend_size;
}

fc_index fc_design_minimax(const fc_context *ctx, const fc_normative *candidates,
                           const fc_covariogram *covariogram, fc_index count, fc_local *chosen)
{
    FC_POOL(scratch, ctx);
    const fc_index most = fc_design_space_filling(ctx, candidates->points, count, chosen);
    double *scores = fc_doubles(scratch, candidates->points.count);
    fc_index found = 1;
    while (found < most && !carries_trend(ctx, candidates, found, chosen))
        found++;
    while (found < most && score_candidates(ctx, candidates, covariogram, found, chosen, scores)) {
        fc_progress(ctx, "choosing normative site %lld of %lld", (long long)found + 1, (long long)most);
        const fc_index next = fc_points_best(candidates->points, scores);
        if (next < 0)
            break;
        chosen[found++] = (fc_local)next;
    }
    return found;
}
