/* Lays out the steps of the simulation, and resamples the stresses to them. */
#include "models/tfn/stresses.h"
#include <math.h>

static const fc_index MOST_STEPS = 10000000;
static const fc_stamp FURTHEST = 3653 * (fc_stamp)FC_DAY; /* that heads may lie beyond the stresses */

/* Collective. Widens `span`, a first and a last time, to all that the values of a stress stand for. Returns the
 * second of the day at which they are stamped: 0 if they are finer than daily, and -1 if there are none. */
static double widen(const fc_context *ctx, const fc_tfn_stress *stress, double span[2])
{
    double time_of_day = -1;
    for (fc_index j = 0; j < stress->stations.count; j++) {
        const fc_record *r = &stress->records[j];
        if (r->count == 0)
            continue;
        const fc_stamp end = r->stamps[r->count - 1];
        fc_stamp interval = FC_DAY, second = 0;
        if (r->count > 1)
            interval = fc_min(r->stamps[1] - r->stamps[0], end - r->stamps[r->count - 2]);
        if (interval >= FC_DAY)
            second = (end % FC_DAY + FC_DAY) % FC_DAY;
        span[0] = fmin(span[0], (double)(r->stamps[0] - interval + 1));
        span[1] = fmax(span[1], (double)end);
        time_of_day = fmax(time_of_day, (double)second);
    }
    span[0] = -fc_max_one(ctx, -span[0]);
    span[1] = fc_max_one(ctx, span[1]);
    return fc_max_one(ctx, time_of_day);
}

/* Collective. Finds the first and the last time of any head. Heads far after the stresses are ignored, as a
 * mistyped date should be, and so are those far before them in a model with rain. With no head left, both are
 * the stresses' end. */
static void span_heads(const fc_context *ctx, const fc_tfn_stresses *s, const double stresses[2],
                       double heads[2])
{
    fc_stamp window[] = {-FC_NEVER, FC_NEVER};
    if (stresses[0] < stresses[1]) {
        if (s->settings->files[FC_TFN_RAIN].text)
            window[0] = (fc_stamp)stresses[0] - FURTHEST;
        window[1] = (fc_stamp)stresses[1] + FURTHEST;
    }
    double first = INFINITY, last = -INFINITY;
    for (fc_index k = 0; k < s->wells->own.count; k++) {
        const fc_record *r = &s->wells->records[k];
        const fc_range near = fc_record_within(r, window);
        if (near.count == 0)
            continue;
        first = fmin(first, (double)r->stamps[near.first]);
        last = fmax(last, (double)r->stamps[fc_range_end(near) - 1]);
    }
    heads[0] = -fc_max_one(ctx, -first);
    heads[1] = fc_max_one(ctx, last);
    if (isinf(heads[0]))
        heads[0] = heads[1] = stresses[1];
}

/* Collective. Sets the steps, which fall at the time of day of the first stress that has values. They start
 * early enough for the stresses, the heads and the step changes. The forecast starts at the first step after
 * the last head. */
static fc_status lay_steps(const fc_context *ctx, const fc_ragged_task *task, const fc_tfn_period *period,
                           fc_tfn_stresses *s)
{
    const fc_stamp step = s->settings->step;
    double span[] = {INFINITY, -INFINITY}, heads[2], offset = -1;
    for (int k = 0; k < FC_TFN_STRESSES; k++) {
        const double time_of_day = widen(ctx, &s->inputs[k], span);
        if (offset < 0)
            offset = time_of_day;
    }
    offset = fmax(0, offset);
    if (period) {
        heads[0] = (double)period->first;
        heads[1] = (double)period->last;
    } else {
        span_heads(ctx, s, span, heads);
    }
    double first = fmin(span[0], heads[0] + 1 - (double)step);
    for (int part = 0; part < s->settings->part_count; part++)
        if (s->settings->parts[part].kind == FC_TFN_STEP)
            first = fmin(first, (double)s->settings->parts[part].date);
    const fc_stamp origin = (fc_stamp)offset + step * (fc_stamp)ceil((first - offset) / (double)step);
    s->spanned = 1 + ((fc_stamp)fmax(span[1], heads[1]) - origin + step - 1) / step;
    s->leads.first = ((fc_stamp)heads[1] - origin) / step + 1;
    if (!period)
        s->leads.count = task->horizon;
    else if (period->end > period->last)
        s->leads.count = (period->end - origin + step - 1) / step + 1 - s->leads.first;
    s->steps = (fc_steps){origin, step, fc_max(s->spanned, fc_range_end(s->leads))};
    if (s->steps.count > MOST_STEPS)
        return FC_REJECT(task->params, "tfn.step", "gives %lld steps, and %lld are allowed",
                         (long long)s->steps.count, (long long)MOST_STEPS);
    return FC_OK;
}

