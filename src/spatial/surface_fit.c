/* Fitting a surface's covariogram. */
#include "linalg/dense.h"
#include "optimize/minimize.h"
#include "spatial/design.h"
#include "spatial/kriging.h"
#include "spatial/surface.h"
#include "spatial/tree.h"
#include <gsl/gsl_sort_int.h>
#include <gsl/gsl_statistics_double.h>

/* Fewer stations are taken as uncorrelated. */
enum { FEWEST_SITES = 5 };

typedef struct {
    const fc_context *ctx;
    fc_points points;
    fc_index columns;
    const double *values;
    fc_covariogram covariogram;
} reml_problem;

/* Twice the negative restricted log-likelihood at x = (log range, log(nugget / sill)), with the sill profiled
 * out:
 *
 *     (n - 1) log(sill) + log |R| + log(1ᵀ R⁻¹ 1),        sill = Σ rᵀ R⁻¹ r / (n - 1).
 *
 * R is the covariance for a sill of 1, and r is a column less its generalised least squares mean. The
 * covariogram at x is left in the problem. */
static double deviance(void *self, const double *x)
{
    reml_problem *data = self;
    FC_POOL(scratch, data->ctx);
    const fc_index n = data->points.count, m = data->columns;
    const fc_covariogram unit = fc_covariogram_plain(FC_EXPONENTIAL, 1, exp(x[1]), exp(x[0]));
    double *ones = fc_filled(scratch, n, 1), *means = fc_doubles(scratch, m);
    double *residuals = fc_clone(scratch, n * m, data->values), *weighted = fc_doubles(scratch, n * m);
    fc_kriging kriging;
    if (!fc_kriging_create(scratch, NULL, &unit, data->points, 1, ones, &kriging))
        return INFINITY;
    fc_gemv('T', n, m, *kriging.trend_inverse, residuals, m, kriging.weighted_trend, 0, means);
    fc_mul("NN", n, m, 1, -1, ones, means, 1, residuals);
    fc_kriging_apply(&kriging, m, residuals, weighted);
    const double sill = fc_dot(n * m, residuals, weighted) / (double)(n - 1);
    data->covariogram = fc_covariogram_plain(FC_EXPONENTIAL, sill, sill * exp(x[1]), exp(x[0]));
    return (double)(n - 1) * log(sill) + kriging.logdet;
}

fc_covariogram fc_surface_covariogram(const fc_context *ctx, fc_points points, fc_index columns,
                                      const double *values)
{
    const fc_index n = points.count;
    const double extent = fc_points_extent(points);
    double squares = 0;
    for (fc_index j = 0; j < columns; j++)
        squares += gsl_stats_tss(values + j, (size_t)columns, (size_t)n);
    const double total = fc_dot(n * columns, values, values);
    double variance = 0;
    if (n == 1)
        variance = total;
    else if (squares > 1e-24 * total)
        variance = squares / (double)(n - 1);
    const fc_covariogram unrelated = fc_covariogram_plain(FC_EXPONENTIAL, 0, variance, 1);
    if (n < FEWEST_SITES || variance == 0 || extent == 0)
        return unrelated;
    reml_problem data = {ctx, points, columns, values};
    const double low[] = {log(extent / 100), log(1e-6)}, high[] = {log(5 * extent), log(1e3)};
    double x[] = {log(extent / 4), log(0.3)};
    fc_minimize(ctx, &(fc_search){2, low, high, 1, 1e-2, 100, 1e-5}, deviance, &data, x);
    return isfinite(deviance(&data, x)) ? data.covariogram : unrelated;
}

/* The point nearest to a place that is not among the `count` that are `taken`; one must be left. fc_points_best
 * decides ties. */
static fc_local nearest_not_taken(const fc_context *ctx, const fc_tree *tree, fc_point place, const bool *taken,
                                  fc_index count)
{
    FC_POOL(scratch, ctx);
    fc_neighbour *found = FC_NEW(scratch, fc_neighbour, count + 1);
    fc_tree_nearest(tree, place, count + 1, INFINITY, found);
    while (taken[found->point])
        found++;
    fc_local *near = FC_NEW(scratch, fc_local, tree->count);
    const fc_index candidates = fc_tree_within(tree, place, found->distance * (1 + 1e-6), near);
    double *scores = fc_filled(scratch, candidates, -INFINITY);
    for (fc_index k = 0; k < candidates; k++)
        if (!taken[near[k]])
            scores[k] = -fc_distance(tree->points.at[near[k]], place);
    return near[fc_points_best(fc_points_take(scratch, tree->points, candidates, near), scores)];
}

/* Half of the sample is spread over the network, to show the range. The other half are their nearest
 * neighbours, to show the nugget. */
fc_index fc_surface_sample_of(const fc_context *ctx, fc_points points, fc_index most, fc_local *which)
{
    FC_POOL(scratch, ctx);
    if (points.count <= most) {
        for (fc_local i = 0; i < points.count; i++)
            which[i] = i;
        return points.count;
    }
    const fc_index spread = fc_design_space_filling(ctx, points, most / 2, which);
    const fc_tree tree = fc_tree_create(scratch, points, points.count, NULL);
    bool *taken = FC_NEW(scratch, bool, points.count);
    for (fc_index j = 0; j < spread; j++)
        taken[which[j]] = true;
    for (fc_index j = 0; j < spread; j++) {
        which[spread + j] = nearest_not_taken(ctx, &tree, points.at[which[j]], taken, spread + j);
        taken[which[spread + j]] = true;
    }
    gsl_sort_int(which, 1, 2 * (size_t)spread);
    return 2 * spread;
}

fc_index fc_surface_sample(const fc_context *ctx, fc_points points, fc_local *which)
{
    return fc_surface_sample_of(ctx, points, FC_SURFACE_SAMPLE, which);
}

fc_surface fc_surface_fit(fc_pool *pool, fc_points points, const double *values, fc_index stride)
{
    FC_POOL(scratch, pool->ctx);
    fc_local *which = FC_NEW(scratch, fc_local, points.count);
    double *kept = fc_doubles(pool, points.count);
    fc_index n = 0;
    for (fc_local i = 0; i < points.count; i++)
        if (!isnan(values[i * stride])) {
            which[n] = i;
            kept[n++] = values[i * stride];
        }
    const fc_points known = fc_points_take(pool, points, n, which);
    const fc_index m = fc_surface_sample(pool->ctx, known, which);
    double *sampled = fc_doubles(scratch, m);
    if (n > 1) /* a single station shows no variation, so its value stays zero here */
        fc_take_rows(m, which, 1, kept, sampled);
    return (fc_surface){
        known, kept, fc_surface_covariogram(pool->ctx, fc_points_take(scratch, known, m, which), 1, sampled)};
}
