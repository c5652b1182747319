/* Gathers one well's inputs, checks them, and converts them to the units that its model needs. */
#include "models/tfn/stresses.h"
#include <math.h>

static const double ZERO_CELSIUS = 273.15;
static const double KELVIN_ABOVE = 150; /* a higher mean temperature is in kelvin */

/* Daily means lie from 0.5 to 20 mm in most climates. A mean that fits neither mm nor m may be of a dry
 * climate, or in cm or inches. */
double fc_tfn_guess_unit(double mean)
{
    if (mean > 0.5)
        return 1;
    if (mean > 2e-5 && mean < 0.02)
        return 1000;
    return NAN;
}

/* Other wells may share the series' values, so it gets new ones: factor × value + shift. */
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

void fc_tfn_derive_evaporation(const fc_tfn_well *well, fc_range steps, double *values)
{
    const double *temperatures = well->inputs[FC_TFN_TEMPERATURE].values;
    assert(temperatures);
    for (fc_index j = steps.first; j < fc_range_end(steps); j++) {
        const fc_stamp stamp = well->steps->origin + j * well->steps->step;
        values[j] = fc_tfn_oudin(well->latitude, stamp, temperatures[j]) / well->millimetres;
    }
}

static fc_resampled evaporation_from_temperature(fc_pool *pool, const fc_tfn_well *well)
{
    const fc_range known = well->inputs[FC_TFN_TEMPERATURE].known;
    fc_resampled evaporation = {fc_doubles(pool, well->steps->count), .known = known, .interval = 1};
    fc_tfn_derive_evaporation(well, fc_range_all(well->steps->count), evaporation.values);
    for (fc_index j = known.first; j < fc_range_end(known); j++)
        evaporation.mean += evaporation.values[j] / (double)known.count;
    return evaporation;
}

/* The factor that turns the evaporation into the unit of the rain; 1 if either unit is not known. Its own unit
 * is guessed only beside rain in mm or m. */
static double evaporation_factor(const fc_tfn_well *well)
{
    double millimetres = well->settings->millimetres[FC_TFN_EVAPORATION];
    if (isnan(millimetres) && (well->millimetres == 1 || well->millimetres == 1000))
        millimetres = fc_tfn_guess_unit(well->inputs[FC_TFN_EVAPORATION].mean);
    const double factor = millimetres / well->millimetres;
    return isnan(factor) ? 1 : factor;
}

/* Evaporation from temperature needs the unit of the rain, and so do a root zone and snow. Whether a stored
 * model has those is known only when it is loaded. */
static bool needs_unit(const fc_tfn_settings *s)
{
    if (s->files[FC_TFN_EVAPORATION].text && s->loads)
        return false;
    if (!s->files[FC_TFN_EVAPORATION].text && s->files[FC_TFN_TEMPERATURE].text)
        return true;
    return s->choices[FC_TFN_RECHARGE] != FC_TFN_LINEAR || s->choices[FC_TFN_SNOW] != 0;
}

/* Small negative values occur, as dew does. One that outweighs the largest positive value shows a wrong sign,
 * or a code for gaps. */
static bool is_plausible(const fc_resampled *series)
{
    double low = 0, high = 0;
    for (fc_index j = series->known.first; series->values && j < fc_range_end(series->known); j++) {
        if (series->values[j] < low)
            low = series->values[j];
        if (series->values[j] > high)
            high = series->values[j];
    }
    return -low <= high;
}

