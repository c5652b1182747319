/* Transforms of the data. A curve g (log, sqrt or Box-Cox) may come first; each later stage takes off a level and divides
 * by a scale, both of which may vary with site and time:
 *
 *     z = g(x + shift),        then stage by stage        z = (z - level(i, t)) / scale(i, t).
 *
 * All that is estimated for a site is one row of a table of coefficients. */
#ifndef FC_TRANSFORM_TRANSFORM_H
#define FC_TRANSFORM_TRANSFORM_H

#include "series/network.h"

#define FC_STEPS "log|sqrt|boxcox|center|standardize|harmonic|seasonal|detrend|year_effect|none"
typedef enum {
    FC_STEP_LOG,
    FC_STEP_SQRT,
    FC_STEP_BOXCOX, /* m (1 + ((x / m)^λ - 1) / λ); λ and the geometric mean m are the first two coefficients */
    FC_STEP_CENTER,
    FC_STEP_STANDARDIZE,
    FC_STEP_HARMONIC,
    FC_STEP_SEASONAL,
    FC_STEP_DETREND,
    FC_STEP_YEAR_EFFECT, /* the same at all sites, and so without coefficients */
    FC_STEP_NONE
} fc_step;

typedef struct {
    fc_step step;
    fc_range level, scale; /* its coefficients */
} fc_stage;

/* Places × coefficients. A variance is zero unless its coefficient was interpolated from other sites. */
typedef struct {
    double *value, *variance;
} fc_site_transforms;

typedef struct {
    fc_index count;
    double *year, *effect;
} fc_year_effects;

typedef struct {
    const char *text; /* the steps, as a list */
    fc_step curve;    /* or FC_STEP_NONE */
    double shift;
    bool bounded; /* no measurement is below `lower`, and predictions are cut off there */
    double lower;
    fc_index stage_count;
    fc_stage *stages;
    fc_index width; /* coefficients a site */

    double period; /* in time steps */
    fc_index harmonics, seasons;
    bool by_date;  /* seasons are parts of the calendar year, not steps of the period */
    double origin; /* the position (fc_calendar_position) from which a trend is measured */

    /* For fitting only. */
    double lambda; /* NaN to estimate it */
    bool by_skewness, borrow_seasons;

    fc_site_transforms sites;
    fc_year_effects years;
} fc_transform;

/* The section [transform]. */
extern const fc_key fc_transform_keys[];

/* With the steps in the given key. The word `same` there means transform.steps without its curve and year effect. */
fc_status fc_transform_configure(fc_pool *pool, const fc_params *params, const char *key,
                                 const fc_calendar *calendar, fc_transform *transform);

/* Whether a list of steps has harmonic or seasonal. */
bool fc_steps_have_cycle(const char *steps);

static inline bool fc_transform_is_none(const fc_transform *transform)
{
    return transform->stage_count == 0 && transform->curve == FC_STEP_NONE;
}

static inline bool fc_transform_has_years(const fc_transform *transform)
{
    return transform->stage_count > 0 &&
           transform->stages[transform->stage_count - 1].step == FC_STEP_YEAR_EFFECT;
}

/* Whether a coefficient is positive by nature, and so is interpolated by its logarithm. */
bool fc_transform_is_scale(const fc_transform *transform, fc_index coefficient);

/* Collective. Gives values to the NaN in one column of transform->sites, some of whose entries are not NaN. */
typedef void fc_transform_completer(const void *self, const fc_context *ctx, const fc_transform *transform,
                                    fc_index coefficient);

/* Collective. Estimates transform->sites from the given times. A failure's message names no file. */
fc_status fc_transform_fit(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                           fc_transform_completer *complete, const void *self);

/* Collective. Fails on the first value outside the domain of the curve, in a message that names no file. */
fc_status fc_transform_check(const fc_context *ctx, const fc_transform *transform, const fc_network *network);

/* The given times of the network's values, transformed; the same panel if there is nothing to do. */
fc_panel fc_transform_apply(fc_pool *pool, const fc_transform *transform, const fc_network *network,
                            fc_range times);

/* What the stages need to know of one time. */
typedef struct {
    fc_index season;
    double trend, year_effect, year_variance;
    double *waves; /* 1, then the cosine and sine of each harmonic */
} fc_moment;

fc_moment fc_moment_create(fc_pool *pool, const fc_transform *transform);
void fc_moment_set(const fc_transform *transform, const fc_calendar *calendar, fc_index t, fc_moment *moment);

/* All stages as one: z = (g - level) / scale. The level has a variance from interpolation, and one in a year to come. */
typedef struct {
    double level, scale, variance, year_variance;
} fc_affine;

fc_affine fc_transform_affine(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                              const fc_moment *moment);

/* g(x + shift) at a place. */
double fc_transform_bend(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                         double x);

/* The Box-Cox curve. */
double fc_boxcox(double x, double lambda, double reference);

/* A prediction in the data's own units. */
typedef struct {
    double mean, sd, signal_sd, lower, upper;
} fc_summary;

/* Undoes the transform at a place for a Gaussian z with the given mean, variance of the signal and variance of the
 * measurement error. `quantile` is the interval's half-width in standard deviations. The signal in the data's units is
 * the expected measurement given z's signal, so the two have the same mean. */
fc_summary fc_transform_undo(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                             const fc_moment *moment, double mean, double signal_variance,
                             double noise_variance, double quantile);

/* The probability that a measurement is above a threshold in the data's units, where z has that mean and variance. */
double fc_transform_exceedance(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                               const fc_moment *moment, double mean, double variance, double threshold);

/* A group of a result that has, or lies below, an axis `site`. `order[i]` is the stored position of site i. */
void fc_transform_write(const fc_transform *transform, fc_output *out, fc_pool *pool, const char *group);
fc_status fc_transform_load(const fc_input *in, const char *group, fc_index stored_sites, fc_index count,
                            const fc_local *order, fc_transform *transform);

/* ---- The lower bound (transform_bound.c) ---- */

/* Collective. Whether no value is negative, and some are zero or a curve is to be taken of them. */
bool fc_stops_at_zero(const fc_context *ctx, const fc_panel *values, bool has_curve);

/* Collective. By data.lower, which if it is unset is auto for a model that `seeks` a bound, and else none. Fails on a value below
 * a given bound. */
fc_status fc_transform_set_bound(const fc_context *ctx, const fc_params *params, const fc_network *network,
                                 bool seeks, fc_transform *transform);

/* Cuts off at the bound a summary whose Gaussian has that mean and sd on the scale of the curve. */
fc_summary fc_transform_censor(const fc_transform *transform, double mean, double sd, fc_summary s);

/* ---- Year effects ---- */

/* Collective. Counts the years that have values in those times, but no effect yet; with `keep` it gives them theirs. */
fc_index fc_year_effects_add(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                             bool keep);

void fc_year_effect_at(const fc_year_effects *years, const fc_calendar *calendar, fc_index t,
                       fc_moment *moment);
void fc_year_effects_write(const fc_year_effects *years, fc_output *out, fc_pool *pool, const char *group);
fc_status fc_year_effects_load(const fc_input *in, const char *group, fc_year_effects *years);

#endif
