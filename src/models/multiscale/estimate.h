/* Private to models/multiscale: the stages of a fit, which fit.c calls in turn. Tables of the record are times
 * × stations, with NaN in the gaps. Nothing here is collective. */
#ifndef FC_MODELS_MULTISCALE_ESTIMATE_H
#define FC_MODELS_MULTISCALE_ESTIMATE_H

#include "models/multiscale/fitted.h"

/* The data of the fit window. */
typedef struct {
    fc_index n; /* stations */
    fc_timeline timeline;
    const double *values;
    const double *kernels; /* among the stations: kernels × n × n */
    double *counts;        /* by station: the number of its values */
    bool *is_short;        /* by station: it has too few values for a normal of its own */
    double least_variance; /* a positive lower bound for variances, far below that of the values */
} fc_sample;

/* ---- Normals (normals.c) ---- */

/* Fits each station's normal to its own column of a table by least squares, and returns the coefficients as
 * stations × terms. A short record gets its own level and the cycle of all stations. */
double *fc_own_normals(fc_pool *pool, const fc_sample *sample, const double *table, fc_index terms);

/* The log-likelihood of the normals' coefficients about their current values, if the anomalies are white in
 * time. */
typedef struct {
    double *gradient;    /* terms × stations */
    double *information; /* minus the Hessian, of order terms × stations */
    double *errors;      /* each value's standardised error when predicted from the other stations */
    double correlation;  /* of successive errors */
    double *efficiency;  /* by term: the factor by which that correlation changes the information */
} fc_normal_likelihood;

/* Computes that in one pass of `filter`, whose record must be the anomalies divided by their amplitudes. */
fc_normal_likelihood fc_normal_likelihood_of(fc_pool *pool, const fc_sample *sample, fc_index terms,
                                             double period, const double *amplitude, fc_field_filter *filter);

/* Fits a spatial prior to the stations' own normals, and replaces them by their posterior means.
 * `extra_variance`, stations × terms, is added to the prior's diagonal. Returns the posterior covariance of the
 * levels, n × n. */
double *fc_joint_normals(fc_pool *pool, const fc_sample *sample, const fc_normal_likelihood *likelihood,
                         const double *amplitude, const double *extra_variance, fc_normals *normals);

/* ---- The size of the anomalies (spread.c) ---- */

/* Each station's amplitude: the standard deviation of its anomalies, corrected for how variable all stations
 * were at the times of its record. */
double *fc_amplitudes(fc_pool *pool, const fc_sample *sample, const double *anomalies);

/* The correlation of successive values, pooled over the stations. */
double fc_lag_correlation(const fc_sample *sample, const double *table);

/* By phase: the factor for the innovations' standard deviation. The anomalies must be divided by their
 * amplitudes. */
double *fc_seasonal_spread(fc_pool *pool, const fc_sample *sample, const double *anomalies);

/* ---- Time scales (time_scales.c) ---- */

/* The two kinds of series: a station's errors when predicted from the others, and its anomalies. */
enum { FC_OWN_SERIES, FC_SHARED_SERIES, FC_SERIES_KINDS };

typedef struct {
    fc_index count; /* of the fields with a memory */
    double time_scales[FC_MOST_MEMORIES];
    double shares[FC_SERIES_KINDS]
                 [1 + FC_MOST_MEMORIES]; /* of the variance, by field; the white one is first */
} fc_time_scales;

/* Fits the shares, and the time scales unless the settings give them, to the variograms in time of the two
 * tables. */
fc_time_scales fc_choose_time_scales(const fc_context *ctx, const fc_multiscale_settings *settings,
                                     const fc_sample *sample, const double *errors, const double *anomalies);

/* ---- Passes (passes.c) ---- */

/* The score: the gradient of the log-likelihood with respect to each field's covariance is (R - N) / 2. The
 * tables have the layout of fc_fields.covariance. */
typedef struct {
    double *R, *N;
    double *contrast; /* R - N summed over the eras with alternating signs, which leaves only its noise */
    double loglik;    /* -infinity if a covariance is not positive definite */
} fc_score;

/* Computes the score in one pass of the smoother. `used` says by station which take part, and NULL means all.
 * The pass is a stage of the checkpoint. */
fc_score fc_score_pass(fc_pool *pool, const fc_fields *fields, const fc_field_record *record, const bool *used);

/* ---- Covariances (covariances.c), of anomalies that are divided by their amplitudes ---- */

/* The fields' covariograms, in which each station has a nugget of its own. */
typedef struct {
    fc_index n, count; /* of the stations, and of the fields */
    const double *kernels;
    double sills[FC_MOST_FIELDS][FC_KERNELS];
    double *nuggets; /* fields × stations, as multiples of the nugget's sill */
} fc_covariograms;

/* Sets the first c->count covariances of `fields` to the covariograms. */
void fc_covariograms_apply(const fc_covariograms *c, const fc_fields *fields);

/* Takes the sills and nuggets one step toward their maximum likelihood. `score` must be that at the
 * covariograms. */
void fc_covariograms_update(const fc_context *ctx, const fc_score *score, fc_covariograms *c);

/* Takes the covariances of the first `count` fields one step toward their posterior modes, under
 * inverse-Wishart priors about `centre`. Field k's prior has the weight shrinkage[k]; if that is NaN, it is
 * first chosen from the score. A `doubled` step is twice as long, and may overshoot. */
void fc_shrink_fields(const fc_context *ctx, const fc_score *score, const double *centre, bool doubled,
                      fc_index count, double *shrinkage, const fc_fields *fields);

#endif
