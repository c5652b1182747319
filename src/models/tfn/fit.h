/* Fitting one well. Nothing here is collective. */
#ifndef FC_MODELS_TFN_FIT_H
#define FC_MODELS_TFN_FIT_H

#include "models/tfn/well.h"

/* ---- The criteria (criterion.c) ---- */

/* What a finished fit, and its checks, leave out of a response. */
#define FC_TFN_FINE_CUT 1e-6

typedef struct {
    const fc_context *ctx;
    const fc_tfn_well *well;
    fc_tfn_sample sample;
    fc_tfn_heads *heads;
    double cut;            /* of the responses */
    double least_variance; /* what rounding leaves of a perfect fit */
    double *simulated, *residuals;
    fc_tfn_whitened whitened;
    bool keeps_variance; /* as if it were given */
} fc_tfn_problem;

fc_tfn_problem fc_tfn_problem_create(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample);

/* After fc_tfn_respond: the exact log-likelihood, and unless they are NULL its score and curvature by the free parameters. A variance
 * that is neither free nor given is set to the paper's (19). The likelihood is then a function of the SWSI criterion (21) alone,
 * and the curvature is that of Gauss-Newton on its terms; otherwise it is Fisher's information. */
double fc_tfn_assess(const fc_tfn_problem *problem, fc_tfn_fit *fit, double *score, double *curvature);

/* ---- Levenberg-Marquardt (marquardt.c) ---- */

/* Climbs in the free parameters until a step gains less than `tolerance` a head, and returns the log-likelihood. With none to
 * take, it still solves for gains and base. */
double fc_tfn_marquardt(const fc_tfn_problem *problem, fc_tfn_fit *fit, double tolerance, fc_index iterations);

/* The bounds that a fit keeps to. */
fc_tfn_range fc_tfn_bounds(const fc_tfn_problem *problem, const fc_tfn_fit *fit, int parameter);

/* ---- The stages of a fit (fit.c) ---- */

typedef enum {
    FC_TFN_LINEAR_ONLY = 1,
    FC_TFN_RESPONSES_TOO = 3,
    FC_TFN_NOISE_ONLY = 4,
    FC_TFN_ALL = 7
} fc_tfn_scope;
void fc_tfn_set_free(const fc_tfn_settings *settings, fc_tfn_scope scope, fc_tfn_fit *fit);

/* Least squares in another form, without noise, from a fit so far. */
void fc_tfn_reshape(fc_tfn_problem *problem, const int *choices, double tolerance, fc_tfn_fit *fit);

/* Fits noise of that kind to a fit's residuals, and returns the log-likelihood. */
double fc_tfn_add_noise(const fc_tfn_problem *problem, int noise, fc_tfn_fit *fit);

/* Settles the settings' auto by validation (choose.c), and leaves the least-squares fit of the form chosen. */
void fc_tfn_choose(fc_tfn_problem *problem, fc_tfn_fit *fit, int *choices);

/* The whole. False if there are too few heads, or no finite fit. */
bool fc_tfn_fit_well(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample, fc_tfn_fit *fit);

/* The fewest heads for the simplest form that the settings allow. */
fc_index fc_tfn_fewest_heads(const fc_tfn_settings *settings);

/* covariance.c */
void fc_tfn_set_covariance(fc_pool *pool, const fc_tfn_problem *problem, fc_tfn_fit *fit);

#endif
