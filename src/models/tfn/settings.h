/* The transfer function-noise model of von Asmuth and Bierkens (2005), "the paper", whose equation numbers are
 * cited throughout this folder:
 *
 *     head(t) = base + Σ gain × (response ∗ stress)(t) + noise(t)
 *
 * Each term of the sum is a *part*. The head without the noise is the *simulation*, and the noise is an
 * Ornstein-Uhlenbeck process. A *form* is one choice of recharge model, responses and noise.
 *
 * This header has the settings, and the numbering of inputs, choices and parameters. Nothing here is
 * collective. */
#ifndef FC_MODELS_TFN_SETTINGS_H
#define FC_MODELS_TFN_SETTINGS_H

#include "models/model.h"
#include "readers/bins.h"
#include "series/resample.h"

enum { FC_TFN_MOST_PARTS = 12 };

/* What drives a part. Recharge, if there is any, is part 0. */
typedef enum {
    FC_TFN_RECHARGE_PART,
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

/* The *inputs* are the series that drive a well: three of weather, and then FC_TFN_WEATHER + p for part p.
 * Recharge and a trend leave theirs empty. The last input is tfn.simulated: heads from the user's own model. */
enum {
    FC_TFN_RAIN,
    FC_TFN_EVAPORATION,
    FC_TFN_TEMPERATURE,
    FC_TFN_WEATHER,
    FC_TFN_STRESSES = FC_TFN_WEATHER + FC_TFN_MOST_PARTS,
    FC_TFN_OWN_MODEL = FC_TFN_STRESSES,
    FC_TFN_INPUTS
};

/* Where an input comes from. */
typedef struct {
    const char *key;
    const char *text; /* `file` or `file:column`; NULL if the input is not used */
    fc_resampling how;
    bool holds_heads; /* so each well needs a column of its own, whose values hold at their stamps */
    bool at_start;    /* a value is stamped with the start of its interval */
} fc_tfn_file;

/* A form is an array of these *choices*, in which FC_TFN_RESPONSE + p is the response of part p. Each holds one
 * of the words below; snow and drains hold 0 or 1. Only in the settings may a choice be FC_TFN_AUTO. */
enum {
    FC_TFN_RECHARGE,
    FC_TFN_SNOW,
    FC_TFN_DRAINS, /* tfn.threshold */
    FC_TFN_NOISE,
    FC_TFN_NOISE_FIT,
    FC_TFN_RESPONSE,
    FC_TFN_CHOICES = FC_TFN_RESPONSE + FC_TFN_MOST_PARTS
};
enum { FC_TFN_AUTO = -1 };
#define FC_TFN_RECHARGES "linear|root_zone|root_zone_uptake"
enum { FC_TFN_LINEAR, FC_TFN_ROOT_ZONE, FC_TFN_ROOT_ZONE_UPTAKE };
#define FC_TFN_NOISES "ou|ou_white|none"
enum { FC_TFN_OU, FC_TFN_OU_WHITE, FC_TFN_NO_NOISE };
#define FC_TFN_NOISE_FITS "joint|afterwards"
enum { FC_TFN_JOINT, FC_TFN_AFTERWARDS };
#define FC_TFN_RESPONSE_WORDS "gamma|exponential|hantush|double|double_gamma"
enum { FC_TFN_GAMMA, FC_TFN_EXPONENTIAL, FC_TFN_HANTUSH, FC_TFN_DOUBLE, FC_TFN_DOUBLE_GAMMA };

/* The parameters are numbered alike in every form: first the FC_TFN_COMMON ones that a well has once, and then
 * FC_TFN_SLOTS *slots* for each part. The tables in parameters.c say what each means. */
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

/* The parameter in a slot of a part. */
static inline int fc_tfn_slot(int part, int slot)
{
    return FC_TFN_COMMON + part * FC_TFN_SLOTS + slot;
}

/* The slot of a parameter; -1 for a common one. */
static inline int fc_tfn_slot_of(int parameter)
{
    return parameter < FC_TFN_COMMON ? -1 : (parameter - FC_TFN_COMMON) % FC_TFN_SLOTS;
}

static inline bool fc_tfn_is_of_noise(int parameter)
{
    return parameter >= FC_TFN_DECAY && parameter < FC_TFN_COMMON;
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
    fc_tfn_file files[FC_TFN_INPUTS], ensembles[FC_TFN_WEATHER];
    double millimetres[2]; /* in a unit of rain and of evaporation; NaN to guess from their means */
    double latitude;       /* NaN for each well's own */
    fc_stamp step;         /* of the simulation, in seconds */
    fc_bins bins;          /* a head is the mean over its bin, unless their step is 0 */

    const char *data_file;       /* for messages */
    const char **position_files; /* where to look for the stations' positions, in order */
    fc_index position_file_count;
    bool stamping_given; /* tfn.stamped_at_start is set */

    int choices[FC_TFN_CHOICES];
    double given[FC_TFN_PARAMETERS]; /* the value to hold a parameter at; NaN to estimate it */
    bool by_likelihood;              /* the variance is searched for, and not profiled out */
    bool checks_joint; /* tfn.noise_fit is unset, and is joint unless that spoils the simulation */
    bool loads;        /* the models come from a result */
    double thinning;   /* the least interval between the heads that are fitted, in days */
    double tolerance;
    fc_index max_iterations;

    bool outputs[FC_TFN_OUTPUT_COUNT];
    double lag_step; /* in days; NaN for each well's median interval */
    fc_index response_steps;
} fc_tfn_settings;

/* ---- settings.c ---- */

extern const fc_key fc_tfn_keys[];

/* Reads [tfn]. With `loads` the choices are auto, since a stored model may have any form that the inputs
 * allow. */
fc_status fc_tfn_configure(fc_pool *pool, const fc_params *params, bool loads, fc_tfn_settings *settings);

/* ---- parameters.c ---- */

/* The words of a choice, as "a|b"; how many there are; and the name of the choice in keys and results. */
const char *fc_tfn_choice_words(int choice);
int fc_tfn_word_count(int choice);
const char *fc_tfn_choice_name(fc_pool *pool, const fc_tfn_settings *settings, int choice);

/* The response of a part for which none is asked. */
int fc_tfn_usual_response(fc_tfn_kind kind);

/* Fills `choices` with the settings' form, in which the default word replaces each auto. Returns whether any
 * did. */
bool fc_tfn_first_form(const fc_tfn_settings *settings, int *choices);

/* Where and how the optimiser searches for a parameter. */
typedef struct {
    double start, low, high;
    bool logarithmic; /* its steps are taken in the logarithm */
    bool linear;      /* the simulation is linear in it, unless there is a threshold */
} fc_tfn_domain;

/* The name of a parameter in results and in tfn.hold, such as river_gain, and its description there. */
const char *fc_tfn_parameter_name(fc_pool *pool, const fc_tfn_settings *settings, int parameter);
const char *fc_tfn_parameter_meaning(int parameter);

/* Whether the form `choices` has the parameter. Where a choice is auto: whether it may come to have it. */
bool fc_tfn_has(const fc_tfn_settings *settings, const int *choices, int parameter);

/* The domain of a parameter that the form has. */
fc_tfn_domain fc_tfn_domain_of(const fc_tfn_settings *settings, const int *choices, int parameter);

/* Whether the model can be computed with a value that is held or loaded, which may lie well outside that
 * domain. */
bool fc_tfn_is_valid(const fc_tfn_settings *settings, const int *choices, int parameter, double value);

#endif