static void resample(fc_pool *pool, const fc_steps *steps, fc_resampling how, fc_tfn_stress *stress)
{
    stress->series = FC_NEW(pool, fc_resampled, stress->stations.count);
    for (fc_index j = 0; j < stress->stations.count; j++)
        if (stress->records[j].count > 0)
            stress->series[j] = fc_resample(pool, &stress->records[j], steps, how);
    stress->records = NULL;
}

/* Makes the stress of a step change, with one station for all wells: the share of each step that lies after the
 * date. */
static void make_step(fc_pool *pool, const fc_tfn_stresses *s, fc_stamp date, fc_tfn_stress *stress)
{
    stress->chosen = FC_NEW(pool, fc_local, s->wells->own.count);
    stress->series = FC_NEW(pool, fc_resampled, 1);
    *stress->series =
        (fc_resampled){fc_doubles(pool, s->steps.count), .known = fc_range_all(s->steps.count), .interval = 1};
    for (fc_index j = 0; j < s->steps.count; j++)
        stress->series->values[j] =
            fmax(0, fmin(1, (double)(s->steps.origin - date) / (double)s->steps.step + (double)j));
}

/* The members are the stations of the first ensemble. Each ensemble's `chosen` gets where it has them, and all
 * must reach the end of the forecast. */
static fc_status match_members(fc_pool *pool, const fc_params *params, fc_tfn_stresses *s)
{
    const fc_sites *members = NULL;
    const fc_stamp end = s->steps.origin + (fc_range_end(s->leads) - 1) * s->steps.step;
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        fc_tfn_stress *e = &s->ensembles[k];
        const char *key = s->settings->ensembles[k].key;
        if (!s->settings->ensembles[k].text)
            continue;
        if (!members)
            members = &e->stations;
        s->members = members->count;
        e->chosen = fc_sites_match(pool, &e->stations, members->count, members->names);
        for (fc_index m = 0; m < s->members; m++) {
            if (e->chosen[m] < 0 || !e->series[e->chosen[m]].values)
                return FC_REJECT(params, key, "has no values for the member %s", members->names[m]);
            if (s->leads.count == 0)
                return FC_REJECT(params, key, "needs forecast.steps");
            const fc_range known = e->series[e->chosen[m]].known;
            if (known.count == 0 || fc_range_end(known) < fc_range_end(s->leads))
                return FC_REJECT(params, key, "the member %s does not reach %s, where the forecast ends",
                                 members->names[m], fc_format_time(pool, end, true, false));
        }
    }
    return FC_OK;
}

fc_status fc_tfn_stresses_read(fc_pool *pool, const fc_tfn_settings *settings, const fc_ragged_task *task,
                               const fc_tfn_period *period, fc_tfn_stresses *s)
{
    assert(settings->step > 0);
    FC_POOL(raw, pool->ctx);
    const fc_params *params = task->params;
    const fc_ragged *wells = &task->records;
    *s = (fc_tfn_stresses){settings, wells, .convolver = fc_convolver_create(pool)};

    /* The own model is not resampled, so its records must last. */
    FC_TRY(fc_tfn_files_read(pool, pool, params, settings, 1, &settings->files[FC_TFN_OWN_MODEL], wells,
                             &s->inputs[FC_TFN_OWN_MODEL]));
    FC_TRY(fc_tfn_files_read(pool, raw, params, settings, FC_TFN_STRESSES, settings->files, wells, s->inputs));
    FC_TRY(lay_steps(pool->ctx, task, period, s));
    for (int k = 0; k < FC_TFN_STRESSES; k++)
        resample(pool, &s->steps, settings->files[k].how, &s->inputs[k]);
    for (int part = 0; part < settings->part_count; part++)
        if (settings->parts[part].kind == FC_TFN_STEP)
            make_step(pool, s, settings->parts[part].date, &s->inputs[FC_TFN_WEATHER + part]);
    if (period && s->leads.count == 0)
        return FC_OK;
    FC_TRY(fc_tfn_files_read(pool, raw, params, settings, FC_TFN_WEATHER, settings->ensembles, NULL,
                             s->ensembles));
    for (int k = 0; k < FC_TFN_WEATHER; k++)
        resample(pool, &s->steps, settings->ensembles[k].how, &s->ensembles[k]);
    return match_members(pool, params, s);
}
