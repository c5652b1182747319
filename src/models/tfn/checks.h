/* How well a model fits the heads that it was fitted to, and whether it can be relied on. Not collective. */
#ifndef FC_MODELS_TFN_CHECKS_H
#define FC_MODELS_TFN_CHECKS_H

#include "models/tfn/well.h"

/* Classes of the interval between heads rise by √2, from 2⁻⁶ days. The outer two are open. */
enum { FC_TFN_LAGS = 25, FC_TFN_CLASSES = 33, FC_TFN_CLASS_OF_A_DAY = 12 };
enum {
    FC_TFN_COUNT,
    FC_TFN_INTERVAL,
    FC_TFN_OBSERVED,
    FC_TFN_EXPECTED,
    FC_TFN_LOWER,
    FC_TFN_UPPER,
    FC_TFN_CLASS_FIGURES
};

#define FC_TFN_DOUBTS "on_bound|long_memory|gain_not_significant|not_white|not_converged"
enum {
    FC_TFN_ON_BOUND,
    FC_TFN_LONG_MEMORY,
    FC_TFN_WEAK_GAIN,
    FC_TFN_NOT_WHITE,
    FC_TFN_NOT_CONVERGED,
    FC_TFN_DOUBT_COUNT
};

typedef struct {
    double loglik, swsi, explained, rmse, rmsi;
    double memory; /* days until the slowest response has risen to 95% */
    bool doubts[FC_TFN_DOUBT_COUNT];

    /* Of the standardised innovations, at lags 0, 1, ... times the lag step, give or take half of it. */
    double lag_step, autocorrelation[FC_TFN_LAGS], pairs[FC_TFN_LAGS];
    double cross_correlation[FC_TFN_MOST_PARTS][FC_TFN_LAGS]; /* with each part's stress that much earlier */
    double whiteness;                                         /* the p-value of the autocorrelations */

    double variance_function[FC_TFN_CLASS_FIGURES][FC_TFN_CLASSES];
    double variance_fit; /* its p-value */
} fc_tfn_checks;

void fc_tfn_check(const fc_context *ctx, const fc_tfn_well *well, const fc_tfn_fit *fit, fc_tfn_sample sample,
                  fc_tfn_checks *checks);

/* NaN unless the parameter was estimated, and off its bounds. */
double fc_tfn_error_of(const fc_tfn_fit *fit, int parameter);

#endif
