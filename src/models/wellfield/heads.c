/* Between a regular record and the wells of tfn. */
#include "linalg/dense.h"
#include "models/wellfield/fitted.h"
#include <gsl/gsl_statistics_double.h>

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

/* The seconds that a row stands for. */
static fc_range span_of(const fc_wells *w, const fc_calendar *calendar, fc_index t)
{
    const fc_stamp stamp = fc_calendar_stamp(calendar, t);
    return w->settings.bins.step ? fc_bin_span(&w->settings.bins, stamp) : (fc_range){stamp, 1};
}

fc_status fc_wellfield_read(fc_pool *pool, const fc_wellfield_settings *s, const fc_data *data, bool forecasts,
                            fc_panel *heads, fc_wells **wells)
{
    fc_wells *w = *wells = FC_NEW(pool, fc_wells, 1);
    *w = s->wells;
    *heads = fc_panel_by_sites(pool, data->times.count, data->sites->count);
    fc_panel_fetch(pool->ctx, data->values, data->times.first, 0, heads);
    w->records =
        (fc_ragged){*data->sites, .own = heads->columns, FC_NEW(pool, fc_record, heads->columns.count)};
    for (fc_index k = 0; k < heads->columns.count; k++)
        w->records.records[k] = record_of(pool, data, heads, k);
    fc_ragged_count(pool, &w->records);

    /* The steps start alike whatever the times, so that every window sees one simulation. */
    const fc_stamp end = fc_calendar_stamp(data->calendar, fc_range_end(data->times) - 1),
                   opening = fc_calendar_stamp(data->calendar, data->times.first);
    const fc_tfn_period period = {span_of(w, data->calendar, 0).first,
                                  forecasts ? fc_max(opening, w->records.last) : end, end};
    return fc_tfn_stresses_over(pool, w->params, &w->settings, &w->records, &period, &w->stresses);
}

void fc_wellfield_simulate(const fc_context *ctx, const fc_well_case *c, double level, const fc_data *data,
                           double *mean, double *variance)
{
    FC_POOL(scratch, ctx);
    const fc_tfn_stresses *s = &c->wells->stresses;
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
        leads += s->leads.count > 0 && stamp > c->wells->records.last &&
                 fc_step_of(&s->steps, stamp) >= s->leads.first;
    }
    fc_copy(T, fc_tfn_simulate(scratch, &c->well, &c->fit, T, times, false).mean, mean);
    if (leads == 0)
        return;
    const fc_index first = T - leads,
                   members = fc_tfn_futures(scratch, s, &c->well, &c->fit, leads, times + first, &futures);
    for (fc_index i = 0; i < leads; i++) {
        mean[first + i] = gsl_stats_mean(futures + i, (size_t)leads, (size_t)members);
        variance[first + i] = members > 1 ? gsl_stats_variance(futures + i, (size_t)leads, (size_t)members) : 0;
    }
}

const fc_data *fc_wellfield_scaled(fc_pool *pool, const fc_wellfield *model, const fc_data *data,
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
        sum += model->wells[i].scale > 0 ? -counts[i] * log(model->wells[i].scale)
                                         : fc_lone_loglik(ctx, model, data, residuals, i);
    return fc_sum_one(ctx, sum);
}
