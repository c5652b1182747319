/* The steps of estimation (section 5.3), of which fit.c makes the whole. Step 2 of the paper's algorithms, the
 * fit for given fields, is a problem for the EM driver (optimize/em.h). Every function is collective. */
#ifndef FC_MODELS_KKF_ESTIMATE_H
#define FC_MODELS_KKF_ESTIMATE_H

#include "models/kkf/dynamics.h"
#include "models/kkf/noise.h"

/* What all stages of one fit share. */
typedef struct {
    const fc_kkf_settings *settings;
    const fc_data *data;
    fc_column_moments moments; /* of the stations, over the fit window */
    double observations;       /* the number of values there */
    double unit;               /* a typical station's standard deviation */
    const fc_grid *grid;
} fc_kkf_task;

/* Summarises the data. The task keeps both pointers. Fails if no station's values vary. */
fc_status fc_kkf_task_create(fc_pool *pool, const fc_kkf_settings *settings, const fc_data *data,
                             fc_kkf_task *task);

/* Not collective. Whether the stations' means are large enough to need site effects. */
bool fc_kkf_has_levels(const fc_kkf_task *task);

/* Whether the record supports an unconstrained P in the place of a fitted model's diagonal one. It must be long
 * enough, have no sparse eras, and promise a lower BIC. */
bool fc_kkf_supports_unconstrained(const fc_context *ctx, const fc_kkf_task *task, const fc_kkf *model);

/* Fits one model with its basis held. The parameter vector θ holds those of the dynamics, those of the noise,
 * the site effects divided by task->unit, and the mixing, in this order. */
typedef struct {
    const fc_kkf_task *task;
    fc_kkf *model; /* every evaluation overwrites its parameters */
    fc_kkf_pass *pass;
    fc_kkf_dynamics_map dynamics;
    fc_kkf_noise_map noise;
    fc_range effects, mixing;               /* where they are in θ */
    fc_local *effect_sites;                 /* the station of each estimated effect */
    double *basis_inverse, *moment_inverse; /* the two factors of the mixing's inverse information */
    fc_em_problem problem;
    fc_index parameters; /* the size of θ without its redundant entries */
    double *theta;
} fc_kkf_estimator;

/* An estimator for `model`, whose dynamics have the given form. The task and the model must outlive it. */
fc_kkf_estimator *fc_kkf_estimator_create(fc_pool *pool, const fc_kkf_task *task, const fc_kkf_dynamics *form,
                                          fc_kkf *model);

/* Sets estimator->theta from the model. */
void fc_kkf_estimator_pack(fc_kkf_estimator *estimator);

/* Maximises the likelihood, starting from the model's parameters and leaving the best ones there. Adds the
 * iterations to `report`. Fails if the filter breaks down at the start. */
fc_status fc_kkf_estimator_run(fc_kkf_estimator *estimator, const fc_em_controls *controls,
                               fc_em_report *report, double *loglik);

/* The same for a few silent iterations, which are enough to compare models. Adds its smoother passes to
 * `passes`, and gives the number of parameters in `size` unless that is NULL. */
fc_status fc_kkf_short_fit(const fc_context *ctx, const fc_kkf_task *task, fc_kkf *model, fc_index *passes,
                           double *loglik, fc_index *size);

/* Makes a model with starting values on the given basis, whose arrays it shares. Adds to `passes`. */
fc_status fc_kkf_start(fc_pool *pool, const fc_kkf_task *task, const fc_kkf_basis *basis, fc_kkf *model,
                       fc_index *passes);

/* Step 3 of Algorithm I: maximises the likelihood over the fields' covariogram, with all else held. `step` is
 * the search's first step in the covariogram's coordinates, and `loglik` the model's log-likelihood. If that
 * rises by more than `least_gain`, the model and `loglik` are updated and true is returned. The pool `storage`
 * is then emptied, and owns the new basis. */
bool fc_kkf_search_covariogram(fc_kkf_estimator *estimator, fc_pool *storage, double step, double least_gain,
                               double *loglik);

/* Ends a fit. A diagonal P takes a shrunk step toward an unconstrained one, if that predicts better, and an
 * explosive P is damped. Both count as a part of the report's last iteration. The estimator is of no use
 * afterwards. */
fc_status fc_kkf_shrink(fc_kkf_estimator *estimator, fc_fit_report *report);

/* Steps 3 and 4 of Algorithm II: gives the model the principal fields of its own covariance (5.15), allocated
 * in `storage`. Returns false, with the model unchanged, if there are too few. */
bool fc_kkf_renew_fields(fc_kkf_estimator *estimator, fc_pool *storage);

/* Tries the covariogram with coordinates x. `solved` comes as a basis of the same size as `base`, and receives
 * that covariogram's fields. The model gets them rotated to lie nearest to those of `base`, so that its other
 * parameters keep their meaning; fc_kkf_set_basis undoes that. Returns the rotation (width × width), or NULL if
 * the covariogram has too few fields. */
const double *fc_kkf_try_covariogram(fc_pool *pool, fc_kkf_estimator *estimator, const fc_kkf_basis *base,
                                     const double *x, fc_kkf_basis *solved);

/* Sets the standard errors of a model that is at its maximum, and returns the method that `method` came to.
 * The passes that this takes are counted in `report`. */
fc_error_method fc_kkf_standard_errors(fc_pool *pool, fc_kkf_estimator *estimator, fc_error_method method,
                                       fc_em_report *report);

#endif
