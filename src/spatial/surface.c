#include "spatial/surface.h"
#include "linalg/factor.h"
#include "linalg/minimize.h"
#include "spatial/design.h"
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_sort_int.h>
#include <gsl/gsl_statistics_double.h>

/* The covariogram is fitted on at most FIT_SITES. A network up to WHOLE_SITES is kriged from all its stations, a
 * larger one from the NEIGHBOURS nearest. */
enum { FIT_SITES = 250, WHOLE_SITES = 300, NEIGHBOURS = 40, FEWEST_SITES = 5, COHERENCE_PLACES = 2000 };

/* With K = L Lᵀ the covariance of some stations: L, L⁻¹ 1 and L⁻¹ (values - mean), for the mean by least squares. */
typedef struct {
    fc_points points;
    double *factor, *ones, *residuals;
    double mean;
} kriging_system;

static bool factor(const fc_context *ctx, const fc_covariogram *covariogram, fc_points points, double *L)
{
    fc_covariogram_between(ctx, covariogram, FC_NUGGET_AS_ERROR, points, points, L);
    fc_add_diagonal(points.count, covariogram->value[FC_NUGGET], L);
    return fc_cholesky(points.count, L);
}

static bool solve(fc_pool *pool, const fc_surface *surface, const fc_covariogram *covariogram, fc_index n,
                  const fc_local *which, kriging_system *s)
{
    *s = (kriging_system){fc_points_take(pool, surface->points, n, which), fc_doubles(pool, n * n),
                          fc_filled(pool, n, 1), fc_doubles(pool, n), 0};
    if (!factor(pool->ctx, covariogram, s->points, s->factor))
        return false;
    fc_take_rows(n, which, 1, surface->values, s->residuals);
    fc_triangular_solve('N', n, s->factor, 1, s->ones);
    fc_triangular_solve('N', n, s->factor, 1, s->residuals);
    s->mean = fc_dot(n, s->ones, s->residuals) / fc_dot(n, s->ones, s->ones);
    fc_axpy(n, -s->mean, s->ones, s->residuals);
    return true;
}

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
    double *L = fc_doubles(scratch, n * n), *ones = fc_filled(scratch, n, 1), *means = fc_doubles(scratch, m);
    double *residuals = fc_clone(scratch, n * m, data->values);
    if (!factor(data->ctx, &unit, data->points, L))
        return INFINITY;
    fc_triangular_solve('N', n, L, 1, ones);
    fc_triangular_solve('N', n, L, m, residuals);
    fc_gemv('T', n, m, 1 / fc_dot(n, ones, ones), residuals, m, ones, 0, means);
    fc_mul("NN", n, m, 1, -1, ones, means, 1, residuals);
    const double sill = fc_dot(n * m, residuals, residuals) / (double)(n - 1);
    double total = (double)(n - 1) * log(sill) + log(fc_dot(n, ones, ones));
    for (fc_index i = 0; i < n; i++)
        total += 2 * log(L[i * n + i]);
    data->covariogram = fc_covariogram_plain(FC_EXPONENTIAL, sill, sill * exp(x[1]), exp(x[0]));
    return total;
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

static void krige(const fc_context *ctx, const fc_surface *surface, fc_index n, const fc_local *which,
                  fc_points places, double *mean, double *variance)
{
    FC_POOL(scratch, ctx);
    const fc_covariogram *c = &surface->covariogram;
    kriging_system s;
    if (!solve(scratch, surface, c, n, which, &s)) { /* all values are the same */
        fc_fill(places.count, surface->values[0], mean);
        fc_fill(places.count, 0, variance);
        return;
    }
    double *white = fc_doubles(scratch, n * places.count);
    fc_covariogram_between(ctx, c, FC_NUGGET_AS_ERROR, s.points, places, white);
    fc_triangular_solve('N', n, s.factor, places.count, white);
    for (fc_index j = 0; j < places.count; j++) {
        double weight = 0, explained = 0, here = 0, here_sum = 0;
        mean[j] = s.mean;
        for (fc_index i = 0; i < n; i++) {
            const double w = white[i * places.count + j], same = fc_distance(s.points.at[i], places.at[j]) == 0;
            mean[j] += w * s.residuals[i];
            weight += w * s.ones[i];
            explained += w * w;
            here += same;
            here_sum += same * surface->values[which[i]];
        }
        variance[j] = c->value[FC_SILL] + c->value[FC_NUGGET] - explained +
                      pow(1 - weight, 2) / fc_dot(n, s.ones, s.ones);
        if (here > 0) {
            mean[j] = here_sum / here;
            variance[j] = c->value[FC_NUGGET] * (1 - 1 / here);
        }
    }
}

