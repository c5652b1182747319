/* Fitting a surface's covariogram. */
#include "linalg/dense.h"
#include "optimize/minimize.h"
#include "spatial/design.h"
#include "spatial/kriging.h"
#include "spatial/surface.h"
#include <gsl/gsl_sort_int.h>
#include <gsl/gsl_statistics_double.h>

/* The covariogram is fitted on at most FIT_SITES. */
enum { FIT_SITES = 250, FEWEST_SITES = 5 };

typedef struct {
    const fc_context *ctx;
    fc_points points;
    fc_index columns;
    const double *values;
    fc_covariogram covariogram;
} sample;

/* Twice the negative restricted log-likelihood of one replicate at x = (log range, log of nugget over sill), with the sill
 * profiled out. Leaves that covariogram in the sample. */
static double deviance(void *self, const double *x)
{
    sample *data = self;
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
    const double variance = n == 1 ? total : squares > 1e-24 * total ? squares / (double)(n - 1) : 0;
    const fc_covariogram unrelated = fc_covariogram_plain(FC_EXPONENTIAL, 0, variance, 1);
    if (n < FEWEST_SITES || variance == 0 || extent == 0)
        return unrelated;
    sample data = {ctx, points, columns, values};
    const double low[] = {log(extent / 100), log(1e-6)}, high[] = {log(5 * extent), log(1e3)};
    double x[] = {log(extent / 4), log(0.3)};
    fc_minimize(ctx, &(fc_search){2, low, high, 1, 1e-2, 100, 1e-5}, deviance, &data, x);
    return isfinite(deviance(&data, x)) ? data.covariogram : unrelated;
}

/* Half the sample spreads over the network, for the range; half are the neighbours of those, for the nugget. */
fc_index fc_surface_sample(const fc_context *ctx, fc_points points, fc_local *which)
{
    FC_POOL(scratch, ctx);
    if (points.count <= FIT_SITES) {
        for (fc_local i = 0; i < points.count; i++)
            which[i] = i;
        return points.count;
    }
    const fc_index spread = fc_design_space_filling(ctx, points, FIT_SITES / 2, which);
    double *scores = fc_doubles(scratch, points.count);
    for (fc_index j = 0; j < spread; j++) {
        for (fc_index i = 0; i < points.count; i++)
            scores[i] = -fc_distance(points.at[i], points.at[which[j]]);
        for (fc_index i = 0; i < spread + j; i++)
            scores[which[i]] = -INFINITY;
        which[spread + j] = (fc_local)fc_points_best(points, scores);
    }
    gsl_sort_int(which, 1, 2 * (size_t)spread);
    return 2 * spread;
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
    fc_take_rows(n > 1 ? m : 0, which, 1, kept, sampled); /* one station says nothing of how others differ */
    return (fc_surface){
        known, kept, fc_surface_covariogram(pool->ctx, fc_points_take(scratch, known, m, which), 1, sampled)};
}
