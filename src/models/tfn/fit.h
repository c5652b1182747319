/* Fitting one well. Nothing here is collective. */
#ifndef FC_MODELS_TFN_FIT_H
#define FC_MODELS_TFN_FIT_H

#include "models/tfn/well.h"

/* ---- The whole fit (fit.c) ---- */

/* Chooses the form where the settings say auto, and estimates the parameters and their covariance, which lies
 * in `pool`. The sample must have fc_tfn_fewest_heads. Returns false if the log-likelihood is not finite. */
bool fc_tfn_fit_well(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample, fc_tfn_fit *fit);

/* The fewest heads to which the form of fc_tfn_first_form can be fitted. */
fc_index fc_tfn_fewest_heads(const fc_tfn_settings *settings);

/* ---- The criterion (criterion.c) ---- */

/* The share of a response that a finished fit, and its checks, cut off. */
#define FC_TFN_FINE_CUT 1e-6

/* A well and the heads to fit, with work space that each evaluation overwrites. */
typedef struct {
    const fc_context *ctx;
    const fc_tfn_well *well;
    fc_tfn_sample sample;
    double cut;            /* the share of each response that is cut off */
    double least_variance; /* a floor: what rounding leaves of a perfect fit */
    bool keeps_variance;   /* the fit's variance is used as it is, and never profiled out */

    fc_tfn_heads *heads;
    double *simulated, *residuals;
    fc_tfn_whitened whitened;
} fc_tfn_problem;

/* The well and the sample's arrays must outlive the problem. */
fc_tfn_problem fc_tfn_problem_create(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample);

/* Returns the exact log-likelihood (16), with innovations v of variance σ² f:
 *     -½ Σ (log(2π σ² f) + v² / (σ² f)).
 * fc_tfn_heads_convolve must have run on problem->heads with this fit. Unless they are NULL, `score` gets the
 * gradient by the p free parameters, and `curvature` (p × p) an approximation to minus the Hessian.
 *
 * If σ² is neither free nor held, it is profiled out: the fit gets σ² = mean(v² / f), which is (19). The
 * likelihood then depends on the SWSI criterion (21) alone, and the curvature is that of Gauss-Newton on its
 * terms. Otherwise the curvature is Fisher's information. */
double fc_tfn_loglik(const fc_tfn_problem *problem, fc_tfn_fit *fit, double *score, double *curvature);

/* ---- Levenberg-Marquardt (marquardt.c) ---- */

/* Maximises the log-likelihood over the free parameters, and returns it. It stops when a step gains less than
 * `tolerance` for each head, or after `iterations` steps. Even with 0 of those, it solves for the gains and the
 * base. */
double fc_tfn_marquardt(const fc_tfn_problem *problem, fc_tfn_fit *fit, double tolerance, fc_index iterations);

/* A parameter's domain, with the lower bounds that depend on the sample. */
fc_tfn_domain fc_tfn_bounds(const fc_tfn_problem *problem, const fc_tfn_fit *fit, int parameter);

/* ---- The stages of a fit (stages.c) ---- */

/* Sets of parameters, as bits. */
typedef enum {
    FC_TFN_LINEAR_SET = 1, /* the gains and the base */
    FC_TFN_NONLINEAR_SET = 2,
    FC_TFN_NOISE_SET = 4,
    FC_TFN_SIMULATION_SET = FC_TFN_LINEAR_SET | FC_TFN_NONLINEAR_SET,
    FC_TFN_ALL = FC_TFN_SIMULATION_SET | FC_TFN_NOISE_SET
} fc_tfn_parameter_set;

/* Whether the form has a parameter, and it is neither held nor a reference level. */
bool fc_tfn_is_estimated(const fc_tfn_settings *settings, const int *choices, int parameter);

/* Makes the estimated parameters of a set the fit's free ones. The variance is free only with by_likelihood. */
void fc_tfn_set_free(const fc_tfn_settings *settings, fc_tfn_parameter_set set, fc_tfn_fit *fit);

/* Gives the fit the form `choices` without its noise, and fits that by least squares. Parameters that the fit's
 * former form had start from their values. It coarsens problem->cut, since the result is only a start. */
void fc_tfn_fit_form(fc_tfn_problem *problem, const int *choices, double tolerance, fc_tfn_fit *fit);

/* Fits noise of that kind to the residuals, with the simulation fixed. Returns the log-likelihood. */
double fc_tfn_add_noise(const fc_tfn_problem *problem, int noise, fc_tfn_fit *fit);

/* The tolerance of the final stages, as a share of fit.tolerance. */
#define FC_TFN_FINE_SHARE 0.01

/* ---- Choosing the form (choose.c) ---- */

/* Decides each choice that the settings leave at auto. On entry `choices` is the first form and `fit` its
 * least-squares fit; on return they are those of the chosen form. */
void fc_tfn_choose(fc_tfn_problem *problem, fc_tfn_fit *fit, int *choices);

/* ---- covariance.c ---- */

/* Frees all estimated parameters of a finished fit, and sets `on_bound` and their covariance, which lies in
 * `pool`. */
void fc_tfn_set_covariance(fc_pool *pool, const fc_tfn_problem *problem, fc_tfn_fit *fit);

#endif