/* Of a well that has rain. Rain alone may be a surplus, so its sign is checked only beside other weather. */
static fc_tfn_failure prepare_weather(fc_pool *pool, fc_tfn_well *well, int *faulty_input)
{
    const fc_tfn_settings *s = well->settings;
    fc_resampled *evaporation = &well->inputs[FC_TFN_EVAPORATION];
    fc_resampled *temperature = &well->inputs[FC_TFN_TEMPERATURE];
    for (int input = FC_TFN_RAIN; input <= FC_TFN_EVAPORATION; input++)
        if ((evaporation->values || temperature->values) && !is_plausible(&well->inputs[input])) {
            *faulty_input = input;
            return FC_TFN_NEGATIVE;
        }
    *faulty_input = FC_TFN_RAIN;
    well->millimetres = s->millimetres[FC_TFN_RAIN];
    if (isnan(well->millimetres))
        well->millimetres = fc_tfn_guess_unit(well->inputs[FC_TFN_RAIN].mean);
    if (isnan(well->millimetres) && needs_unit(s))
        return FC_TFN_NO_UNIT;
    if (temperature->values && temperature->mean > KELVIN_ABOVE) {
        well->conversion[FC_TFN_TEMPERATURE] = -ZERO_CELSIUS;
        convert(pool, well->steps->count, 1, -ZERO_CELSIUS, temperature);
    }
    if (evaporation->values) {
        well->conversion[FC_TFN_EVAPORATION] = evaporation_factor(well);
        convert(pool, well->steps->count, well->conversion[FC_TFN_EVAPORATION], 0, evaporation);
    } else if (temperature->values) {
        *faulty_input = FC_TFN_TEMPERATURE;
        if (isnan(well->latitude))
            return FC_TFN_NO_LATITUDE;
        *evaporation = evaporation_from_temperature(pool, well);
    }
    return FC_TFN_FINE;
}

/* Gives own well k one stress, and sets its span. Returns false if the stress is used, and the well has no
 * values of it. */
static bool take_stress(const fc_tfn_stresses *s, int input, fc_index k, fc_tfn_well *well, fc_stamp span[2])
{
    const fc_tfn_stress *stress = &s->inputs[input];
    span[0] = -FC_NEVER;
    span[1] = FC_NEVER;
    if (!stress->chosen)
        return true;
    if (stress->chosen[k] < 0 || !stress->series[stress->chosen[k]].values)
        return false;
    well->inputs[input] = stress->series[stress->chosen[k]];
    const fc_range known = well->inputs[input].known;
    if (!s->settings->files[input].how.starts_at_zero)
        span[0] = s->steps.origin + (known.first - 1) * s->steps.step;
    span[1] = s->steps.origin + fc_range_end(known) * s->steps.step - 1;
    return true;
}

/* The same for the user's own model. Its span never exceeds the steps, even if it is not used. */
static bool take_own_model(const fc_tfn_stresses *s, fc_index k, fc_tfn_well *well, fc_stamp span[2])
{
    const fc_tfn_stress *input = &s->inputs[FC_TFN_OWN_MODEL];
    span[0] = s->steps.origin;
    span[1] = s->steps.origin + (s->spanned - 1) * s->steps.step;
    if (!input->chosen)
        return true;
    if (input->chosen[k] < 0 || input->records[input->chosen[k]].count == 0)
        return false;
    const fc_record *record = &input->records[input->chosen[k]];
    well->own_model = record;
    span[0] = fc_max(span[0], record->stamps[0]);
    span[1] = fc_max(span[0] - 1, fc_min(span[1], record->stamps[record->count - 1]));
    return true;
}

fc_tfn_input_report fc_tfn_well_create(fc_pool *pool, const fc_tfn_stresses *s, fc_index k, fc_tfn_well *well)
{
    assert(k >= 0 && k < s->wells->own.count);
    const fc_sites *sites = &s->wells->sites;
    *well =
        (fc_tfn_well){.settings = s->settings,
                      .steps = &s->steps,
                      .convolver = s->convolver,
                      .millimetres = NAN,
                      .latitude = s->settings->latitude,
                      .conversion = {[FC_TFN_RAIN] = 1, [FC_TFN_EVAPORATION] = 1, [FC_TFN_TEMPERATURE] = 0}};
    if (isnan(well->latitude) && sites->geographic)
        well->latitude = sites->y[s->wells->own.first + k];

    fc_tfn_input_report report = {.failure = FC_TFN_NO_STATION};
    for (int input = 0; input < FC_TFN_STRESSES; input++) {
        report.faulty_input = input;
        if (!take_stress(s, input, k, well, report.spans[input]))
            return report;
    }
    report.faulty_input = FC_TFN_OWN_MODEL;
    if (!take_own_model(s, k, well, report.spans[FC_TFN_OWN_MODEL]))
        return report;
    report.failure = FC_TFN_FINE;
    if (well->inputs[FC_TFN_RAIN].values)
        report.failure = prepare_weather(pool, well, &report.faulty_input);
    return report;
}
