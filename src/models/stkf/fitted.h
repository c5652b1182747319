/* A fitted model of either kind, and the steps that make and use it. */
#ifndef FC_MODELS_STKF_FITTED_H
#define FC_MODELS_STKF_FITTED_H

#include "models/stkf/settings.h"

/* What the likelihood depends on. */
typedef struct {
    fc_ar ar;
    fc_covariogram covariogram;
    double noise;
    double ar_error[FC_MOST_ORDER], noise_error;
} fc_stkf_parameters;

typedef struct {
    double order, loglik, aic;
} fc_stkf_candidate;

typedef struct {
    const fc_stkf_settings *settings;
    const fc_sites *stations;
    const fc_calendar *calendar;
    fc_points points;

    fc_stkf_parameters is;
    double mean, mean_error; /* the latter is NaN for a mean that is taken as known */
    fc_trend trend;          /* its frame is that of all points */
    double *trend_fields;    /* at the stations */
    double *trend_mean,
        *trend_covariance;     /* of the coefficients over the fit window: what is known of a time not seen */
    double empirical, *matrix; /* Q at the stations, if that weight is not zero */

    /* Once it has been advanced: the last values of the season, as far back as the autoregression reaches. By sites. */
    fc_panel past;
    fc_separable_state start; /* or in their place */
    double *shifted_start;    /* its mean, were the model's higher by its standard error */

    /* Of the fit; zeros after a load. */
    fc_variogram variogram;
    fc_index candidate_count, thin;
    fc_stkf_candidate *candidates;
    double values, average, spread; /* the count of the values, their mean and sd */

    /* The stations' space on the ranks of `pool`, once it is made. */
    fc_pool *pool;
    fc_space **space;
} fc_stkf;

/* Not collective. With the settings' parameters. */
fc_stkf *fc_stkf_create(fc_pool *pool, const fc_stkf_settings *settings, const fc_sites *stations,
                        const fc_calendar *calendar);

/* None of these is collective. They are of the covariogram, whatever the empirical weight. */
fc_geometry fc_stkf_geometry(const fc_stkf *model, const fc_covariogram *covariogram);
fc_law fc_stkf_law(const fc_stkf_parameters *parameters);
double fc_stkf_variance(const fc_stkf *model); /* of a measurement */
double fc_stkf_semivariance(const fc_stkf *model, double distance);

/* Of the model's past, if it has one, and then the given times. */
fc_separable_record *fc_stkf_record(fc_pool *pool, const fc_stkf *model, const fc_panel *values,
                                    fc_range times);
fc_status fc_stkf_singular(const fc_context *ctx, const fc_stkf *model);

/* ---- Estimation ---- */

/* Sets the mean and the variogram, and gives the autocovariances at lags 0 to the highest order that the data allow. */
fc_status fc_stkf_moments(fc_pool *pool, fc_stkf *model, const fc_data *data, double *autocovariance,
                          fc_range *orders);

/* The paper's estimates, given the noise. */
fc_stkf_parameters fc_stkf_by_moments(const fc_context *ctx, const fc_stkf *model, const double *autocovariance,
                                      fc_index order, double noise);

/* The likelihood as a function of the parameters, over any orders. */
typedef struct fc_stkf_likelihood fc_stkf_likelihood;
fc_stkf_likelihood *fc_stkf_likelihood_create(fc_pool *pool, const fc_stkf *model, const fc_data *data);
double fc_stkf_loglik(fc_stkf_likelihood *likelihood, const fc_stkf_parameters *parameters);
double fc_stkf_maximise(fc_stkf_likelihood *likelihood, const fc_em_controls *controls,
                        fc_stkf_parameters *parameters, fc_em_report *report);
fc_error_method fc_stkf_errors(fc_stkf_likelihood *likelihood, fc_error_method method,
                               fc_stkf_parameters *parameters);

/* Not collective. How many parameters are estimated. */
fc_index fc_stkf_free(const fc_stkf_settings *settings, fc_index order);

/* Sets the empirical weight and the matrix. */
fc_status fc_stkf_blend(fc_pool *pool, fc_stkf *model, const fc_data *data);

/* ---- The operations of models/model.h ---- */

fc_status fc_stkf_check(fc_pool *pool, const void *settings, const fc_data *data);
fc_status fc_stkf_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                      fc_fit_report *report, void **fitted);
fc_status fc_stkf_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                       const fc_local *order, void **fitted);
void fc_stkf_save(const void *fitted, fc_output *out, fc_pool *pool);

#endif
