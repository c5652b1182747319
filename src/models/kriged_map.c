#include "models/kriged_map.h"
#include "linalg/factor.h"
#include "models/stored.h"

/* The mean of x(t) xᵀ(t) over those of `times` that have a value, where x is the panel at m sampled
 * stations. */
static double *moments_of(fc_pool *pool, fc_index m, const fc_local *sample, const fc_panel *panel,
                          fc_range times)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    fc_panel rows = fc_panel_by_times(scratch, times.count, panel->sites);
    double *taken = fc_doubles(scratch, rows.rows.count * m), *moments = fc_doubles(pool, m * m), used = 0;
    fc_panel_fetch(ctx, panel, times.first, 0, &rows);
    for (fc_index row = 0; row < rows.rows.count; row++) {
        double *x = taken + row * m, sum = 0, count = 0;
        fc_take_rows(m, sample, 1, rows.values + row * rows.sites, x);
        for (fc_index i = 0; i < m; i++)
            if (!isnan(x[i])) {
                sum += x[i];
                count++;
            }
        for (fc_index i = 0; i < m; i++)
            if (isnan(x[i]))
                x[i] = sum / fmax(1, count);
        used += count > 0;
    }
    fc_add_gram(rows.rows.count, m, 1 / fmax(1, fc_sum_one(ctx, used)), taken, moments);
    fc_sum(ctx, m * m, moments);
    return moments;
}

fc_map_moments *fc_map_moments_create(fc_pool *pool, const fc_sites *stations, const fc_panel *values,
                                      const fc_panel *errors, fc_range times)
{
    FC_POOL(scratch, pool->ctx);
    const fc_frame frame = fc_frame_of(stations);
    fc_local *sample = FC_NEW(scratch, fc_local, stations->count);
    const fc_index m = fc_surface_sample(pool->ctx, fc_points_of(scratch, &frame, stations), sample);
    fc_map_moments *moments = FC_NEW(pool, fc_map_moments, 1);
    moments->sample = fc_sites_take(pool, stations, m, sample);
    moments->values = moments_of(pool, m, sample, values, times);
    moments->errors = moments_of(pool, m, sample, errors, times);
    return moments;
}

void fc_map_moments_write(const fc_map_moments *moments, fc_output *out, fc_pool *pool)
{
    if (!moments)
        return;
    fc_output_counter(out, "/parameters/sample", moments->sample.count, 0);
    fc_output_counter(out, "/parameters/other_sample", moments->sample.count, 0);
    fc_put_parameter(out, pool, "sample_x", "sample", moments->sample.x, NULL,
                     "x or longitude of the stations to which the covariograms of maps are fitted");
    fc_put_parameter(out, pool, "sample_y", "sample", moments->sample.y, NULL, "their y or latitude");
    fc_put_parameter(out, pool, "sample_moments", "sample,other_sample", moments->values, NULL,
                     "second moments of their signal over the fit window");
    fc_put_parameter(out, pool, "sample_error_moments", "sample,other_sample", moments->errors, NULL,
                     "the same of their one-step errors");
}

fc_status fc_map_moments_load(const fc_input *in, const fc_scope *scope, fc_map_moments **moments)
{
    const fc_stored from = {in};
    if (!fc_stored_has(&from, "sample")) {
        if (scope->targets)
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                           "%s: was fitted without the stations' positions, so it gives no map", in->path);
        return FC_OK;
    }
    fc_map_moments *own = *moments = FC_NEW(in->pool, fc_map_moments, 1);
    fc_index m;
    double *x, *y;
    FC_TRY(fc_stored_length(&from, "sample", &m));
    FC_TRY(fc_stored_get(&from, "sample_x", m, &x, NULL));
    FC_TRY(fc_stored_get(&from, "sample_y", m, &y, NULL));
    own->sample = (fc_sites){.count = m, .x = x, .y = y, .geographic = scope->stations->geographic};
    FC_TRY(fc_stored_get(&from, "sample_moments", m * m, &own->values, NULL));
    return fc_stored_get(&from, "sample_error_moments", m * m, &own->errors, NULL);
}

fc_covariogram fc_map_covariogram_fit(const fc_context *ctx, fc_points points, const double *moments)
{
    FC_POOL(scratch, ctx);
    double *root = fc_clone(scratch, points.count * points.count, moments);
    fc_cholesky_semidefinite(points.count, root);
    return fc_surface_covariogram(ctx, points, points.count, root);
}

