/* Free draws at the stations. The innovations are Gaussian: they follow the cycle, but have no storms or jumps. */
#include "linalg/factor.h"
#include "models/multiscale/fitted.h"

/* Times × stations, with a field's covariance at each time. */
static double *draw_field(fc_pool *pool, const fc_fields *fields, fc_index k, fc_stream stream, fc_index times)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = fields->sites;
    double *root = fc_clone(scratch, n * n, fields->covariance + k * n * n);
    double *noise = fc_doubles(scratch, times * n), *draws = fc_doubles(pool, times * n);
    fc_cholesky_semidefinite(n, root);
    for (fc_index at = 0; at < times * n; at++)
        noise[at] = fc_random_normal(stream, at % n, at / n);
    fc_mul("NT", times, n, n, 1, noise, root, 0, draws);
    return draws;
}

static void add_field(const fc_context *ctx, const fc_fields *fields, fc_index k, const fc_field_record *record,
                      fc_stream stream, double *sum)
{
    FC_POOL(scratch, ctx);
    const fc_index n = fields->sites, T = record->times;
    const double a = fields->ar[k], renewal = sqrt(1 - a * a);
    const double *innovations = draw_field(scratch, fields, k, stream, T);
    double *u = fc_doubles(scratch, n);
    stream.purpose++;
    const double *starts = draw_field(scratch, fields, k, stream, T);
    for (fc_index t = 0; t < T; t++) {
        if (t == 0 || (record->restarts[t] && a < 1))
            fc_copy(n, starts + t * n, u);
        for (fc_index i = 0, at = t * n; i < n; i++, at++) {
            u[i] = a * u[i] + renewal * (record->scales ? record->scales[t] : 1) * innovations[at];
            sum[at] += u[i];
        }
    }
}

fc_status fc_multiscale_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                                 fc_panel *values)
{
    FC_POOL(scratch, pool->ctx);
    const fc_multiscale *model = fitted;
    const fc_index n = model->stations->count;
    const fc_timeline timeline = fc_timeline_create(scratch, model->calendar, fc_range_all(times), model->period);
    const fc_field_record record = fc_multiscale_record(scratch, model, &timeline, NULL);
    double *sum = fc_multiscale_normals(scratch, model, &timeline);
    for (fc_index k = 0; k < model->fields.count; k++, stream.purpose += 2)
        add_field(pool->ctx, &model->fields, k, &record, stream, sum);
    for (fc_index at = 0; record.noise && at < times * n; at++)
        sum[at] += sqrt(record.noise[at]) * fc_random_normal(stream, at % n, at / n);
    *values = fc_panel_by_sites(pool, times, n);
    fc_copy_block(times, values->columns.count, sum + values->columns.first, n, values->values,
                  values->columns.count);
    return FC_OK;
}
