#include "models/tfn/settings.h"
#include "base/names.h"
#include "io/text.h"
#include "readers/spelling.h"
#include <float.h>
#include <math.h>

#define RECHARGES "linear|root_zone|root_zone_uptake"
#define NOISES "ou|ou_white|none"
#define NOISE_FITS "joint|afterwards"
#define RESPONSES "gamma|exponential|hantush|double|double_gamma"
#define UNITS "auto|mm|cm|m|inch"

static const fc_key KEYS[] = {
    {"tfn.rain", FC_KEY_PATH, "",
     .help = "Precipitation, or its surplus: a file in a form of data.file, or `file:column`."},
    {"tfn.evaporation", FC_KEY_PATH, "", .help = "Potential evaporation, likewise."},
    {"tfn.temperature", FC_KEY_PATH, "",
     .help = "Mean air temperature in °C or K: for snow, and for evaporation if that is not given."},
    {"tfn.river", FC_KEY_PATH, "", .help = "A river's stage."},
    {"tfn.pumping", FC_KEY_PATHS, "", .help = "Rates of abstraction, each with a response of its own."},
    {"tfn.other", FC_KEY_PATHS, "", .help = "Further stresses, whose gains may have either sign."},
    {"tfn.step_dates", FC_KEY_TEXT, "", .help = "Dates of lasting changes, separated by commas."},
    {"tfn.trend", FC_KEY_FLAG, "no", .help = "Add a linear trend."},
    {"tfn.simulated", FC_KEY_PATH, "", .help = "Heads from a model of your own, to which the rest is added."},
    {"tfn.stress_sites", FC_KEY_PATHS, "",
     .help =
         "Positions of the stresses' stations, so that a well without a column of its own takes the nearest."},
    {"tfn.amounts", FC_KEY_CHOICE, "totals", .words = "totals|rates",
     .help = "Whether rain and evaporation are amounts since the stamp before, or rates a day. Daily values "
             "are both."},
    {"tfn.pumping_amounts", FC_KEY_CHOICE, "rates", .words = "totals|rates", .help = "The same of pumping."},
    {"tfn.stamped_at_start", FC_KEY_TEXT, "",
     .help = "The stresses whose values are stamped with the start of their interval, and not its end: `all`, "
             "`none`, or some of rain, evaporation, temperature, river, pumping and other."},
    {"tfn.rain_unit", FC_KEY_CHOICE, "auto", .words = UNITS, .help = "auto tells mm from m by the mean."},
    {"tfn.evaporation_unit", FC_KEY_CHOICE, "auto", .words = UNITS,
     .help = "auto is that of the rain, unless the means show mm beside m."},
    {"tfn.latitude", FC_KEY_REAL, "auto", -90, 90, "auto",
     "For evaporation from temperature; auto is the well's."},
    {"tfn.step", FC_KEY_TEXT, "1 day", .help = "The step of the simulation, such as `6 hours` or `7 days`."},
    {"tfn.response", FC_KEY_CHOICE, "gamma", .words = "auto|" RESPONSES,
     .help = "To recharge. auto chooses by validation inside the fit window."},
    {"tfn.recharge", FC_KEY_CHOICE, "linear", .words = "auto|" RECHARGES,
     .help = "Rain less a share of evaporation; or what drains from a root zone, less any uptake from the "
             "groundwater."},
    {"tfn.snow", FC_KEY_CHOICE, "", .words = "auto|no|yes",
     .help = "Degree-day snow. This and the next three are auto if tfn.response or tfn.recharge is, and "
             "otherwise their first choice after it."},
    {"tfn.threshold", FC_KEY_CHOICE, "", .words = "auto|no|yes", .help = "Drainage above a level."},
    {"tfn.noise", FC_KEY_CHOICE, "", .words = "auto|" NOISES,
     .help = "Ornstein-Uhlenbeck noise, with or without measurement error on top; or independent errors."},
    {"tfn.noise_fit", FC_KEY_CHOICE, "", .words = "auto|" NOISE_FITS,
     .help =
         "Fit the noise with the responses, as in the paper, or to the residuals of their least-squares fit."},
    {"tfn.river_response", FC_KEY_CHOICE, "", .words = "auto|" RESPONSES,
     .help = "To the river. Unless they follow auto, this and the next three are exponential, hantush, gamma "
             "and exponential."},
    {"tfn.pumping_response", FC_KEY_CHOICE, "", .words = "auto|" RESPONSES, .help = "To pumping."},
    {"tfn.other_response", FC_KEY_CHOICE, "", .words = "auto|" RESPONSES, .help = "To the further stresses."},
    {"tfn.step_response", FC_KEY_CHOICE, "", .words = "auto|" RESPONSES, .help = "To the lasting changes."},
    {"tfn.criterion", FC_KEY_CHOICE, "swsi", .words = "swsi|likelihood",
     .help = "The paper's weighted squared innovations, or the exact likelihood."},
    {"tfn.thin", FC_KEY_REAL, "0", 0, 1e4, .help = "Fit only heads that are at least this many days apart."},
    {"tfn.gain", FC_KEY_REAL, "auto", -INFINITY, INFINITY, "auto",
     "The rise under a lasting recharge of one unit a day."},
    {"tfn.shape", FC_KEY_REAL, "auto", 1e-6, 100, "auto", "The paper's n."},
    {"tfn.scale", FC_KEY_REAL, "auto", 0.01, 1e6, "auto", "The paper's 1 / b, in days."},
    {"tfn.evaporation_factor", FC_KEY_REAL, "auto", -10, 0, "auto",
     "Linear recharge is rain plus this times evaporation."},
    {"tfn.base", FC_KEY_REAL, "auto", -INFINITY, INFINITY, "auto", "The paper's d."},
    {"tfn.noise_decay", FC_KEY_REAL, "auto", 1e-6, 1e9, "auto", "The paper's 1 / α, in days."},
    {"tfn.residual_variance", FC_KEY_REAL, "auto", DBL_MIN, INFINITY, "auto",
     "The noise's stationary variance."},
    {"tfn.hold", FC_KEY_TEXT, "",
     .help = "Any parameters to hold fixed, by their names in a result: `river_scale = 2, capacity = 150`."},
    {"tfn.rain_ensemble", FC_KEY_PATH, "",
     .help = "Future rain for all wells, with a column a member. Without it, past years stand in where the "
             "stresses end."},
    {"tfn.evaporation_ensemble", FC_KEY_PATH, "", .help = "The same members' evaporation."},
    {"tfn.temperature_ensemble", FC_KEY_PATH, "", .help = "Their temperature."},
    {"tfn.outputs", FC_KEY_TEXT, "all",
     .help = "The large groups to write: `all`, `none`, or some of simulation, smooth, onestep, contributions, "
             "responses and checks."},
    {"tfn.lag_step", FC_KEY_REAL, "auto", 1e-6, 1e5, "auto",
     "Days between the lags of the correlation functions; auto is each well's median interval."},
    {"tfn.response_steps", FC_KEY_INTEGER, "1000", 1, 1e6, .help = "How much of each response to write."},
    {0}};

