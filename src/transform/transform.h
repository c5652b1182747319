/* Transforms of the data. A curve g (log, sqrt or Box-Cox) may come first; each later stage takes off a level
 * and divides by a scale, both of which may vary with site and time:
 *
 *     z = g(x + shift),        then stage by stage        z = (z - level(i, t)) / scale(i, t).
 *
 * The coefficients of a site are one row of a table. A function is collective only if it says so. */
#ifndef FC_TRANSFORM_TRANSFORM_H
#define FC_TRANSFORM_TRANSFORM_H

#include "transform/bounds.h"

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
    fc_range level, scale; /* the columns of its coefficients */
} fc_stage;

/* Both are places × width. A variance is zero unless its coefficient was interpolated from other sites. */
typedef struct {
    double *value, *variance;
} fc_site_transforms;

/* The years that have an effect, in no particular order, and their effects. */
typedef struct {
    fc_index count;
    double *year, *effect;
} fc_year_effects;

typedef struct {
    const char *text; /* the steps, as a list */
    fc_step curve;    /* or FC_STEP_NONE */
    double shift;
    fc_bounds bounds;
    fc_index stage_count;
    fc_stage *stages;
    fc_index width; /* the number of coefficients of a site */

    double period; /* in time steps */
    fc_index harmonics, seasons;
    bool by_date;  /* seasons are parts of the calendar year, not steps of the period */
    double origin; /* the position (fc_calendar_position) from which a trend is measured */

    /* For fitting only. */
    double lambda;       /* NaN to estimate it */
    bool by_skewness;    /* λ is chosen to leave no skewness, and not by the likelihood */
    bool borrow_seasons; /* a season with too few values is interpolated from other sites */

    fc_site_transforms sites;
    fc_year_effects years;
} fc_transform;

/* The section [transform]. */
extern const fc_key fc_transform_keys[];

/* Reads [transform] into a transform that is not yet fitted, with the steps that `key` lists. The word `same`
 * there means transform.steps without its curve and year effect. */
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

/* Collective. Fills in each NaN in one column of transform->sites from the column's other entries, of which
 * there is at least one. */
typedef void fc_transform_completer(const void *self, const fc_context *ctx, const fc_transform *transform,
                                    fc_index coefficient);

/* Collective. Estimates the coefficients and year effects from the given times. `complete` is called with
 * `self` for coefficients that a site's own values cannot give. A failure's message names no file. */
fc_status fc_transform_fit(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                           fc_transform_completer *complete, const void *self);

/* Collective. Fails on the first value outside the domain of the curve, in a message that names no file. */
fc_status fc_transform_check(const fc_context *ctx, const fc_transform *transform, const fc_network *network);

/* The transformed values at the given times, spread over the ranks as the network's are. If there is nothing to
 * do, this is the network's own panel. */
fc_panel fc_transform_apply(fc_pool *pool, const fc_transform *transform, const fc_network *network,
                            fc_range times);

/* The terms of the stages that depend on the time alone. */
typedef struct {
    fc_index season;
    int month;    /* from 0; set only for values that pile on a bound */
    double trend; /* steps since the transform's origin */
    double year_effect, year_variance;
    double *waves; /* 1, then the cosine and sine of each harmonic */
} fc_time_terms;

/* Allocates those terms. */
fc_time_terms fc_time_terms_create(fc_pool *pool, const fc_transform *transform);

/* Sets them for row t, which may lie past the calendar's end. */
void fc_time_terms_set(const fc_transform *transform, const fc_calendar *calendar, fc_index t,
                       fc_time_terms *terms);

/* All stages together: z = (g - level) / scale. The level has a `variance` if its coefficients were
 * interpolated, and a `year_variance` in a future year, whose effect is unknown. */
typedef struct {
    double level, scale, variance, year_variance;
} fc_affine;

/* The stages at one time, for row `place` of the coefficients `places`. */
fc_affine fc_transform_affine(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                              const fc_time_terms *terms);

/* g(x + shift) at a place. */
double fc_transform_curve(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                          double x);

/* reference × (1 + ((x / reference)^λ - 1) / λ), which for λ = 0 is reference × (1 + log(x / reference)). */
double fc_boxcox(double x, double lambda, double reference);

/* Undoes the transform at a place for a Gaussian z with the given mean, variance of the signal and variance of
 * the measurement error. `quantile` is the interval's half-width in standard deviations. The signal in the
 * data's units is the expected measurement given z's signal, so the two have the same mean. */
fc_summary fc_transform_undo(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                             const fc_time_terms *terms, double mean, double signal_variance,
                             double noise_variance, double quantile);

/* The probability that a measurement is above a threshold in the data's units, where z has that mean and
 * variance. */
double fc_transform_exceedance(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                               const fc_time_terms *terms, double mean, double variance, double threshold);

/* Writes the transform into a group of a result. That group, or one above it, must have the axis `site`. */
void fc_transform_write(const fc_transform *transform, fc_output *out, fc_pool *pool, const char *group);

/* Reads it back for `count` sites. The file has `stored_sites`, and site i is its site order[i]. */
fc_status fc_transform_load(const fc_input *in, const char *group, fc_index stored_sites, fc_index count,
                            const fc_local *order, fc_transform *transform);

/* ---- Bounds. These are collective. ---- */

/* Sets the bounds that the network's values show. Under a curve, values that are never negative stop at zero. */
void fc_transform_find_bounds(const fc_context *ctx, const fc_network *network, fc_transform *transform);

/* Applies data.lower and data.upper to the bounds that were found or loaded, and fails on a value beyond one
 * that is given as a number. */
fc_status fc_transform_set_bounds(const fc_context *ctx, const fc_params *params, const fc_network *network,
                                  fc_transform *transform);

/* After fc_transform_fit: finds from the given times whether values pile up on the lower bound, and in what
 * shape. With `follows_level`, the variances of a skewed quantity will grow with the predicted amount. */
void fc_transform_fit_pile(fc_pool *pool, const fc_network *network, fc_range times, bool follows_level,
                           fc_transform *transform);

/* ---- Year effects ---- */

/* Collective. Counts the years that have values in those times but no effect yet. With `keep`, their effects
 * are estimated and added to the transform. */
fc_index fc_year_effects_add(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                             bool keep);

#endif
