#include "models/tfn/stresses.h"
#include <math.h>

static const fc_index MOST_STEPS = 10000000;
static const fc_stamp FURTHEST = 3653 * (fc_stamp)FC_DAY;

/* Collective. Widens a span to the intervals of a stress, and returns its time of day: 0 if it is finer than daily, -1 without values. */
static double widen(const fc_context *ctx, const fc_tfn_stress *stress, double span[2])
{
    double clock = -1;
    for (fc_index j = 0; j < stress->stations.count; j++) {
        const fc_record *r = &stress->records[j];
        if (r->count == 0)
            continue;
        const fc_stamp end = r->stamps[r->count - 1],
                       interval = r->count > 1
                                      ? fc_min(r->stamps[1] - r->stamps[0], end - r->stamps[r->count - 2])
                                      : FC_DAY;
        span[0] = fmin(span[0], (double)(r->stamps[0] - interval + 1));
        span[1] = fmax(span[1], (double)end);
        clock = fmax(clock, interval < FC_DAY ? 0 : (double)((end % FC_DAY + FC_DAY) % FC_DAY));
    }
    span[0] = -fc_max_one(ctx, -span[0]);
    span[1] = fc_max_one(ctx, span[1]);
    return fc_max_one(ctx, clock);
}

/* Collective. The first and last head, without any that lie far beyond the stresses, as a mistyped date does. */
static void span_heads(const fc_context *ctx, const fc_tfn_stresses *s, const double stresses[2],
                       double heads[2])
{
    const bool bounded = stresses[0] < stresses[1];
    const fc_stamp window[] = {
        bounded && s->settings->files[FC_TFN_RAIN].text ? (fc_stamp)stresses[0] - FURTHEST : -FC_NEVER,
        bounded ? (fc_stamp)stresses[1] + FURTHEST : FC_NEVER};
    double first = INFINITY, last = -INFINITY;
    for (fc_index k = 0; k < s->wells->own.count; k++) {
        const fc_record *r = &s->wells->records[k];
        const fc_range near = fc_record_within(r, window);
        first = near.count > 0 ? fmin(first, (double)r->stamps[near.first]) : first;
        last = near.count > 0 ? fmax(last, (double)r->stamps[fc_range_end(near) - 1]) : last;
    }
    heads[0] = -fc_max_one(ctx, -first);
    heads[1] = fc_max_one(ctx, last);
    for (int end = 0; end < 2; end++)
        heads[end] = isinf(heads[end]) ? stresses[1] : heads[end];
}

/* The steps fall at the time of day of the first stress. */
static fc_status lay_steps(const fc_context *ctx, const fc_params *params, const fc_tfn_period *period,
                           fc_index leads, fc_tfn_stresses *s)
{
    const fc_stamp step = s->settings->step;
    double span[] = {INFINITY, -INFINITY}, heads[2], offset = -1;
    for (int k = 0; k < FC_TFN_INPUTS; k++) {
        const double clock = widen(ctx, &s->inputs[k], span);
        offset = offset < 0 ? clock : offset;
    }
    if (period) {
        heads[0] = (double)period->first;
        heads[1] = (double)period->last;
    } else {
        span_heads(ctx, s, span, heads);
    }
    double first = fmin(span[0], heads[0] + 1 - (double)step);
    for (int part = 0; part < s->settings->part_count; part++)
        first = s->settings->parts[part].kind == FC_TFN_STEP
                    ? fmin(first, (double)s->settings->parts[part].date)
                    : first;
    offset = fmax(0, offset);
    const fc_stamp origin = (fc_stamp)offset + step * (fc_stamp)ceil((first - offset) / (double)step);
    s->spanned = 1 + ((fc_stamp)fmax(span[1], heads[1]) - origin + step - 1) / step;
    s->leads = (fc_range){((fc_stamp)heads[1] - origin) / step + 1, leads};
    if (period && period->end > period->last)
        s->leads.count = (period->end - origin + step - 1) / step + 1 - s->leads.first;
    s->steps = (fc_steps){origin, step, fc_max(s->spanned, fc_range_end(s->leads))};
    return s->steps.count <= MOST_STEPS
               ? FC_OK
               : FC_REJECT(params, "tfn.step", "gives %lld steps, and %lld are allowed",
                           (long long)s->steps.count, (long long)MOST_STEPS);
}

