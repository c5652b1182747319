#include "models/tfn/settings.h"
#include "base/names.h"
#include "io/text.h"
#include "readers/date_text.h"
#include <float.h>
#include <math.h>

#define UNITS "auto|mm|cm|m|inch"

const fc_key fc_tfn_keys[] = {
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
    {"tfn.response", FC_KEY_CHOICE, "gamma", .words = "auto|" FC_TFN_RESPONSE_WORDS,
     .help = "To recharge. auto chooses by validation inside the fit window."},
    {"tfn.recharge", FC_KEY_CHOICE, "linear", .words = "auto|" FC_TFN_RECHARGES,
     .help = "Rain less a share of evaporation; or what drains from a root zone, less any uptake from the "
             "groundwater."},
    {"tfn.snow", FC_KEY_CHOICE, "", .words = "auto|no|yes",
     .help = "Degree-day snow. This and the next three are auto if tfn.response or tfn.recharge is, and "
             "otherwise their first choice after it."},
    {"tfn.threshold", FC_KEY_CHOICE, "", .words = "auto|no|yes", .help = "Drainage above a level."},
    {"tfn.noise", FC_KEY_CHOICE, "", .words = "auto|" FC_TFN_NOISES,
     .help = "Ornstein-Uhlenbeck noise, with or without measurement error on top; or independent errors."},
    {"tfn.noise_fit", FC_KEY_CHOICE, "", .words = "auto|" FC_TFN_NOISE_FITS,
     .help =
         "Fit the noise with the responses, as in the paper, or to the residuals of their least-squares fit. "
         "Left out, joint gives way to afterwards at a well whose simulation it spoils."},
    {"tfn.river_response", FC_KEY_CHOICE, "", .words = "auto|" FC_TFN_RESPONSE_WORDS,
     .help = "To the river. Unless they follow auto, this and the next three are exponential, hantush, gamma "
             "and exponential."},
    {"tfn.pumping_response", FC_KEY_CHOICE, "", .words = "auto|" FC_TFN_RESPONSE_WORDS, .help = "To pumping."},
    {"tfn.other_response", FC_KEY_CHOICE, "", .words = "auto|" FC_TFN_RESPONSE_WORDS,
     .help = "To the further stresses."},
    {"tfn.step_response", FC_KEY_CHOICE, "", .words = "auto|" FC_TFN_RESPONSE_WORDS,
     .help = "To the lasting changes."},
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

/* Reads a choice, whose key has `auto` before the choice's own words. If the key is not set, the choice is auto
 * where tfn.response or tfn.recharge is, and otherwise `usual`. */
static int choice_of(const fc_params *params, const char *key, int usual)
{
    if (fc_params_text(params, key))
        return fc_params_choice(params, key) - 1;
    if (fc_params_choice(params, "tfn.response") == 0 || fc_params_choice(params, "tfn.recharge") == 0)
        return FC_TFN_AUTO;
    return usual;
}

/* Splits the list in a key, which may be unset, at any of the separators. */
static fc_index list_of(const fc_params *params, const char *key, const char *separators, char ***items)
{
    const char *list = fc_params_text(params, key);
    return fc_split_list(params->pool, list ? list : "", separators, items);
}

/* Adds `count` parts of a kind, which `key` asks for. Each of `texts` names a file, or the date of a step;
 * recharge and a trend have none. */
static fc_status add_parts(const fc_params *params, const char *key, fc_tfn_kind kind, fc_index count,
                           const char *const *texts, fc_tfn_settings *s)
{
    fc_pool *pool = params->pool;
    const char *name = fc_word_at(pool, "recharge|river|pumping|other|step|trend", (int)kind);
    const char *response_key = "tfn.response";
    if (kind != FC_TFN_RECHARGE_PART)
        response_key = fc_format(pool, "tfn.%s_response", name);
    if (count == 0 && kind != FC_TFN_TREND)
        return fc_params_refuse(params, response_key, fc_format(pool, "a model with %s", key));
    const bool pumped = kind == FC_TFN_PUMPING;
    const fc_resampling how = {.totals = pumped && fc_params_choice(params, "tfn.pumping_amounts") == 0,
                               .level = kind == FC_TFN_RIVER,
                               .interpolates_gaps = true,
                               .starts_at_zero = pumped};
    for (fc_index k = 0; k < count; k++) {
        if (s->part_count == FC_TFN_MOST_PARTS)
            return FC_REJECT(params, key, "a well can have %d stresses in all", FC_TFN_MOST_PARTS);
        const int p = s->part_count++;
        s->parts[p] = (fc_tfn_part){kind, name};
        if (k > 0)
            s->parts[p].name = fc_format(pool, "%s_%d", name, (int)k + 1);
        if (kind != FC_TFN_TREND)
            s->choices[FC_TFN_RESPONSE + p] = choice_of(params, response_key, fc_tfn_usual_response(kind));
        fc_stamp last;
        if (kind == FC_TFN_STEP && !fc_parse_time(texts[k], true, &s->parts[p].date, &last))
            return FC_REJECT(params, key, "'%s' is not a time: %s", texts[k], fc_time_hint(true));
        if (kind >= FC_TFN_RIVER && kind <= FC_TFN_OTHER)
            s->files[FC_TFN_WEATHER + p] = (fc_tfn_file){key, texts[k], how};
    }
    return FC_OK;
}

static fc_status read_weather(const fc_params *params, fc_tfn_settings *s)
{
    const char *const keys[] = {"tfn.rain", "tfn.evaporation", "tfn.temperature"};
    const double millimetres[] = {NAN, 1, 10, 1000, 25.4}; /* by the words of UNITS */
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        const bool level = k == FC_TFN_TEMPERATURE;
        const fc_resampling how = {.totals = !level && fc_params_choice(params, "tfn.amounts") == 0,
                                   .level = level,
                                   .interpolates_gaps = k != FC_TFN_RAIN};
        const char *ensemble = fc_format(params->pool, "%s_ensemble", keys[k]);
        s->files[k] = (fc_tfn_file){keys[k], fc_params_text(params, keys[k]), how};
        s->ensembles[k] = (fc_tfn_file){ensemble, fc_params_text(params, ensemble), how};
        if (!s->files[FC_TFN_RAIN].text)
            FC_TRY(fc_params_refuse(params, keys[k], "a model with tfn.rain"));
        if (!s->files[k].text)
            FC_TRY(fc_params_refuse(params, ensemble, fc_format(params->pool, "a model with %s", keys[k])));
    }
    s->millimetres[FC_TFN_RAIN] = millimetres[fc_params_choice(params, "tfn.rain_unit")];
    s->millimetres[FC_TFN_EVAPORATION] = millimetres[fc_params_choice(params, "tfn.evaporation_unit")];
    return FC_OK;
}

