/* Prepares the filter's record: the values, and whatever follows the cycle or the floor. */
#include "linalg/dense.h"
#include "models/multiscale/fitted.h"

/* Innovations are at about half their size this many amplitudes above the floor. */
static const double FLOOR_REACH = 0.3;

/* With a floor, a standard deviation is at most WIDEST_SD × (height above it + LEAST_HEIGHT × amplitude). */
static const double WIDEST_SD = 1.5;
static const double LEAST_HEIGHT = 0.02;

double *fc_multiscale_values(fc_pool *pool, const fc_data *data)
{
    const fc_index n = data->sites->count, T = data->times.count;
    fc_panel values = fc_panel_create(pool, T, n, fc_range_all(T), fc_range_all(n));
    fc_panel_fetch(pool->ctx, data->values, data->times.first, 0, &values);
    return values.values;
}

fc_timeline fc_timeline_create(fc_pool *pool, const fc_calendar *calendar, fc_range times, double period)
{
    const fc_timeline timeline = {times.count, fc_doubles(pool, times.count), FC_NEW(pool, bool, times.count)};
    for (fc_index t = 0; t < times.count; t++) {
        timeline.restarts[t] = fc_calendar_opens_season(calendar, times.first + t);
        if (isnan(period))
            continue;
        const double position = fc_calendar_position(calendar, times.first + t);
        const double within = position - period * floor(position / period);
        timeline.phase[t] = within >= 0 && within < period ? within / period : 0;
    }
    return timeline;
}

double *fc_timeline_terms(fc_pool *pool, const fc_timeline *timeline, fc_index terms)
{
    assert(terms % 2 == 1);
    double *x = fc_filled(pool, timeline->count * terms, 1);
    for (fc_index t = 0; terms > 1 && t < timeline->count; t++) {
        const double cosine = cos(2 * FC_PI * timeline->phase[t]), sine = sin(2 * FC_PI * timeline->phase[t]);
        double *row = x + t * terms;
        row[1] = cosine;
        row[2] = sine;
        for (fc_index j = 3; j < terms; j += 2) {
            row[j] = row[j - 2] * cosine - row[j - 1] * sine;
            row[j + 1] = row[j - 1] * cosine + row[j - 2] * sine;
        }
    }
    return x;
}

double *fc_timeline_weights(fc_pool *pool, const fc_timeline *timeline)
{
    double *weights = fc_doubles(pool, timeline->count * FC_PHASES);
    for (fc_index t = 0; t < timeline->count; t++) {
        const double at = timeline->phase[t] * FC_PHASES;
        const fc_index before = (fc_index)at;
        weights[t * FC_PHASES + before % FC_PHASES] = (double)before + 1 - at;
        weights[t * FC_PHASES + (before + 1) % FC_PHASES] = at - (double)before;
    }
    return weights;
}

double *fc_multiscale_normals(fc_pool *pool, const fc_multiscale *model, const fc_timeline *timeline)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->stations->count, terms = model->normals.terms;
    double *normals = fc_doubles(pool, timeline->count * n);
    fc_mul("NT", timeline->count, n, terms, 1, fc_timeline_terms(scratch, timeline, terms),
           model->normals.coefficients, 0, normals);
    return normals;
}

/* Interpolates a table of n × phases to the times, as times × n. NULL gives NULL. */
static double *interpolate(fc_pool *pool, const fc_timeline *timeline, fc_index n, const double *table)
{
    FC_POOL(scratch, pool->ctx);
    if (!table)
        return NULL;
    double *values = fc_doubles(pool, timeline->count * n);
    fc_mul("NT", timeline->count, n, FC_PHASES, 1, fc_timeline_weights(scratch, timeline), table, 0, values);
    return values;
}

fc_field_record fc_multiscale_record(fc_pool *pool, const fc_multiscale *model, const fc_timeline *timeline,
                                     const double *anomalies)
{
    const fc_index n = model->stations->count;
    fc_field_record record = {timeline->count, anomalies, interpolate(pool, timeline, 1, model->spread),
                              interpolate(pool, timeline, n, model->normals.cycle_variance),
                              timeline->restarts};
    if (isnan(model->floor))
        return record;
    double *floors = fc_multiscale_normals(pool, model, timeline), *reach = fc_clone(pool, n, model->amplitude);
    for (fc_index at = 0; at < timeline->count * n; at++)
        floors[at] = model->floor - floors[at];
    fc_scale(n, FLOOR_REACH, reach);
    record.floors = floors;
    record.reach = reach;
    return record;
}

double fc_multiscale_cap_variance(const fc_multiscale *model, double amplitude, double mean, double variance)
{
    if (isnan(model->floor))
        return variance;
    const double widest = WIDEST_SD * (fmax(0, mean - model->floor) + LEAST_HEIGHT * amplitude);
    return fmin(variance, widest * widest);
}