fc_kriged_map *fc_kriged_map_fit(fc_pool *pool, const fc_sites *stations, const fc_map_moments *moments)
{
    FC_POOL(scratch, pool->ctx);
    fc_kriged_map *map = FC_NEW(pool, fc_kriged_map, 1);
    map->frame = fc_frame_of(stations);
    map->points = fc_points_of(pool, &map->frame, stations);
    const fc_points sampled = fc_points_of(scratch, &map->frame, &moments->sample);
    map->values = fc_map_covariogram_fit(pool->ctx, sampled, moments->values);
    map->errors = fc_map_covariogram_fit(pool->ctx, sampled, moments->errors);
    for (fc_index i = 0; i < sampled.count; i++)
        map->error_variance += moments->errors[i * (sampled.count + 1)] / (double)sampled.count;
    return map;
}

/* var(Σ w e) / var(e) for the one-step errors e, and weights that add up to 1. The errors' covariogram C is
 * known only up to a constant, so this is 1 - (C(0) - wᵀ C w) / var(e). It is at least Σ w², as for independent
 * errors. */
static double relative_variance_of_sum(const fc_context *ctx, const fc_kriged_map *map, fc_index count,
                                       const fc_local *which, const double *weights)
{
    FC_POOL(scratch, ctx);
    double sum;
    if (!(map->error_variance > 0))
        return 1;
    fc_covariogram_of_sums(fc_pool_alone(scratch)->ctx, &map->errors,
                           fc_points_take(scratch, map->points, count, which), 1, weights, &sum);
    return fmax(fc_dot(count, weights, weights),
                1 - (map->errors.value[FC_SILL] + map->errors.value[FC_NUGGET] - sum) / map->error_variance);
}

void fc_kriged_map_predict(fc_pool *pool, const fc_kriged_map *map, const fc_panel *mean,
                           const fc_panel *variance, fc_index first_forecast, const fc_request *request,
                           fc_prediction *prediction)
{
    assert(request->targets && request->time_count > 0);
    assert(mean->sites == map->points.count && variance->sites == mean->sites);
    FC_POOL(scratch, pool->ctx);
    const fc_index n = map->points.count, m = request->places.count;
    const fc_sites targets = fc_sites_part(scratch, request->targets, request->places);
    const fc_points places = fc_points_of(scratch, &map->frame, &targets);
    const fc_panel z = fc_panel_by_times(scratch, request->time_count, n), v = fc_panel_like(scratch, &z);
    const bool forecasts = request->times[request->time_count - 1] >= first_forecast;
    const fc_tree tree = fc_tree_create(scratch, map->points, n, NULL);
    fc_local *which = FC_NEW(scratch, fc_local, n);
    double *weights = fc_doubles(scratch, n), kriging_variance;
    fc_panel_select(pool->ctx, mean, request->times, 0, 0, &z);
    fc_panel_select(pool->ctx, variance, request->times, 0, 0, &v);
    prediction->mean = fc_panel_by_times(pool, request->time_count, m);
    prediction->signal_variance = fc_panel_like(pool, &prediction->mean);
    for (fc_index j = 0; z.rows.count > 0 && j < m; j++) {
        const fc_index count = fc_surface_weights(pool->ctx, &tree, &map->values, places.at[j],
                                                  !request->left_out, which, weights, &kriging_variance);
        const double share = forecasts ? relative_variance_of_sum(pool->ctx, map, count, which, weights) : 0;
        for (fc_index e = z.rows.first; e < fc_range_end(z.rows); e++) {
            double sum = 0, independent = 0, typical = 0, total = 0;
            for (fc_index k = 0; k < count; k++) {
                const double own = fc_panel_row(&v, e)[which[k]];
                sum += weights[k] * fc_panel_row(&z, e)[which[k]];
                independent += weights[k] * weights[k] * own;
                typical += fabs(weights[k]) * own;
                total += fabs(weights[k]);
            }
            fc_panel_row(&prediction->mean, e)[j] = sum;
            const double inherited = request->times[e] < first_forecast ? independent : share * typical / total;
            fc_panel_row(&prediction->signal_variance, e)[j] = kriging_variance + inherited;
        }
    }
}