static fc_status read_parts(const fc_params *params, fc_tfn_settings *s)
{
    const char **paths, *river = fc_params_text(params, "tfn.river");
    char **dates;
    FC_TRY(read_weather(params, s));
    FC_TRY(add_parts(params, "tfn.rain", FC_TFN_RECHARGE_PART, s->files[FC_TFN_RAIN].text != NULL, NULL, s));
    FC_TRY(add_parts(params, "tfn.river", FC_TFN_RIVER, river != NULL, &river, s));
    fc_index count = fc_params_paths(params, "tfn.pumping", &paths);
    FC_TRY(add_parts(params, "tfn.pumping", FC_TFN_PUMPING, count, paths, s));
    count = fc_params_paths(params, "tfn.other", &paths);
    FC_TRY(add_parts(params, "tfn.other", FC_TFN_OTHER, count, paths, s));
    count = list_of(params, "tfn.step_dates", ",", &dates);
    FC_TRY(add_parts(params, "tfn.step_dates", FC_TFN_STEP, count, (const char *const *)dates, s));
    return add_parts(params, "tfn.trend", FC_TFN_TREND, fc_params_flag(params, "tfn.trend"), NULL, s);
}

static fc_status read_stamping(const fc_params *params, fc_tfn_settings *s)
{
    const char *const known = "all|none|rain|evaporation|temperature|river|pumping|other";
    char **words;
    const fc_index count = list_of(params, "tfn.stamped_at_start", ", ", &words);
    for (fc_index i = 0; i < count; i++) {
        const int which = fc_word_index(known, words[i]);
        if (which < 0)
            return FC_REJECT(params, "tfn.stamped_at_start", "'%s' is none of %s", words[i], known);
        const bool all = which == 0;
        const char *key = fc_format(params->pool, "tfn.%s", words[i]);
        for (int k = 0; k < FC_TFN_STRESSES; k++)
            s->files[k].at_start |= s->files[k].key && (all || fc_word_index(s->files[k].key, key) == 0);
    }
    for (int k = 0; k < FC_TFN_WEATHER; k++)
        s->ensembles[k].at_start = s->files[k].at_start;
    s->stamping_given = fc_params_text(params, "tfn.stamped_at_start") != NULL;
    return FC_OK;
}

/* Those of tfn.stress_sites, and then data.sites. */
static void read_position_files(fc_pool *pool, const fc_params *params, fc_tfn_settings *s)
{
    const char **paths, *wells = fc_params_text(params, "data.sites");
    const fc_index count = fc_params_paths(params, "tfn.stress_sites", &paths);
    s->position_files = FC_NEW(pool, const char *, count + 1);
    for (fc_index k = 0; k < count; k++)
        s->position_files[k] = paths[k];
    s->position_files[count] = wells;
    s->position_file_count = count + (wells != NULL);
}

