/* Turns a regular record into the wells of tfn, and their residuals into a regular record for the member. */
#include "linalg/dense.h"
#include "models/wellfield/fitted.h"
#include <gsl/gsl_statistics_double.h>

/* Local column k of the heads, without its gaps. */
static fc_record record_of(fc_pool *pool, const fc_data *data, const fc_panel *heads, fc_index k)
{
    fc_record r = {0, FC_NEW(pool, fc_stamp, heads->times), fc_doubles(pool, heads->times)};
    for (fc_index t = 0; t < heads->times; t++)
        if (!isnan(fc_panel_row(heads, t)[k])) {
            r.stamps[r.count] = fc_calendar_stamp(data->calendar, data->times.first + t);
            r.values[r.count++] = fc_panel_row(heads, t)[k];
        }
    return r;
}

/* The first time that the record's first row stands for. */
static fc_stamp start_of(const fc_bins *bins, const fc_calendar *calendar)
{
    const fc_stamp stamp = fc_calendar_stamp(calendar, 0);
    if (bins->step == 0)
        return stamp;
    return fc_bin_span(bins, stamp).first;
}

fc_status fc_wellfield_read(fc_pool *pool, const fc_wellfield_settings *s, const fc_data *data, bool forecasts,
                            fc_panel *heads, fc_tfn_network **network)
{
    assert(data->calendar->dated);
    *heads = fc_panel_by_sites(pool, data->times.count, data->sites->count);
    fc_panel_fetch(pool->ctx, data->values, data->times.first, 0, heads);
    fc_ragged_task *task = FC_NEW(pool, fc_ragged_task, 1);
    *task = s->task;
    task->records = (fc_ragged){
        .sites = *data->sites, .own = heads->columns, .records = FC_NEW(pool, fc_record, heads->columns.count)};
    for (fc_index k = 0; k < heads->columns.count; k++)
        task->records.records[k] = record_of(pool, data, heads, k);
    fc_ragged_count(pool, &task->records);

    /* The period starts with the whole record, whatever the data's times, so that all windows share one
     * simulation. */
    const fc_stamp end = fc_calendar_stamp(data->calendar, fc_range_end(data->times) - 1);
    fc_tfn_period period = {.first = start_of(&s->tfn.bins, data->calendar), .last = end, .end = end};
    if (forecasts)
        period.last = fc_max(fc_calendar_stamp(data->calendar, data->times.first), task->records.last);
    fc_tfn_network *made = FC_NEW(pool, fc_tfn_network, 1);
    *made = (fc_tfn_network){task, s->tfn};
    *network = made;
    return fc_tfn_stresses_read(pool, &made->settings, task, &period, &made->stresses);
}

void fc_wellfield_simulate(const fc_context *ctx, const fc_well_case *c, double level, const fc_data *data,
                           double *mean, double *variance)
{
    FC_POOL(scratch, ctx);
    const fc_tfn_stresses *s = &c->network->stresses;
    const fc_index T = data->times.count;
    fc_fill(T, level, mean);
    fc_fill(T, 0, variance);
    if (!c->has_model)
        return;
    double *times = fc_doubles(scratch, T), *futures;
    fc_index leads = 0;
    for (fc_index t = 0; t < T; t++) {
        const fc_stamp stamp = fc_calendar_stamp(data->calendar, data->times.first + t);
        times[t] = fc_tfn_days(&c->well, stamp);
        leads += s->leads.count > 0 && stamp > c->network->task->records.last &&
                 fc_step_of(&s->steps, stamp) >= s->leads.first;
    }
    fc_copy(T, fc_tfn_simulate(scratch, &c->well, &c->fit, T, times, false).mean, mean);
    if (leads == 0)
        return;
    const fc_index first = T - leads;
    const fc_index members =
        fc_tfn_simulate_ensemble(scratch, s, &c->well, &c->fit, leads, times + first, &futures);
    for (fc_index i = 0; i < leads; i++) {
        mean[first + i] = gsl_stats_mean(futures + i, (size_t)leads, (size_t)members);
        if (members > 1)
            variance[first + i] = gsl_stats_variance(futures + i, (size_t)leads, (size_t)members);
    }
}

const fc_data *fc_wellfield_member_data(fc_pool *pool, const fc_wellfield *model, const fc_data *data,
                                        const fc_panel *residuals)
{
    const fc_index n = residuals->sites;
    fc_data *inner = FC_NEW(pool, fc_data, 1);
    fc_panel *values = FC_NEW(pool, fc_panel, 1);
    bool *varies = FC_NEW(pool, bool, n);
    *values = fc_panel_by_sites(pool, data->values->times, n);
    fc_panel_fetch(pool->ctx, residuals, -data->times.first, 0, values);
    for (fc_index at = 0; at < fc_panel_size(values); at++) {
        const double scale = model->wells[values->columns.first + at % values->columns.count].scale;
        values->values[at] = scale > 0 ? values->values[at] / scale : NAN;
    }
    for (fc_index i = 0; i < n; i++)
        varies[i] = model->wells[i].scale > 0;
    *inner = *data;
    inner->values = values;
    inner->varies = varies;
    return inner;
}

double fc_wellfield_own_loglik(const fc_context *ctx, const fc_wellfield *model, const fc_data *data,
                               const fc_panel *residuals)
{
    FC_POOL(scratch, ctx);
    const double *counts = fc_panel_moments(scratch, residuals, fc_range_all(residuals->times)).count;
    double sum = 0;
    for (fc_index i = residuals->columns.first; i < fc_range_end(residuals->columns); i++)
        if (model->wells[i].scale > 0)
            sum -= counts[i] * log(model->wells[i].scale);
        else
            sum += fc_wellfield_noise_loglik(ctx, model, data, residuals, i);
    return fc_sum_one(ctx, sum);
}
