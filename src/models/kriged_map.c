#include "models/kriged_map.h"
#include "linalg/factor.h"

static fc_covariogram fit_one(const fc_context *ctx, fc_points points, const fc_local *sample,
                              const fc_panel *panel, fc_range times, double *mean_square)
{
    FC_POOL(scratch, ctx);
    const fc_index m = points.count;
    fc_panel rows = fc_panel_by_times(scratch, times.count, panel->sites);
    double *taken = fc_doubles(scratch, rows.rows.count * m), *moments = fc_doubles(scratch, m * m), used = 0;
    fc_panel_fetch(ctx, panel, times.first, 0, &rows);
    for (fc_index row = 0; row < rows.rows.count; row++) {
        double *x = taken + row * m, sum = 0, count = 0;
        fc_take_rows(m, sample, 1, rows.values + row * rows.sites, x);
        for (fc_index i = 0; i < m; i++) {
            sum += isnan(x[i]) ? 0 : x[i];
            count += !isnan(x[i]);
        }
        for (fc_index i = 0; i < m; i++)
            x[i] = isnan(x[i]) ? sum / fmax(1, count) : x[i];
        used += count > 0;
    }
    fc_add_gram(rows.rows.count, m, 1 / fmax(1, fc_sum_one(ctx, used)), taken, moments);
    fc_sum(ctx, m * m, moments);
    *mean_square = 0;
    for (fc_index i = 0; i < m; i++)
        *mean_square += moments[i * m + i] / (double)m;
    fc_cholesky_semidefinite(m, moments);
    return fc_surface_covariogram(ctx, points, m, moments);
}

fc_kriged_map *fc_kriged_map_fit(fc_pool *pool, const fc_sites *stations, const fc_panel *values,
                                 const fc_panel *errors, fc_range times)
{
    FC_POOL(scratch, pool->ctx);
    fc_kriged_map *map = FC_NEW(pool, fc_kriged_map, 1);
    fc_local *sample = FC_NEW(scratch, fc_local, stations->count);
    map->frame = fc_frame_of(stations);
    map->points = fc_points_of(pool, &map->frame, stations);
    const fc_points sampled =
        fc_points_take(scratch, map->points, fc_surface_sample(pool->ctx, map->points, sample), sample);
    double unused;
    map->values = fit_one(pool->ctx, sampled, sample, values, times, &unused);
    map->errors = fit_one(pool->ctx, sampled, sample, errors, times, &map->error_variance);
    return map;
}

/* The variance of a weighted sum of errors, as a share of that of one. The covariogram gives only their differences. */
static double coherence(const fc_context *ctx, const fc_kriged_map *map, fc_index count, const fc_local *which,
                        const double *weights)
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
    FC_POOL(scratch, pool->ctx);
    const fc_index n = map->points.count, m = request->places.count;
    const fc_sites targets = fc_sites_part(scratch, request->targets, request->places);
    const fc_points places = fc_points_of(scratch, &map->frame, &targets);
    const fc_panel z = fc_panel_by_times(scratch, request->time_count, n), v = fc_panel_like(scratch, &z);
    const bool forecasts = request->times[request->time_count - 1] >= first_forecast;
    fc_local *which = FC_NEW(scratch, fc_local, n);
    double *weights = fc_doubles(scratch, n), rest;
    fc_panel_select(pool->ctx, mean, request->times, 0, 0, &z);
    fc_panel_select(pool->ctx, variance, request->times, 0, 0, &v);
    prediction->mean = fc_panel_by_times(pool, request->time_count, m);
    prediction->signal_variance = fc_panel_like(pool, &prediction->mean);
    for (fc_index j = 0; z.rows.count > 0 && j < m; j++) {
        const fc_index count = fc_surface_weights(pool->ctx, map->points, &map->values, places.at[j],
                                                  !request->left_out, which, weights, &rest);
        const double share = forecasts ? coherence(pool->ctx, map, count, which, weights) : 0;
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
            fc_panel_row(&prediction->signal_variance, e)[j] =
                rest + (request->times[e] < first_forecast ? independent : share * typical / total);
        }
    }
}
