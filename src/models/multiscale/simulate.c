/* Free draws at the stations. The innovations are Gaussian: they follow the cycle, but know no volatility and no floor. */
#include "linalg/factor.h"
#include "models/multiscale/fitted.h"

/* Times × order, with the given covariance at each time. That is overwritten. */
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

/* Of a group of fields, which is one field or all coupled ones: the covariance of the innovations, or the stationary one. */
static double *covariance_of(fc_pool *pool, const fc_fields *fields, fc_range group, bool stationary)
{
    const fc_index n = fields->sites, order = group.count * n;
    double *joint = group.count > 1 ? fc_fields_join(pool, fields, fields->covariance)
                                    : fc_clone(pool, n * n, fields->covariance + group.first * n * n);
    for (fc_index at = 0; at < order * order; at++) {
        const fc_index k = group.first + at / order / n, l = group.first + at % order / n;
        joint[at] *=
            stationary ? fc_fields_stationary_factor(fields, k, l) : fc_fields_innovation_factor(fields, k, l);
    }
    return joint;
}

static void add_group(const fc_context *ctx, const fc_fields *fields, fc_range group,
                      const fc_field_record *record, fc_stream stream, double *sum)
{
    FC_POOL(scratch, ctx);
    const fc_index n = fields->sites, T = record->times, order = group.count * n;
    const double *innovations = draw(scratch, order, covariance_of(scratch, fields, group, false), stream, T);
    stream.purpose++;
    const double *starts = draw(scratch, order, covariance_of(scratch, fields, group, true), stream, T);
    double *u = fc_doubles(scratch, order);
    for (fc_index t = 0; t < T; t++) {
        if (t == 0 || (record->restarts[t] && fields->ar[group.first] < 1))
            fc_copy(order, starts + t * order, u);
        for (fc_index s = 0; s < order; s++) {
            u[s] *= fields->ar[group.first + s / n];
            u[s] += (record->scales ? record->scales[t] : 1) * innovations[t * order + s];
            sum[t * n + s % n] += u[s];
        }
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
    for (fc_index k = 0; k < model->fields.count; stream.purpose += 2) {
        const fc_range group = {k, k == 1 ? fc_max(1, model->fields.coupled) : 1};
        add_group(pool->ctx, &model->fields, group, &record, stream, sum);
        k += group.count;
    }
    for (fc_index at = 0; record.noise && at < times * n; at++)
        sum[at] += sqrt(record.noise[at]) * fc_random_normal(stream, at % n, at / n);
    *values = fc_panel_by_sites(pool, times, n);
    fc_copy_block(times, values->columns.count, sum + values->columns.first, n, values->values,
                  values->columns.count);
    return FC_OK;
}
