/* A Kriged Kalman filter with values for all its parameters, and what is done with one. */
#ifndef FC_MODELS_KKF_FITTED_H
#define FC_MODELS_KKF_FITTED_H

#include "models/kkf/basis.h"
#include "statespace/small/observer.h"

typedef struct {
    fc_kkf_noise_kind kind;
    double *variance; /* of measurement, by station */
    double typical;   /* the same at other places */
    fc_covariogram covariogram;
} fc_kkf_noise;

/* NULL where a parameter was not estimated. */
typedef struct {
    double *transition, *covariance, *initial_mean, *noise_variance, *effect, *mixing;
    fc_index flat_directions; /* that the errors leave out (fc_em_covariance) */
} fc_kkf_errors;

typedef struct {
    const fc_sites *stations;
    fc_points points;
    fc_kkf_basis basis;
    fc_kkf_motion motion;
    fc_system system;
    double *mixing; /* basis width × visible: the γ of (4.13) and (4.14); NULL where the basis is the fields */
    double *fields; /* stations × visible */
    fc_kkf_noise noise;
    double *effect, *effect_variance; /* by station, or NULL; the variance is zero where a station has data */
    fc_kkf_errors errors;

    fc_index candidate_count; /* the numbers of fields that were tried, and their BIC */
    double *candidates, *candidate_bic;
} fc_kkf;

/* A copy whose parameters can change on their own. It shares the basis. */
fc_kkf fc_kkf_clone(fc_pool *pool, const fc_kkf *model);

/* out = basis values (count × width) times the mixing. */
void fc_kkf_mix(const fc_kkf *model, fc_index count, const double *values, double *out);

/* The model against a record. */
typedef struct {
    fc_layout layout;
    fc_filter *filter;
    fc_independent *independent; /* one of the two observers */
    fc_correlated *correlated;
    fc_grid *grid;
    double factored[FC_COVARIOGRAM_SIZE]; /* the parameters of the errors' covariance as last inverted */
    bool regular;
} fc_kkf_pass;

/* Collective. Serves any model of this one's sizes and kind of noise. */
fc_kkf_pass *fc_kkf_pass_create(fc_pool *pool, const fc_kkf *model, const fc_data *data);

/* Collective. Collapses and filters; the log-likelihood, or -infinity. */
double fc_kkf_pass_filter(fc_kkf_pass *pass, const fc_kkf *model);

/* Why a pass gave -infinity. */
fc_status fc_kkf_pass_failure(const fc_kkf_pass *pass, const fc_kkf *model);

/* ---- The operations of fc_model ---- */

fc_status fc_kkf_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted);
fc_status fc_kkf_check(fc_pool *pool, const void *settings, const fc_data *data);
fc_index fc_kkf_most_fields(const fc_kkf_settings *settings, fc_index stations, fc_index times);
double fc_kkf_memory(const void *settings, const fc_data *data, int ranks);
fc_cost fc_kkf_cost(const void *settings, const fc_data *data, int ranks);
void fc_kkf_save(const void *fitted, fc_output *out, fc_pool *pool);
fc_status fc_kkf_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                      const fc_local *order, void **fitted);
fc_status fc_kkf_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                           double *loglik);
fc_status fc_kkf_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction);
fc_status fc_kkf_save_states(void *posterior, fc_index times, fc_output *out, fc_pool *pool);
fc_status fc_kkf_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_kkf_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_kkf_load_state(const fc_input *in, const fc_scope *scope, void *fitted);
fc_status fc_kkf_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                          fc_panel *values);

#endif
