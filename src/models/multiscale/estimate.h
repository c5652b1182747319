/* Private to models/multiscale: the stages of a fit, which fit.c calls in turn. Tables of the record are times × stations, with
 * NaN in the gaps. Nothing here is collective. */
#ifndef FC_MODELS_MULTISCALE_ESTIMATE_H
#define FC_MODELS_MULTISCALE_ESTIMATE_H

#include "models/multiscale/fitted.h"

typedef struct {
    fc_index n;
    fc_timeline timeline;
    const double *values;
    const double *kernels; /* among the stations */
    double *counts;        /* of each station's values */
    bool *is_short;        /* a record too short for a normal of its own */
    double least_variance; /* far below the values' own, and above zero */
} fc_sample;

/* ---- Normals (normals.c) ---- */

/* Each station's normal from its own column of a table: stations × terms. A short record gets the others' cycle. */
double *fc_own_normals(fc_pool *pool, const fc_sample *sample, const double *table, fc_index terms);

/* What the departures from those normals say of them, under a model of the departures that is white in time. */
typedef struct {
    double *gradient;     /* of the log-likelihood by the coefficients, terms × stations */
    double *information;  /* its negative derivative, of order terms × stations */
    double *errors;       /* what the other stations leave of each value, in its standard deviations */
    double correlation;   /* of successive errors */
    double *independence; /* by term: the share by which the evidence counts, for that correlation */
} fc_normal_evidence;

/* The filter's record has the departures, each divided by its station's amplitude. */
fc_normal_evidence fc_normal_evidence_of(fc_pool *pool, const fc_sample *sample, fc_index terms, double period,
                                         const double *amplitude, fc_field_filter *filter);

/* Replaces the stations' own normals by their mean given all stations, and returns the covariance of the levels' errors. `leeway`,
 * stations × terms, is a variance that each coefficient has beyond the prior's. */
double *fc_pool_normals(fc_pool *pool, const fc_sample *sample, const fc_normal_evidence *evidence,
                        const double *amplitude, const double *leeway, fc_normals *normals);

/* ---- The size of the anomalies (spread.c) ---- */

/* Each station's standard deviation, measured against the other stations' at the same times. */
double *fc_amplitudes(fc_pool *pool, const fc_sample *sample, const double *anomalies);

/* The correlation of successive values, pooled over the stations. */
double fc_lag_correlation(const fc_sample *sample, const double *table);

/* The factor of the innovations' standard deviation at each phase, from standardised anomalies. */
double *fc_seasonal_spread(fc_pool *pool, const fc_sample *sample, const double *anomalies);

/* ---- Time scales (memories.c) ---- */

/* How the variance of two kinds of series divides among the white field and those with a memory. */
enum { FC_OWN_SERIES, FC_SHARED_SERIES, FC_SERIES_KINDS };
typedef struct {
    fc_index count;
    double time_scales[FC_MOST_MEMORIES];
    double shares[FC_SERIES_KINDS][1 + FC_MOST_MEMORIES];
} fc_memories;

/* From the variograms in time of the `errors` that the other stations leave, and of the anomalies themselves. */
fc_memories fc_choose_memories(const fc_context *ctx, const fc_multiscale_settings *settings,
                               const fc_sample *sample, const double *errors, const double *anomalies);

/* ---- Passes (passes.c) ---- */

/* The derivative of the log-likelihood by each field's covariance is (R - N) / 2. The tables are laid out as the covariance. */
typedef struct {
    double *R, *N;
    double *contrast; /* R - N of every other era, minus that of the rest: a sample of its noise */
    double loglik;    /* -infinity if a covariance is not positive definite */
} fc_score;

/* Over the stations that are `used`, or all for NULL. It is a stage of the journal. */
fc_score fc_take_pass(fc_pool *pool, const fc_fields *fields, const fc_field_record *record, const bool *used);

/* ---- Covariances (covariances.c), of anomalies that are divided by their amplitudes ---- */

/* The fields' covariograms, in which each station has a nugget of its own. */
typedef struct {
    fc_index n, count;
    const double *kernels;
    double sills[FC_MOST_FIELDS][FC_KERNELS];
    double *nuggets; /* fields × stations, as multiples of the nugget's sill */
} fc_covariograms;

/* Sets the first c->count covariances of `fields`. */
void fc_covariograms_apply(const fc_covariograms *c, const fc_fields *fields);

/* One step toward the maximum likelihood, from the score at those covariances. */
void fc_covariograms_improve(const fc_context *ctx, const fc_score *score, fc_covariograms *c);

/* Moves the covariances of the first `count` fields toward their modes under inverse-Wishart priors around `centre`. A field's prior
 * has the weight shrinkage[k]; where that is NaN, it is first chosen from the score. A `bold` step is twice as long. */
void fc_shrink_fields(const fc_context *ctx, const fc_score *score, const double *centre, bool bold,
                      fc_index count, double *shrinkage, const fc_fields *fields);

#endif
