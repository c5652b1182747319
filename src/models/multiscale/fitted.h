/* Private to models/multiscale. The functions without a comment are the operations of models/model.h. */
#ifndef FC_MODELS_MULTISCALE_FITTED_H
#define FC_MODELS_MULTISCALE_FITTED_H

#include "models/multiscale/kernels.h"
#include "models/multiscale/multiscale.h"
#include "statespace/fields/fields.h"

/* The fields are a white one, those with a memory, and the level. */
enum { FC_MOST_MEMORIES = FC_MOST_FIELDS - 2 };

/* What varies through the cycle without being a normal is given at so many phases, and is linear between them. */
enum { FC_PHASES = 12 };

/* Each station's normal has at most 1 + 2 × this many coefficients. */
enum { FC_MOST_HARMONICS = 12 };

typedef struct {
    fc_index memory_count; /* negative to choose the time scales */
    double time_scales[FC_MOST_MEMORIES];
    double shrinkage;      /* ν; NaN to choose it, and infinite for the covariogram alone */
    const char *elevation; /* the covariate, or NULL */
    fc_index harmonics;
    double period; /* in steps; NaN if nothing follows a cycle */
    fc_index
        removed_terms; /* the first so many terms of each station's own normal are already taken off by the transform */
    double floor; /* or NaN */
    bool seasonal_spread, adaptive, coupled;
} fc_multiscale_settings;

/* The normal of station i is Σ_j coefficients[i][j] x_j(t), where x is 1 and then the cosine and sine of each harmonic. Over
 * space, coefficient j is a field with the mean centres[j] and the covariogram sills[j]. */
typedef struct {
    fc_index terms;
    double *coefficients;    /* stations × terms */
    double *centres, *sills; /* terms, and terms × kernels */
    double *
        cycle_variance; /* the error variance of the harmonics' sum, stations × phases; NULL without harmonics */
} fc_normals;

typedef struct {
    const fc_sites *stations;
    const fc_calendar *calendar;
    const char *elevation; /* the covariate, or NULL */
    fc_terrain terrain;
    double period, floor; /* each may be NaN */
    fc_normals normals;

    /* Each covariance was shrunk, with the weight `shrinkage`, toward amplitude_i amplitude_j Σ_b sills_b G_b(i, j). The field of
     * the levels' errors, if there is one, comes last and has neither. */
    fc_fields fields;
    double *amplitude;
    double sills[FC_MOST_FIELDS][FC_KERNELS], shrinkage[FC_MOST_FIELDS];
    double *spread; /* the factor of the innovations' sd, by phase; or NULL */

    const fc_field_state
        *start; /* before the first time of the data, or NULL for the stationary distribution */
} fc_multiscale;

extern const fc_key fc_multiscale_keys[];

fc_status fc_multiscale_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope,
                                  void **settings);

/* A covariate of some places; NULL if `name` is NULL, or they have no such numbers. */
const double *fc_multiscale_elevation(const fc_sites *places, const char *name);

/* ---- The record (record.c). Only the first is collective. ---- */

/* The values of `data`, times × stations, on every rank. */
double *fc_multiscale_values(fc_pool *pool, const fc_data *data);

/* Where each of some times lies in the cycle, from 0 up to 1; and whether a season opens with it. */
typedef struct {
    fc_index count;
    double *phase;
    bool *restarts;
} fc_timeline;

fc_timeline fc_timeline_create(fc_pool *pool, const fc_calendar *calendar, fc_range times, double period);

/* The terms x(t) of a normal, times × terms. */
double *fc_timeline_terms(fc_pool *pool, const fc_timeline *timeline, fc_index terms);

/* The weights that interpolate between the FC_PHASES phases, times × phases. */
double *fc_timeline_weights(fc_pool *pool, const fc_timeline *timeline);

/* The normals at the stations, times × stations. */
double *fc_multiscale_normals(fc_pool *pool, const fc_multiscale *model, const fc_timeline *timeline);

/* What the filter takes, for the given departures from the normals. */
fc_field_record fc_multiscale_record(fc_pool *pool, const fc_multiscale *model, const fc_timeline *timeline,
                                     const double *anomalies);

/* A prediction's variance, as the floor limits it: where no snow is expected, little can lie. */
double fc_multiscale_variance(const fc_multiscale *model, double amplitude, double mean, double variance);

/* ---- Operations ---- */

fc_status fc_multiscale_check(fc_pool *pool, const void *settings, const fc_data *data);
fc_status fc_multiscale_fit(fc_pool *pool, const void *settings, const fc_data *data,
                            const fc_fit_options *options, fc_fit_report *report, void **fitted);

typedef struct {
    fc_pool *pool;
    const fc_multiscale *model;
    fc_timeline timeline;
    double *values, *normals; /* times × stations */
    fc_field_record record;
    fc_field_filter *filter;

    fc_field_moments fills; /* of the anomalies at the first `filled` stations */
    fc_index filled;
} fc_multiscale_posterior;

fc_status fc_multiscale_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                                  double *loglik);
fc_status fc_multiscale_predict(fc_pool *pool, void *posterior, const fc_request *request,
                                fc_prediction *prediction);
fc_status fc_multiscale_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_multiscale_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                                 fc_panel *values);

/* Not collective (map.c). The moments at some targets, and at the times of a request; the tables are times × targets. */
void fc_multiscale_map(const fc_multiscale_posterior *posterior, const fc_sites *targets,
                       const fc_request *request, fc_field_moments out);

void fc_multiscale_save(const void *fitted, fc_output *out, fc_pool *pool);
fc_status fc_multiscale_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                             const fc_local *order, void **fitted);
fc_status fc_multiscale_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_multiscale_load_state(const fc_input *in, const fc_scope *scope, void *fitted);

#endif