const fc_model fc_tfn_model = {.name = "tfn", .keys = KEYS, .takes_ragged = true};

static const char *const CHOICE_NAMES[] = {"recharge", "snow", "threshold", "noise", "noise_fit"};

const char *fc_tfn_words(int choice)
{
    return (const char *const[]){
        RECHARGES, "no|yes", "no|yes", NOISES, NOISE_FITS, RESPONSES}[fc_min(choice, FC_TFN_RESPONSE)];
}

const char *fc_tfn_choice_name(fc_pool *pool, const fc_tfn_settings *settings, int choice)
{
    if (choice < FC_TFN_RESPONSE)
        return CHOICE_NAMES[choice];
    const fc_tfn_part *part = &settings->parts[choice - FC_TFN_RESPONSE];
    return part->kind == FC_TFN_RECHARGED ? "response" : fc_format(pool, "%s_response", part->name);
}

/* A key that is not set follows auto, or else is the usual word. */
static int choice_of(const fc_params *params, const char *key, int usual)
{
    const bool chooses =
        fc_params_choice(params, "tfn.response") == 0 || fc_params_choice(params, "tfn.recharge") == 0;
    return fc_params_text(params, key) ? fc_params_choice(params, key) - 1 : chooses ? FC_TFN_AUTO : usual;
}

/* Adds a part for each text, which names its file or its date. */
static fc_status add_parts(const fc_params *params, const char *key, fc_tfn_kind kind, fc_index count,
                           const char *const *texts, fc_tfn_settings *s)
{
    const char *name = fc_word_at(params->pool, "recharge|river|pumping|other|step|trend", (int)kind);
    const char *response =
        kind == FC_TFN_RECHARGED ? "tfn.response" : fc_format(params->pool, "tfn.%s_response", name);
    if (count == 0 && kind != FC_TFN_TREND)
        return fc_params_refuse(params, response, fc_format(params->pool, "a model with %s", key));
    for (fc_index k = 0; k < count; k++) {
        if (s->part_count == FC_TFN_MOST_PARTS)
            return FC_REJECT(params, key, "a well can have %d stresses in all", FC_TFN_MOST_PARTS);
        const int p = s->part_count++;
        const bool pumped = kind == FC_TFN_PUMPING;
        fc_stamp last;
        s->parts[p] = (fc_tfn_part){kind, k == 0 ? name : fc_format(params->pool, "%s_%d", name, (int)k + 1)};
        s->choices[FC_TFN_RESPONSE + p] =
            kind == FC_TFN_TREND ? 0 : choice_of(params, response, fc_tfn_usual_response(kind));
        if (kind == FC_TFN_STEP && !fc_parse_time(texts[k], true, &s->parts[p].date, &last))
            return FC_REJECT(params, key, "'%s' is not a time: %s", texts[k], fc_time_hint(true));
        if (kind >= FC_TFN_RIVER && kind <= FC_TFN_OTHER)
            s->files[FC_TFN_WEATHER + p] =
                (fc_tfn_file){key,
                              texts[k],
                              {pumped && fc_params_choice(params, "tfn.pumping_amounts") == 0,
                               kind == FC_TFN_RIVER, true, pumped}};
    }
    return FC_OK;
}