/* Reads the choices other than the responses. Auto is settled here where the inputs allow only one word. */
static fc_status read_choices(const fc_params *params, fc_tfn_settings *s)
{
    for (int c = 0; c < FC_TFN_RESPONSE; c++) {
        const char *key = fc_format(params->pool, "tfn.%s", fc_tfn_choice_name(params->pool, s, c));
        s->choices[c] = choice_of(params, key, 0);
    }
    for (int c = 0; s->loads && c < FC_TFN_RESPONSE + s->part_count; c++)
        s->choices[c] = FC_TFN_AUTO;
    s->checks_joint = s->choices[FC_TFN_NOISE_FIT] == FC_TFN_JOINT && !fc_params_text(params, "tfn.noise_fit");
    const bool has_temperature = s->files[FC_TFN_TEMPERATURE].text != NULL;
    if (!has_temperature && !s->files[FC_TFN_EVAPORATION].text) {
        if (s->choices[FC_TFN_RECHARGE] > FC_TFN_LINEAR)
            return FC_REJECT(params, "tfn.recharge", "needs tfn.rain, and tfn.evaporation or tfn.temperature");
        s->choices[FC_TFN_RECHARGE] = FC_TFN_LINEAR;
    }
    if (!has_temperature) {
        if (s->choices[FC_TFN_SNOW] > 0)
            return FC_REJECT(params, "tfn.snow", "needs tfn.temperature");
        s->choices[FC_TFN_SNOW] = 0;
    }
    return FC_OK;
}

/* Holds the parameter of that name at a value, as `key` asks. */
static fc_status hold(const fc_params *params, const char *key, const char *name, double value,
                      fc_tfn_settings *s)
{
    const char *known = NULL;
    for (int i = 0; i < fc_tfn_slot(s->part_count, 0); i++) {
        if (!fc_tfn_has(s, s->choices, i))
            continue;
        const char *own = fc_tfn_parameter_name(params->pool, s, i);
        known = known ? fc_format(params->pool, "%s, %s", known, own) : own;
        if (fc_word_index(own, name) < 0)
            continue;
        if (!fc_tfn_is_valid(s, s->choices, i, value))
            return FC_REJECT(params, key, "%g is far outside the range of %s", value, name);
        s->given[i] = value;
        return FC_OK;
    }
    return FC_REJECT(params, key, "this model has no %s; it has %s", name, known);
}

static fc_status read_given(const fc_params *params, fc_tfn_settings *s)
{
    const char *const names[] = {
        "gain", "shape", "scale", "evaporation_factor", "base", "noise_decay", "residual_variance"};
    char **items, **sides;
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        s->given[i] = NAN;
    for (fc_index k = 0; k < FC_COUNT(names); k++) {
        const char *key = fc_format(params->pool, "tfn.%s", names[k]);
        if (!isnan(fc_params_real(params, key)))
            FC_TRY(hold(params, key, names[k], fc_params_real(params, key), s));
    }
    const fc_index count = list_of(params, "tfn.hold", ",", &items);
    for (fc_index k = 0; k < count; k++) {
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
    const fc_index count = list_of(params, "tfn.outputs", ", ", &words);
    for (fc_index k = 0; k < count; k++) {
        const int which = fc_word_index(FC_TFN_OUTPUTS "|all|none", words[k]);
        if (which < 0)
            return FC_REJECT(params, "tfn.outputs", "'%s' is none of %s", words[k], FC_TFN_OUTPUTS "|all|none");
        const bool all = which == FC_TFN_OUTPUT_COUNT;
        for (int i = 0; i < FC_TFN_OUTPUT_COUNT; i++)
            s->outputs[i] |= all || which == i;
    }
    return FC_OK;
}

fc_status fc_tfn_configure(fc_pool *pool, const fc_params *params, bool loads, fc_tfn_settings *s)
{
    *s = (fc_tfn_settings){.data_file = fc_params_text(params, "data.file"),
                           .latitude = fc_params_real(params, "tfn.latitude"),
                           .loads = loads,
                           .thinning = fc_params_real(params, "tfn.thin"),
                           .tolerance = fc_params_real(params, "fit.tolerance"),
                           .max_iterations = fc_params_integer(params, "fit.max_iterations"),
                           .lag_step = fc_params_real(params, "tfn.lag_step"),
                           .response_steps = fc_params_integer(params, "tfn.response_steps")};
    s->files[FC_TFN_OWN_MODEL] =
        (fc_tfn_file){"tfn.simulated", fc_params_text(params, "tfn.simulated"), .holds_heads = true};
    read_position_files(pool, params, s);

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
