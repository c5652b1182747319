/* Unconditional draws at the stations. The innovations are Gaussian. Their size follows the cycle and the
 * floor, but has no volatility. */
#include "linalg/factor.h"
#include "models/multiscale/fitted.h"

/* Draws `times` independent Gaussian vectors of length `order`. `covariance` is overwritten by its factor. */
static double *draw(fc_pool *pool, fc_index order, double *covariance, fc_stream stream, fc_index times)
{
    FC_POOL(scratch, pool->ctx);
    double *noise = fc_doubles(scratch, times * order), *draws = fc_doubles(pool, times * order);
    fc_cholesky_semidefinite(order, covariance);
    for (fc_index at = 0; at < times * order; at++)
        noise[at] = fc_random_normal(stream, at % order, at / order);
    fc_mul("NT", times, order, order, 1, noise, covariance, 0, draws);
    return draws;
}

/* The stationary covariance of a group of fields, or that of their innovations. A group is one field, or all
 * coupled ones. */
static double *covariance_of(fc_pool *pool, const fc_fields *fields, fc_range group, bool stationary)
{
    const fc_index n = fields->sites, order = group.count * n;
    double *joint;
    if (group.count > 1)
        joint = fc_fields_join(pool, fields, fields->covariance);
    else
        joint = fc_clone(pool, n * n, fields->covariance + group.first * n * n);
    for (fc_index at = 0; at < order * order; at++) {
        const fc_index k = group.first + at / order / n, l = group.first + at % order / n;
        if (stationary)
            joint[at] *= fc_fields_stationary_factor(fields, k, l);
        else
            joint[at] *= fc_fields_innovation_factor(fields, k, l);
    }
    return joint;
}

/* Copies a group's draws into its columns of a table of times × (fields × stations). */
static void draw_group(const fc_context *ctx, const fc_fields *fields, fc_range group, bool stationary,
                       fc_stream stream, fc_index times, double *table)
{
    FC_POOL(scratch, ctx);
    const fc_index n = fields->sites, order = group.count * n;
    const double *draws =
        draw(scratch, order, covariance_of(scratch, fields, group, stationary), stream, times);
    fc_copy_block(times, order, draws, order, table + group.first * n, fields->count * n);
}

/* u_k ← a_k u_k + scale × η_k at one station; returns Σ u_k. In `u` and `innovations`, the fields lie n
 * apart. */
static double take_step(const fc_fields *fields, const fc_field_record *record, fc_index t, fc_index station,
                        const double *innovations, double *u)
{
    const fc_index n = fields->sites;
    double scale = record->scales ? record->scales[t] : 1;
    double lasting = 0, sum = 0;
    for (fc_index k = 1; k < fields->count; k++)
        lasting += u[k * n];
    if (record->floors)
        scale *= fc_field_floor_factor(lasting - record->floors[t * n + station], record->reach[station]);
    for (fc_index k = 0; k < fields->count; k++) {
        u[k * n] = fields->ar[k] * u[k * n] + scale * innovations[k * n];
        sum += u[k * n];
    }
    return sum;
}

/* Adds a draw of all fields to `sum`, times × stations. Uses the first 2 × FC_MOST_FIELDS purposes of the
 * stream. */
static void add_fields(const fc_context *ctx, const fc_fields *fields, const fc_field_record *record,
                       fc_stream stream, double *sum)
{
    FC_POOL(scratch, ctx);
    const fc_index n = fields->sites, T = record->times, width = fields->count * n;
    double *innovations = fc_doubles(scratch, T * width), *starts = fc_doubles(scratch, T * width);
    double *u = fc_doubles(scratch, width);
    for (fc_index k = 0; k < fields->count;) {
        fc_range group = {k, 1};
        if (k == 1 && fields->coupled > 0)
            group.count = fields->coupled;
        draw_group(ctx, fields, group, false, stream, T, innovations);
        stream.purpose++;
        draw_group(ctx, fields, group, true, stream, T, starts);
        stream.purpose++;
        k += group.count;
    }
    for (fc_index t = 0; t < T; t++) {
        for (fc_index k = 0; k < fields->count; k++)
            if (t == 0 || (record->restarts[t] && fields->ar[k] < 1))
                fc_copy(n, starts + t * width + k * n, u + k * n);
        for (fc_index i = 0; i < n; i++)
            sum[t * n + i] += take_step(fields, record, t, i, innovations + t * width + i, u + i);
    }
}

fc_status fc_multiscale_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                                 fc_panel *values)
{
    FC_POOL(scratch, pool->ctx);
    const fc_multiscale *model = fitted;
    const fc_index n = model->stations->count;
    const fc_timeline timeline =
        fc_timeline_create(scratch, model->calendar, fc_range_all(times), model->period);
    const fc_field_record record = fc_multiscale_record(scratch, model, &timeline, NULL);
    double *sum = fc_multiscale_normals(scratch, model, &timeline);
    add_fields(pool->ctx, &model->fields, &record, stream, sum);
    stream.purpose += 2L * FC_MOST_FIELDS;
    for (fc_index at = 0; record.noise && at < times * n; at++)
        sum[at] += sqrt(record.noise[at]) * fc_random_normal(stream, at % n, at / n);
    *values = fc_panel_by_sites(pool, times, n);
    fc_copy_block(times, values->columns.count, sum + values->columns.first, n, values->values,
                  values->columns.count);
    return FC_OK;
}