static void resample(fc_pool *pool, const fc_steps *steps, fc_resampling how, fc_tfn_stress *stress)
{
    stress->series = FC_NEW(pool, fc_resampled, stress->stations.count);
    for (fc_index j = 0; j < stress->stations.count; j++)
        if (stress->records[j].count > 0)
            stress->series[j] = fc_resample(pool, &stress->records[j], steps, how);
    stress->records = NULL;
}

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

/* All ensembles have the members of the first, which `chosen` finds. */
static fc_status match_members(fc_pool *pool, const fc_params *params, fc_tfn_stresses *s)
{
    const fc_sites *first = NULL;
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        fc_tfn_stress *e = &s->ensembles[k];
        const char *key = s->settings->ensembles[k].key;
        if (!s->settings->ensembles[k].text)
            continue;
        first = first ? first : &e->stations;
        s->members = first->count;
        e->chosen = fc_sites_match(pool, &e->stations, first->count, first->names);
        for (fc_index m = 0; m < s->members; m++) {
            if (e->chosen[m] < 0 || !e->series[e->chosen[m]].values)
                return FC_REJECT(params, key, "has no values for the member %s", first->names[m]);
            const fc_range known = e->series[e->chosen[m]].known;
            if (s->leads.count == 0 || known.count == 0 || fc_range_end(known) < fc_range_end(s->leads))
                return FC_REJECT(params, key,
                                 s->leads.count ? "the member %s does not reach %s, where the forecast ends"
                                                : "needs forecast.steps",
                                 first->names[m],
                                 fc_format_time(pool,
                                                s->steps.origin + (fc_range_end(s->leads) - 1) * s->steps.step,
                                                true, false));
        }
    }
    return FC_OK;
}

static fc_status read_all(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                          const fc_ragged *wells, const fc_tfn_period *period, fc_index leads,
                          fc_tfn_stresses *s)
{
    FC_POOL(raw, pool->ctx);
    *s = (fc_tfn_stresses){settings, wells, .convolver = fc_convolver_create(pool)};
    FC_TRY(fc_tfn_files_read(pool, pool, params, 1, &settings->simulated, wells, &s->simulated));
    FC_TRY(fc_tfn_files_read(pool, raw, params, FC_TFN_INPUTS, settings->files, wells, s->inputs));
    FC_TRY(lay_steps(pool->ctx, params, period, leads, s));
    for (int k = 0; k < FC_TFN_INPUTS; k++)
        resample(pool, &s->steps, settings->files[k].how, &s->inputs[k]);
    for (int part = 0; part < settings->part_count; part++)
        if (settings->parts[part].kind == FC_TFN_STEP)
            make_step(pool, s, settings->parts[part].date, &s->inputs[FC_TFN_WEATHER + part]);
    if (period && s->leads.count == 0)
        return FC_OK;
    FC_TRY(fc_tfn_files_read(pool, raw, params, FC_TFN_WEATHER, settings->ensembles, NULL, s->ensembles));
    for (int k = 0; k < FC_TFN_WEATHER; k++)
        resample(pool, &s->steps, settings->ensembles[k].how, &s->ensembles[k]);
    return match_members(pool, params, s);
}

fc_status fc_tfn_stresses_read(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                               const fc_ragged *wells, fc_index leads, fc_tfn_stresses *s)
{
    return read_all(pool, params, settings, wells, NULL, leads, s);
}

fc_status fc_tfn_stresses_over(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                               const fc_ragged *wells, const fc_tfn_period *period, fc_tfn_stresses *s)
{
    return read_all(pool, params, settings, wells, period, 0, s);
}
