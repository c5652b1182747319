#include "spatial/surface.h"
#include "linalg/factor.h"
#include "linalg/minimize.h"
#include "spatial/design.h"

/* The covariogram is fitted on at most FIT_SITES. A network up to WHOLE_SITES is kriged from all its stations, a
 * larger one from the NEIGHBOURS nearest. */
enum { FIT_SITES = 250, WHOLE_SITES = 300, NEIGHBOURS = 40, FEWEST_SITES = 5 };

/* With K = L Lᵀ the covariance of some stations: L, L⁻¹ 1 and L⁻¹ (values - mean), for the mean by least squares. */
typedef struct {
    fc_points points;
    double *factor, *ones, *residuals;
    double mean;
} kriging_system;

static bool solve(fc_pool *pool, const fc_surface *surface, const fc_covariogram *covariogram, fc_index n,
                  const fc_local *which, kriging_system *s)
{
    *s = (kriging_system){fc_points_take(pool, surface->points, n, which), fc_doubles(pool, n * n),
                          fc_filled(pool, n, 1), fc_doubles(pool, n), 0};
    fc_covariogram_between(pool->ctx, covariogram, FC_NUGGET_AS_ERROR, s->points, s->points, s->factor);
    fc_add_diagonal(n, covariogram->value[FC_NUGGET], s->factor);
    if (!fc_cholesky(n, s->factor))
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
    fc_surface *surface;
    fc_index count;
    const fc_local *which;
} sample;

/* Twice the negative restricted log-likelihood at x = (log range, log of nugget over sill), with the sill profiled
 * out. Leaves that covariogram in the surface. */
static double deviance(void *self, const double *x)
{
    const sample *data = self;
    FC_POOL(scratch, data->ctx);
    const fc_index n = data->count;
    const fc_covariogram unit = fc_covariogram_plain(FC_EXPONENTIAL, 1, exp(x[1]), exp(x[0]));
    kriging_system s;
    if (!solve(scratch, data->surface, &unit, n, data->which, &s))
        return INFINITY;
    const double sill = fc_dot(n, s.residuals, s.residuals) / (double)(n - 1);
    double total = (double)(n - 1) * log(sill) + log(fc_dot(n, s.ones, s.ones));
    for (fc_index i = 0; i < n; i++)
        total += 2 * log(s.factor[i * n + i]);
    data->surface->covariogram = fc_covariogram_plain(FC_EXPONENTIAL, sill, sill * exp(x[1]), exp(x[0]));
    return total;
}

/* Half the sample spreads over the network, for the range; half are the neighbours of those, for the nugget. */
static fc_index choose_sample(const fc_context *ctx, fc_points points, fc_local *which)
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
    return 2 * spread;
}

fc_surface fc_surface_fit(fc_pool *pool, fc_points points, const double *values, fc_index stride)
{
    FC_POOL(scratch, pool->ctx);
    fc_local *which = FC_NEW(scratch, fc_local, points.count);
    double *kept = fc_doubles(pool, points.count), mean = 0, squares = 0;
    fc_index n = 0;
    for (fc_local i = 0; i < points.count; i++)
        if (!isnan(values[i * stride])) {
            which[n] = i;
            kept[n++] = values[i * stride];
            mean += values[i * stride];
        }
    mean /= (double)n;
    for (fc_index i = 0; i < n; i++)
        squares += pow(kept[i] - mean, 2);
    const double variance = squares > 1e-24 * mean * mean * (double)n ? squares / (double)(n - 1) : 0;
    const fc_covariogram unrelated = fc_covariogram_plain(FC_EXPONENTIAL, 0, variance, 1);
    fc_surface surface = {fc_points_take(pool, points, n, which), kept, unrelated};
    const double extent = fc_points_extent(surface.points);
    if (n < FEWEST_SITES || variance == 0 || extent == 0)
        return surface;

    sample data = {pool->ctx, &surface, choose_sample(pool->ctx, surface.points, which), which};
    const double low[] = {log(extent / 100), log(1e-6)}, high[] = {log(5 * extent), log(1e3)};
    double x[] = {log(extent / 4), log(0.3)};
    fc_minimize(pool->ctx, &(fc_search){2, low, high, 1, 1e-2, 100, 1e-5}, deviance, &data, x);
    if (!isfinite(deviance(&data, x)))
        surface.covariogram = unrelated;
    return surface;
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