static fc_status read_weather(const fc_params *params, fc_tfn_settings *s)
{
    const char *const keys[] = {"tfn.rain", "tfn.evaporation", "tfn.temperature"};
    const double millimetres[] = {NAN, 1, 10, 1000, 25.4};
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        const bool level = k == FC_TFN_TEMPERATURE;
        const fc_resampling how = {!level && fc_params_choice(params, "tfn.amounts") == 0, level,
                                   k != FC_TFN_RAIN};
        const char *ensemble = fc_format(params->pool, "%s_ensemble", keys[k]);
        s->files[k] = (fc_tfn_file){keys[k], fc_params_text(params, keys[k]), how};
        s->ensembles[k] = (fc_tfn_file){ensemble, fc_params_text(params, ensemble), how};
        if (!s->files[FC_TFN_RAIN].text)
            FC_TRY(fc_params_refuse(params, keys[k], "a model with tfn.rain"));
        if (!s->files[k].text)
            FC_TRY(fc_params_refuse(params, ensemble, fc_format(params->pool, "a model with %s", keys[k])));
    }
    s->millimetres[0] = millimetres[fc_params_choice(params, "tfn.rain_unit")];
    s->millimetres[1] = millimetres[fc_params_choice(params, "tfn.evaporation_unit")];
    return FC_OK;
}

static fc_status read_parts(const fc_params *params, fc_tfn_settings *s)
{
    const char **paths, *river = fc_params_text(params, "tfn.river"),
                        *list = fc_params_text(params, "tfn.step_dates");
    char **dates;
    FC_TRY(read_weather(params, s));
    FC_TRY(add_parts(params, "tfn.rain", FC_TFN_RECHARGED, s->files[FC_TFN_RAIN].text != NULL, NULL, s));
    FC_TRY(add_parts(params, "tfn.river", FC_TFN_RIVER, river != NULL, &river, s));
    fc_index count = fc_params_paths(params, "tfn.pumping", &paths);
    FC_TRY(add_parts(params, "tfn.pumping", FC_TFN_PUMPING, count, paths, s));
    count = fc_params_paths(params, "tfn.other", &paths);
    FC_TRY(add_parts(params, "tfn.other", FC_TFN_OTHER, count, paths, s));
    count = fc_split_list(params->pool, list ? list : "", ",", &dates);
    FC_TRY(add_parts(params, "tfn.step_dates", FC_TFN_STEP, count, (const char *const *)dates, s));
    return add_parts(params, "tfn.trend", FC_TFN_TREND, fc_params_flag(params, "tfn.trend"), NULL, s);
}

static fc_status read_stamping(const fc_params *params, fc_tfn_settings *s)
{
    const char *list = fc_params_text(params, "tfn.stamped_at_start"),
               *const known = "all|none|rain|evaporation|temperature|river|pumping|other";
    char **words;
    for (fc_index i = 0, count = fc_split_list(params->pool, list ? list : "", ", ", &words); i < count; i++) {
        const int which = fc_word_index(known, words[i]);
        const char *key = fc_format(params->pool, "tfn.%s", words[i]);
        if (which < 0)
            return FC_REJECT(params, "tfn.stamped_at_start", "'%s' is none of %s", words[i], known);
        for (int k = 0; k < FC_TFN_INPUTS; k++)
            s->files[k].at_start |= s->files[k].key && (which == 0 || fc_word_index(s->files[k].key, key) == 0);
    }
    for (int k = 0; k < FC_TFN_WEATHER; k++)
        s->ensembles[k].at_start = s->files[k].at_start;
    return FC_OK;
}

