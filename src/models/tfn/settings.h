/* The transfer function-noise model of von Asmuth and Bierkens (2005): a well's head is a base, plus its responses to stresses, plus
 * Ornstein-Uhlenbeck noise. This is what a run asks of it. */
#ifndef FC_MODELS_TFN_SETTINGS_H
#define FC_MODELS_TFN_SETTINGS_H

#include "models/model.h"
#include "readers/bins.h"
#include "series/resample.h"

enum { FC_TFN_MOST_PARTS = 12 };

/* A part of the head. Recharge, if there is any, is the first. */
typedef enum {
    FC_TFN_RECHARGED,
    FC_TFN_RIVER,
    FC_TFN_PUMPING,
    FC_TFN_OTHER,
    FC_TFN_STEP,
    FC_TFN_TREND
} fc_tfn_kind;

typedef struct {
    fc_tfn_kind kind;
    const char *name;
    fc_stamp date; /* of a step */
} fc_tfn_part;

/* The series that drive a well: the weather, and then one for each part. */
enum {
    FC_TFN_RAIN,
    FC_TFN_EVAPORATION,
    FC_TFN_TEMPERATURE,
    FC_TFN_WEATHER,
    FC_TFN_INPUTS = FC_TFN_WEATHER + FC_TFN_MOST_PARTS
};

typedef struct {
    const char *key, *text; /* the latter is `file` or `file:column`, or NULL */
    fc_resampling how;
    bool exact;    /* it holds heads, each well's own */
    bool at_start; /* a value is stamped with the start of its interval */
} fc_tfn_file;

/* A model's form is a word from each of these lists, with a response for each part. */
enum {
    FC_TFN_RECHARGE,
    FC_TFN_SNOW,
    FC_TFN_DRAINS,
    FC_TFN_NOISE,
    FC_TFN_NOISE_FIT,
    FC_TFN_RESPONSE,
    FC_TFN_CHOICES = FC_TFN_RESPONSE + FC_TFN_MOST_PARTS
};
enum { FC_TFN_AUTO = -1 };
enum { FC_TFN_LINEAR, FC_TFN_ROOT_ZONE, FC_TFN_ROOT_ZONE_UPTAKE };
enum { FC_TFN_OU, FC_TFN_OU_WHITE, FC_TFN_NO_NOISE };
enum { FC_TFN_JOINT, FC_TFN_AFTERWARDS };
enum { FC_TFN_GAMMA, FC_TFN_EXPONENTIAL, FC_TFN_HANTUSH, FC_TFN_DOUBLE, FC_TFN_DOUBLE_GAMMA };

/* The parameters: those of the well, and then the slots of each part. */
enum {
    FC_TFN_BASE,
    FC_TFN_FACTOR,
    FC_TFN_CAPACITY,
    FC_TFN_CONDUCTIVITY,
    FC_TFN_EXPONENT,
    FC_TFN_UPTAKE,
    FC_TFN_SNOW_TEMPERATURE,
    FC_TFN_MELT_RATE,
    FC_TFN_THRESHOLD,
    FC_TFN_DRAINED,
    FC_TFN_DECAY,
    FC_TFN_NOISE_RATIO,
    FC_TFN_VARIANCE,
    FC_TFN_COMMON
};
enum {
    FC_TFN_GAIN,
    FC_TFN_SHAPE,
    FC_TFN_SCALE,
    FC_TFN_SECOND_SHARE,
    FC_TFN_SECOND_SHAPE,
    FC_TFN_SECOND_SCALE,
    FC_TFN_REFERENCE,
    FC_TFN_SLOTS
};
enum { FC_TFN_PARAMETERS = FC_TFN_COMMON + FC_TFN_MOST_PARTS * FC_TFN_SLOTS };

static inline int fc_tfn_slot(int part, int slot)
{
    return FC_TFN_COMMON + part * FC_TFN_SLOTS + slot;
}

#define FC_TFN_OUTPUTS "simulation|smooth|onestep|contributions|responses|checks"
enum {
    FC_TFN_SIMULATION,
    FC_TFN_SMOOTH,
    FC_TFN_ONESTEP,
    FC_TFN_CONTRIBUTIONS,
    FC_TFN_RESPONSES,
    FC_TFN_CHECKS,
    FC_TFN_OUTPUT_COUNT
};

typedef struct {
    int part_count;
    fc_tfn_part parts[FC_TFN_MOST_PARTS];
    fc_tfn_file files[FC_TFN_INPUTS], ensembles[FC_TFN_WEATHER], simulated;
    double millimetres[2]; /* in a unit of rain and of evaporation; NaN to tell from their means */
    double latitude;       /* or NaN */
    fc_stamp step;
    fc_bins bins; /* a head is the mean over its bin, unless their step is 0 */

    int choices[FC_TFN_CHOICES];
    double given[FC_TFN_PARAMETERS]; /* NaN to estimate one */
    bool by_likelihood, loads;
    double thinning; /* days */
    double tolerance;
    fc_index max_iterations;

    bool outputs[FC_TFN_OUTPUT_COUNT];
    double lag_step; /* days, or NaN */
    fc_index response_steps;
} fc_tfn_settings;

extern const fc_model fc_tfn_model;

/* Not collective. A model that is to be loaded may have any form. */
fc_status fc_tfn_configure(fc_pool *pool, const fc_params *params, bool loads, fc_tfn_settings *settings);

/* The words of a choice, as "a|b", and its name in a result. */
const char *fc_tfn_words(int choice);
const char *fc_tfn_choice_name(fc_pool *pool, const fc_tfn_settings *settings, int choice);

/* ---- parameters.c ---- */

int fc_tfn_usual_response(fc_tfn_kind kind);

/* The settings' form, with the usual word for each auto. Returns whether there was one. */
bool fc_tfn_first_form(const fc_tfn_settings *settings, int *choices);

typedef struct {
    double start, low, high;
    bool logarithmic; /* in the search */
    bool linear;      /* the head is so in it, without a threshold */
} fc_tfn_range;

const char *fc_tfn_parameter_name(fc_pool *pool, const fc_tfn_settings *settings, int parameter);
const char *fc_tfn_parameter_meaning(int parameter);

/* Whether a model of that form has the parameter; where a choice is auto, whether it may have it. */
bool fc_tfn_has(const fc_tfn_settings *settings, const int *choices, int parameter);
fc_tfn_range fc_tfn_range_of(const fc_tfn_settings *settings, const int *choices, int parameter);

/* Whether the model can be computed at a value, which may lie well outside that range. */
bool fc_tfn_is_valid(const fc_tfn_settings *settings, const int *choices, int parameter, double value);

static inline bool fc_tfn_is_of_noise(int parameter)
{
    return parameter >= FC_TFN_DECAY && parameter < FC_TFN_COMMON;
}

#endif