/* The NEIGHBOURS nearest stations, and any that tie with the last, so that their order does not matter. */
static fc_index find_neighbours(fc_points points, fc_point place, double *distances, fc_local *which)
{
    double nearest[NEIGHBOURS];
    fc_fill(NEIGHBOURS, INFINITY, nearest);
    for (fc_index i = 0; i < points.count; i++) {
        const double distance = distances[i] = fc_distance(points.at[i], place);
        int at = NEIGHBOURS - 1;
        if (distance >= nearest[at])
            continue;
        for (; at > 0 && nearest[at - 1] > distance; at--)
            nearest[at] = nearest[at - 1];
        nearest[at] = distance;
    }
    fc_index count = 0;
    for (fc_local i = 0; i < points.count; i++)
        if (distances[i] <= nearest[NEIGHBOURS - 1] * (1 + 1e-9))
            which[count++] = i;
    return count;
}

void fc_surface_at(const fc_context *ctx, const fc_surface *surface, fc_points places, double *mean,
                   double *variance)
{
    FC_POOL(scratch, ctx);
    const fc_index n = surface->points.count, chunk = n <= WHOLE_SITES ? 2048 : 1;
    const fc_range own = fc_own_range(ctx, places.count);
    fc_local *which = FC_NEW(scratch, fc_local, n);
    double *distances = fc_doubles(scratch, n);
    for (fc_local i = 0; i < n; i++)
        which[i] = i;
    for (fc_index at = own.first; at < fc_range_end(own); at += chunk) {
        const fc_index count =
            n <= WHOLE_SITES ? n : find_neighbours(surface->points, places.at[at], distances, which);
        krige(ctx, surface, count, which, (fc_points){fc_min(chunk, fc_range_end(own) - at), places.at + at},
              mean + at, variance + at);
    }
    fc_share_rows(ctx, places.count, 1, mean);
    fc_share_rows(ctx, places.count, 1, variance);
}

fc_index fc_surface_weights(const fc_context *ctx, fc_points points, const fc_covariogram *covariogram,
                            fc_point place, bool snaps, fc_local *which, double *weights, double *variance)
{
    FC_POOL(scratch, ctx);
    *variance = 0;
    *weights = 1;
    if (snaps && (*which = (fc_local)fc_points_only_one_at(points, place)) >= 0)
        return 1;
    const fc_index n = find_neighbours(points, place, weights, which);
    const fc_points near = fc_points_take(scratch, points, n, which);
    double *L = fc_doubles(scratch, n * n), *ones = fc_filled(scratch, n, 1);
    if (!factor(ctx, covariogram, near, L)) { /* all values are the same */
        fc_fill(n, 1 / (double)n, weights);
        return n;
    }
    fc_covariogram_between(ctx, covariogram, FC_NUGGET_AS_ERROR, (fc_points){1, &place}, near, weights);
    fc_triangular_solve('N', n, L, 1, weights);
    fc_triangular_solve('N', n, L, 1, ones);
    const double missed = 1 - fc_dot(n, weights, ones), information = fc_dot(n, ones, ones);
    *variance = fmax(0, covariogram->value[FC_SILL] + covariogram->value[FC_NUGGET] -
                            fc_dot(n, weights, weights) + missed * missed / information);
    fc_axpy(n, missed / information, ones, weights);
    fc_triangular_solve('T', n, L, 1, weights);
    return n;
}