static fc_status read_choices(const fc_params *params, fc_tfn_settings *s)
{
    const bool warm = s->files[FC_TFN_TEMPERATURE].text, dries = warm || s->files[FC_TFN_EVAPORATION].text;
    for (int c = 0; c < FC_TFN_RESPONSE + s->part_count; c++) {
        const char *key = c < FC_TFN_RESPONSE ? fc_format(params->pool, "tfn.%s", CHOICE_NAMES[c]) : NULL;
        if (key)
            s->choices[c] = choice_of(params, key, 0);
        s->choices[c] = s->loads ? FC_TFN_AUTO : s->choices[c];
    }
    if (!dries && s->choices[FC_TFN_RECHARGE] > 0)
        return FC_REJECT(params, "tfn.recharge", "needs tfn.rain, and tfn.evaporation or tfn.temperature");
    if (!warm && s->choices[FC_TFN_SNOW] > 0)
        return FC_REJECT(params, "tfn.snow", "needs tfn.temperature");
    s->choices[FC_TFN_RECHARGE] *= dries;
    s->choices[FC_TFN_SNOW] *= warm;
    return FC_OK;
}

static fc_status hold(const fc_params *params, const char *key, const char *name, double value,
                      fc_tfn_settings *s)
{
    const char *known = "";
    for (int i = 0; i < fc_tfn_slot(s->part_count, 0); i++) {
        if (!fc_tfn_has(s, s->choices, i))
            continue;
        const char *own = fc_tfn_parameter_name(params->pool, s, i);
        known = fc_format(params->pool, "%s%s%s", known, *known ? ", " : "", own);
        if (fc_word_index(own, name) < 0)
            continue;
        s->given[i] = value;
        return fc_tfn_is_valid(s, s->choices, i, value)
                   ? FC_OK
                   : FC_REJECT(params, key, "%g is far outside the range of %s", value, name);
    }
    return FC_REJECT(params, key, "this model has no %s; it has %s", name, known);
}

static fc_status read_given(const fc_params *params, fc_tfn_settings *s)
{
    const char *const names[] = {
        "gain", "shape", "scale", "evaporation_factor", "base", "noise_decay", "residual_variance"};
    const char *list = fc_params_text(params, "tfn.hold");
    char **items, **sides;
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        s->given[i] = NAN;
    for (fc_index k = 0; k < FC_COUNT(names); k++) {
        const char *key = fc_format(params->pool, "tfn.%s", names[k]);
        if (!isnan(fc_params_real(params, key)))
            FC_TRY(hold(params, key, names[k], fc_params_real(params, key), s));
    }
    for (fc_index k = 0, count = fc_split_list(params->pool, list ? list : "", ",", &items); k < count; k++) {
        double value;
        if (fc_split_list(params->pool, items[k], "=:", &sides) != 2 || !fc_parse_number(sides[1], &value))
            return FC_REJECT(params, "tfn.hold", "expected name = number, not '%s'", items[k]);
        FC_TRY(hold(params, "tfn.hold", sides[0], value, s));
    }
    return FC_OK;
}

static fc_status read_outputs(const fc_params *params, fc_tfn_settings *s)
{
    char **words;
    for (fc_index k = 0,
                  count = fc_split_list(params->pool, fc_params_text(params, "tfn.outputs"), ", ", &words);
         k < count; k++) {
        const int which = fc_word_index(FC_TFN_OUTPUTS "|all|none", words[k]);
        if (which < 0)
            return FC_REJECT(params, "tfn.outputs", "'%s' is none of %s", words[k], FC_TFN_OUTPUTS "|all|none");
        for (int i = 0; i < FC_TFN_OUTPUT_COUNT; i++)
            s->outputs[i] |= which == i || which == FC_TFN_OUTPUT_COUNT;
    }
    return FC_OK;
}

fc_status fc_tfn_configure(fc_pool *pool, const fc_params *params, bool loads, fc_tfn_settings *s)
{
    *s = (fc_tfn_settings){
        .simulated = {"tfn.simulated", fc_params_text(params, "tfn.simulated"), .exact = true},
        .latitude = fc_params_real(params, "tfn.latitude"),
        .loads = loads,
        .thinning = fc_params_real(params, "tfn.thin"),
        .tolerance = fc_params_real(params, "fit.tolerance"),
        .max_iterations = fc_params_integer(params, "fit.max_iterations"),
        .lag_step = fc_params_real(params, "tfn.lag_step"),
        .response_steps = fc_params_integer(params, "tfn.response_steps")};
    fc_calendar calendar;
    const char *step = fc_params_text(params, "tfn.step");
    if (fc_word_index("auto|rows", step) >= 0 ||
        fc_calendar_find_step(pool, true, 1, &(fc_stamp){FC_DAY}, step, &calendar) != FC_OK || calendar.monthly)
        return FC_REJECT(params, "tfn.step", "expected a step of fixed length, such as 6 hours or 7 days");
    s->step = calendar.step;
    FC_TRY(read_parts(params, s));
    FC_TRY(read_stamping(params, s));
    FC_TRY(read_choices(params, s));
    FC_TRY(read_given(params, s));
    s->by_likelihood = fc_params_choice(params, "tfn.criterion") == 1 || !isnan(s->given[FC_TFN_VARIANCE]);
    return read_outputs(params, s);
}
