/* A well's stresses in the units that its model needs, as they were and as they may become. */
#include "linalg/dense.h"
#include "models/tfn/predict.h"
#include "models/tfn/stresses.h"
#include <math.h>

enum { MOST_YEARS = 50 };
static const double ZERO_CELSIUS = 273.15, YEAR = 365.2425;

/* Daily means lie from 0.5 to 20 mm in most climates. What fits neither mm nor m may be a dry one, or cm or inches. */
double fc_tfn_guess_unit(double mean)
{
    return mean > 0.5 ? 1 : mean > 2e-5 && mean < 0.02 ? 1000 : NAN;
}

static void convert(fc_pool *pool, fc_index count, double factor, double shift, fc_resampled *series)
{
    if (factor == 1 && shift == 0)
        return;
    double *values = fc_doubles(pool, count);
    for (fc_index j = 0; j < count; j++)
        values[j] = factor * series->values[j] + shift;
    series->values = values;
    series->mean = factor * series->mean + shift;
    series->before = series->mean;
}

static void evaporate(const fc_tfn_well *well, fc_range steps, double *values)
{
    for (fc_index j = steps.first; j < fc_range_end(steps); j++)
        values[j] = fc_tfn_oudin(well->latitude, well->steps->origin + j * well->steps->step,
                                 well->inputs[FC_TFN_TEMPERATURE].values[j]) /
                    well->millimetres;
}

static bool needs_millimetres(const fc_tfn_settings *s)
{
    return s->choices[FC_TFN_RECHARGE] != FC_TFN_LINEAR || s->choices[FC_TFN_SNOW] != 0 ||
           (s->files[FC_TFN_TEMPERATURE].text && !s->files[FC_TFN_EVAPORATION].text);
}

/* A surplus or dew may be negative, but not by as much as the largest value is positive. */
static bool is_plausible(const fc_resampled *series)
{
    double low = 0, high = 0;
    for (fc_index j = series->known.first; series->values && j < fc_range_end(series->known); j++) {
        low = series->values[j] < low ? series->values[j] : low;
        high = series->values[j] > high ? series->values[j] : high;
    }
    return -low <= high;
}

static fc_tfn_trouble prepare_weather(fc_pool *pool, fc_tfn_well *well, int *culprit)
{
    const fc_tfn_settings *s = well->settings;
    fc_resampled *rain = &well->inputs[FC_TFN_RAIN], *evaporation = &well->inputs[FC_TFN_EVAPORATION],
                 *temperature = &well->inputs[FC_TFN_TEMPERATURE];
    for (*culprit = FC_TFN_RAIN; (evaporation->values || temperature->values) && *culprit <= FC_TFN_EVAPORATION;
         ++*culprit)
        if (!is_plausible(&well->inputs[*culprit]))
            return FC_TFN_NEGATIVE;
    *culprit = FC_TFN_RAIN;
    well->millimetres = isnan(s->millimetres[0]) ? fc_tfn_guess_unit(rain->mean) : s->millimetres[0];
    if (isnan(well->millimetres) && needs_millimetres(s) && !(s->loads && evaporation->values))
        return FC_TFN_NO_UNIT;
    if (temperature->values) {
        well->as_given[FC_TFN_TEMPERATURE] = temperature->mean > 150 ? -ZERO_CELSIUS : 0;
        convert(pool, well->steps->count, 1, well->as_given[FC_TFN_TEMPERATURE], temperature);
    }
    if (evaporation->values) {
        const double factor =
            (!isnan(s->millimetres[1])                             ? s->millimetres[1]
             : well->millimetres == 1 || well->millimetres == 1000 ? fc_tfn_guess_unit(evaporation->mean)
                                                                   : NAN) /
            well->millimetres;
        well->as_given[FC_TFN_EVAPORATION] = isnan(factor) ? 1 : factor;
        convert(pool, well->steps->count, well->as_given[FC_TFN_EVAPORATION], 0, evaporation);
    } else if (temperature->values) {
        *culprit = FC_TFN_TEMPERATURE;
        if (isnan(well->latitude))
            return FC_TFN_NO_LATITUDE;
        *evaporation =
            (fc_resampled){fc_doubles(pool, well->steps->count), .known = temperature->known, .interval = 1};
        evaporate(well, fc_range_all(well->steps->count), evaporation->values);
        for (fc_index j = evaporation->known.first; j < fc_range_end(evaporation->known); j++)
            evaporation->mean += evaporation->values[j] / (double)evaporation->known.count;
    }
    return FC_TFN_FINE;
}