/* The stations nearest to any of the places. */
static fc_index find_nearest(fc_pool *pool, fc_points points, fc_points places, fc_local *which)
{
    double *distances = fc_filled(pool, points.count, INFINITY);
    size_t nearest[WHOLE_SITES];
    const fc_index count = fc_min(points.count, WHOLE_SITES);
    for (fc_index i = 0; i < points.count; i++)
        for (fc_index j = 0; j < places.count; j++)
            distances[i] = fmin(distances[i], fc_distance(points.at[i], places.at[j]));
    gsl_sort_smallest_index(nearest, (size_t)count, distances, 1, (size_t)points.count);
    for (fc_index i = 0; i < count; i++)
        which[i] = (fc_local)nearest[i];
    return count;
}

double fc_surface_coherence(const fc_context *ctx, const fc_surface *surface, fc_points places,
                            const double *weights)
{
    FC_POOL(scratch, ctx);
    const fc_context *alone = fc_pool_alone(scratch)->ctx;
    const fc_index m = fc_min(places.count, COHERENCE_PLACES);
    fc_local *picks = FC_NEW(scratch, fc_local, m), which[WHOLE_SITES];
    double *w = fc_doubles(scratch, m), *mean = fc_doubles(scratch, m), *variance = fc_doubles(scratch, m),
           total = 0, sd = 0, joint;
    for (fc_index j = 0; j < m; j++)
        total += w[j] = weights[picks[j] = (fc_local)(j * places.count / m)];
    fc_scale(m, 1 / total, w);
    const fc_points some = fc_points_take(scratch, places, m, picks);
    const fc_index n = find_nearest(scratch, surface->points, some, which);
    fc_covariogram smooth = surface->covariogram;
    kriging_system s;
    if (!solve(scratch, surface, &smooth, n, which, &s))
        return 1;
    krige(ctx, surface, n, which, some, mean, variance);
    double nuggets = 0;
    for (fc_index j = 0; j < m; j++) { /* a station has no error */
        sd += w[j] * sqrt(fmax(0, variance[j]));
        w[j] *= variance[j] > 0;
        nuggets += w[j] * w[j] * (double)m / (double)places.count;
    }
    double *cross = fc_doubles(scratch, n * m), *white = fc_doubles(scratch, n), missed = 0;
    smooth.value[FC_NUGGET] = 0;
    fc_covariogram_of_sums(alone, &smooth, some, 1, w, &joint);
    fc_covariogram_between(ctx, &smooth, FC_NUGGET_AS_ERROR, s.points, some, cross);
    fc_gemv('N', n, m, 1, cross, m, w, 0, white);
    fc_triangular_solve('N', n, s.factor, 1, white);
    for (fc_index j = 0; j < m; j++)
        missed += w[j];
    missed -= fc_dot(n, white, s.ones);
    joint += nuggets * surface->covariogram.value[FC_NUGGET] - fc_dot(n, white, white) +
             missed * missed / fc_dot(n, s.ones, s.ones);
    return sd > 0 ? fmax(0, joint) / (sd * sd) : 1;
}

void fc_surface_complete(const fc_context *ctx, fc_points points, double *values, fc_index stride,
                         double *variance)
{
    FC_POOL(scratch, ctx);
    fc_local *missing = FC_NEW(scratch, fc_local, points.count), count = 0;
    for (fc_local i = 0; i < points.count; i++)
        if (isnan(values[i * stride]))
            missing[count++] = i;
    if (count == 0)
        return;
    const fc_surface surface = fc_surface_fit(scratch, points, values, stride);
    double *mean = fc_doubles(scratch, count), *spread = fc_doubles(scratch, count);
    fc_surface_at(ctx, &surface, fc_points_take(scratch, points, count, missing), mean, spread);
    for (fc_index j = 0; j < count; j++) {
        values[missing[j] * stride] = mean[j];
        variance[missing[j]] =
            fmax(spread[j], surface.covariogram.value[FC_NUGGET]); /* it is another station */
    }
}
