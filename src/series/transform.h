/* Transforms of the data. Whatever the steps, together they are
 *
 *     z(t, i) = (g(x(t, i) + shift) - level_i · b(t)) / scale_i,
 *
 * where g is the identity, log or sqrt, and b(t) is 1 followed by the cosine and sine of each harmonic. */
#ifndef FC_SERIES_TRANSFORM_H
#define FC_SERIES_TRANSFORM_H

#include "series/network.h"

typedef enum {
    FC_STEP_LOG,
    FC_STEP_SQRT,
    FC_STEP_CENTER,
    FC_STEP_STANDARDIZE,
    FC_STEP_HARMONIC,
    FC_STEP_NONE
} fc_step;

/* The coefficients of some places. */
typedef struct {
    double *level;          /* places × terms; the first term is NaN at a site that had no data */
    double *scale;          /* places */
    double *level_variance; /* places: of level · b(t) where it was interpolated, else 0 */
} fc_site_transforms;

typedef struct {
    const char *text; /* the steps, as a list */
    fc_index step_count;
    fc_step *steps;
    fc_step curve; /* g: FC_STEP_LOG, FC_STEP_SQRT or FC_STEP_NONE */
    double shift;
    double period;  /* in time steps */
    fc_index terms; /* the length of b(t) */
    bool by_site;   /* whether any step estimates something */
    fc_site_transforms sites;
} fc_transform;

/* The section [transform]. */
extern const fc_key fc_transform_keys[];

fc_status fc_transform_configure(fc_pool *pool, const fc_params *params, const fc_calendar *calendar,
                                 fc_transform *transform);

/* Levels of zero and scales of one. */
fc_site_transforms fc_site_transforms_create(fc_pool *pool, const fc_transform *transform, fc_index count);

/* Collective. g(x + shift) of all values, by sites. Fails on the first outside the domain of g. */
fc_status fc_transform_bend(fc_pool *pool, const fc_transform *transform, const fc_network *network,
                            fc_panel *bent);

/* Collective. Estimates transform->sites from the given times of the bent values. */
fc_status fc_transform_fit(fc_pool *pool, fc_transform *transform, const fc_calendar *calendar,
                           const fc_panel *bent, fc_range times);

/* Turns bent values into z, in place. */
void fc_transform_apply(const fc_context *ctx, const fc_transform *transform, const fc_calendar *calendar,
                        fc_panel *bent);

/* b(t) for row t. */
void fc_transform_terms(const fc_transform *transform, const fc_calendar *calendar, fc_index t, double *terms);

/* A prediction in the data's own units. */
typedef struct {
    double mean, sd, signal_sd, lower, upper;
} fc_summary;

/* Undoes the transform at a place for a Gaussian z with the given mean, variance of the signal and variance of
 * the measurement error. `quantile` is the interval's half-width in standard deviations. The signal in the
 * data's units is the expected measurement given z's signal, so the two have the same mean. */
fc_summary fc_transform_undo(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                             const double *terms, double mean, double signal_variance, double noise_variance,
                             double quantile);

/* The group /transform of a result. `order[i]` is the stored position of site i. */
void fc_transform_write(const fc_transform *transform, fc_output *out);
fc_status fc_transform_load(const fc_input *in, fc_index stored_sites, fc_index count, const fc_local *order,
                            fc_transform *transform);

#endif