fc_tfn_supply fc_tfn_supply_well(fc_pool *pool, const fc_tfn_stresses *s, fc_index k, fc_tfn_well *well)
{
    const fc_tfn_settings *settings = s->settings;
    const fc_sites *sites = &s->wells->sites;
    const fc_stamp step = s->steps.step;
    fc_tfn_supply supply = {FC_TFN_NO_STATION};
    *well = (fc_tfn_well){settings, &s->steps, s->convolver, .millimetres = NAN, settings->latitude, {1, 1, 0}};
    if (isnan(well->latitude) && sites->geographic)
        well->latitude = sites->y[s->wells->own.first + k];
    for (int i = 0; i <= FC_TFN_INPUTS; i++) {
        const fc_tfn_stress *stress = i < FC_TFN_INPUTS ? &s->inputs[i] : &s->simulated;
        fc_stamp *span = supply.spans[supply.culprit = i];
        span[0] = i < FC_TFN_INPUTS ? -FC_NEVER : s->steps.origin;
        span[1] = i < FC_TFN_INPUTS ? FC_NEVER : s->steps.origin + (s->spanned - 1) * step;
        if (!stress->chosen)
            continue;
        const fc_local j = stress->chosen[k];
        if (j < 0 || (i < FC_TFN_INPUTS ? !stress->series[j].values : stress->records[j].count == 0))
            return supply;
        if (i == FC_TFN_INPUTS) {
            well->simulated = &stress->records[j];
            span[0] = fc_max(span[0], well->simulated->stamps[0]);
            span[1] = fc_max(span[0] - 1, fc_min(span[1], well->simulated->stamps[well->simulated->count - 1]));
            continue;
        }
        well->inputs[i] = stress->series[j];
        span[0] = settings->files[i].how.starts_at_zero
                      ? -FC_NEVER
                      : s->steps.origin + (well->inputs[i].known.first - 1) * step;
        span[1] = s->steps.origin + fc_range_end(well->inputs[i].known) * step - 1;
    }
    supply.trouble =
        well->inputs[FC_TFN_RAIN].values ? prepare_weather(pool, well, &supply.culprit) : FC_TFN_FINE;
    return supply;
}

static void take_member(fc_pool *pool, const fc_tfn_stresses *s, fc_index member, fc_tfn_well *well)
{
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        if (!s->ensembles[k].chosen)
            continue;
        const fc_resampled *given = &s->ensembles[k].series[s->ensembles[k].chosen[member]];
        const fc_range steps = fc_range_overlap(given->known, s->leads);
        double *values = well->inputs[k].values = fc_clone(pool, s->steps.count, well->inputs[k].values);
        for (fc_index j = steps.first; j < fc_range_end(steps); j++)
            values[j] = k == FC_TFN_TEMPERATURE ? given->values[j] + well->as_given[k]
                                                : given->values[j] * well->as_given[k];
        if (k == FC_TFN_TEMPERATURE && !s->settings->files[FC_TFN_EVAPORATION].text)
            evaporate(well, steps,
                      well->inputs[FC_TFN_EVAPORATION].values =
                          fc_clone(pool, s->steps.count, well->inputs[FC_TFN_EVAPORATION].values));
    }
}

void fc_tfn_forget_future(const fc_tfn_stresses *s, fc_tfn_well *well)
{
    for (int k = 0; k < FC_TFN_INPUTS; k++)
        if (k < FC_TFN_WEATHER || (s->settings->files[k].text && !s->settings->files[k].how.starts_at_zero))
            well->inputs[k].known = fc_range_overlap(well->inputs[k].known, fc_range_all(s->leads.first));
}

/* The steps of the forecast at which an input is left to chance. Pumping is not. */
static fc_range open_steps(const fc_tfn_stresses *s, const fc_tfn_well *well, int k)
{
    const bool varies = well->inputs[k].values && !s->settings->files[k].how.starts_at_zero;
    return fc_range_overlap(s->leads, (fc_range){fc_range_end(well->inputs[k].known), varies * s->steps.count});
}

/* The well under one future after another. False after the last; the first always exists. */
static bool take_future(fc_pool *pool, const fc_tfn_stresses *s, const fc_tfn_well *well, fc_index member,
                        fc_tfn_well *future)
{
    *future = *well;
    if (s->members > 0) {
        if (member < s->members)
            take_member(pool, s, member, future);
        return member < s->members;
    }
    fc_index nearest = 0, furthest = s->steps.count;
    for (int k = 0; k < FC_TFN_INPUTS; k++) {
        const fc_range open = open_steps(s, well, k), known = well->inputs[k].known;
        nearest = open.count > 0 ? fc_max(nearest, fc_range_end(open) - fc_range_end(known)) : nearest;
        furthest = open.count > 0 ? fc_min(furthest, open.first - known.first) : furthest;
    }
    const double year = YEAR / fc_tfn_step(well);
    const fc_index shift = llround((ceil(((double)nearest - 0.499) / year) + (double)member) * year);
    if (nearest == 0 || shift > furthest || member >= MOST_YEARS)
        return member == 0;
    for (int k = 0; k < FC_TFN_INPUTS; k++) {
        const fc_range open = open_steps(s, well, k);
        if (open.count == 0)
            continue;
        double *values = future->inputs[k].values = fc_clone(pool, s->steps.count, well->inputs[k].values);
        fc_copy(open.count, values + open.first - shift, values + open.first);
    }
    return true;
}

fc_index fc_tfn_futures(fc_pool *pool, const fc_tfn_stresses *s, const fc_tfn_well *well, const fc_tfn_fit *fit,
                        fc_index count, const double *times, double **heads)
{
    *heads = fc_doubles(pool, count * fc_max(s->members, MOST_YEARS));
    for (fc_index member = 0;; member++) {
        FC_POOL(scratch, pool->ctx);
        fc_tfn_well future;
        if (!take_future(scratch, s, well, member, &future))
            return member;
        fc_copy(count, fc_tfn_simulate(scratch, &future, fit, count, times, false).mean,
                *heads + member * count);
    }
}
