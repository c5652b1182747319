/* Estimation: step 2 of the paper's algorithms as a problem for the EM driver, and the steps around it. Every
 * function is collective. */
#ifndef FC_MODELS_KKF_ESTIMATE_H
#define FC_MODELS_KKF_ESTIMATE_H

#include "models/kkf/dynamics.h"
#include "models/kkf/noise.h"

/* What all stages of one fit share. */
typedef struct {
    const fc_kkf_settings *settings;
    const fc_data *data;
    fc_column_moments moments; /* of the stations, over the fit window */
    double observations;
    double unit; /* a typical station's standard deviation */
    const fc_grid *grid;
} fc_kkf_task;

/* Fails if the data do not vary. */
fc_status fc_kkf_task_create(fc_pool *pool, const fc_kkf_settings *settings, const fc_data *data,
                             fc_kkf_task *task);

/* The parameters are those of the dynamics, of the noise, the site effects and the mixing, in this order. */
typedef struct {
    const fc_kkf_task *task;
    fc_kkf *model;
    fc_kkf_pass *pass;
    fc_kkf_motion_map motion;
    fc_kkf_noise_map noise;
    fc_range effects, mixing; /* among the parameters */
    fc_local *effect_sites;
    double *basis_inverse, *moment_inverse; /* the two factors of the mixing's inverse information */
    fc_em_problem problem;
    fc_index parameters; /* those of the problem that are not redundant */
    double *theta;
} fc_kkf_estimator;

fc_kkf_estimator *fc_kkf_estimator_create(fc_pool *pool, const fc_kkf_task *task, const fc_kkf_dynamics *form,
                                          fc_kkf *model);

/* Sets `theta` from the model. */
void fc_kkf_estimator_pack(fc_kkf_estimator *estimator);

/* Climbs from the model as it stands, and leaves it at the top. */
fc_status fc_kkf_estimator_run(fc_kkf_estimator *estimator, const fc_em_controls *controls,
                               fc_em_report *report, double *loglik);

/* A few quiet iterations, enough to compare models. Gives the number of parameters unless `size` is NULL. */
fc_status fc_kkf_short_fit(const fc_context *ctx, const fc_kkf_task *task, fc_kkf *model, fc_index *passes,
                           double *loglik, fc_index *size);

/* A model on the given basis, with values to start from. */
fc_status fc_kkf_start(fc_pool *pool, const fc_kkf_task *task, const fc_kkf_basis *basis, fc_kkf *model,
                       fc_index *passes);

/* Step 3 of Algorithm I: searches the covariogram with the rest held, on the scale `step` of its coordinates. Moves
 * the model if that raises `loglik` by more than `least_gain`, and returns whether it did. The new basis replaces
 * what `storage` holds. */
bool fc_kkf_search_covariogram(fc_kkf_estimator *estimator, fc_pool *storage, double step, double least_gain,
                               double *loglik);

/* Steps 3 and 4 of Algorithm II: moves the model to the fields of its own covariance (5.15). */
bool fc_kkf_renew_fields(fc_kkf_estimator *estimator, fc_pool *storage);

/* Gives the model, until its basis is next set, the fields of the covariogram with coordinates x, turned to lie
 * nearest those of `home` so that the other parameters keep their meaning. Returns the turn, or NULL if there are no
 * such fields. `solved` is a basis like `home` to start from, and receives them as they are. */
const double *fc_kkf_try_covariogram(fc_pool *pool, fc_kkf_estimator *estimator, const fc_kkf_basis *home,
                                     const double *x, fc_kkf_basis *solved);

/* Sets the model's basis, and the fields that follow from it. */
void fc_kkf_set_basis(fc_kkf *model, const fc_kkf_basis *basis);

/* Fills the model's standard errors, and returns the method used. */
fc_error_method fc_kkf_standard_errors(fc_pool *pool, fc_kkf_estimator *estimator, fc_error_method method,
                                       fc_em_report *report);

#endif
