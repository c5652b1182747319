/* How well a model fits the heads that it was fitted to, and whether it can be relied on. Nothing here is
 * collective. */
#ifndef FC_MODELS_TFN_CHECKS_H
#define FC_MODELS_TFN_CHECKS_H

#include "models/tfn/well.h"

enum { FC_TFN_LAGS = 25 };

/* The innovation variance function (18) is checked in classes of the interval between heads. Their centres rise
 * by factors of √2 from 2⁻⁶ days, and the outer two classes are open. */
enum { FC_TFN_CLASSES = 33, FC_TFN_CLASS_OF_A_DAY = 12 };
enum {
    FC_TFN_COUNT,    /* the innovations in a class */
    FC_TFN_INTERVAL, /* their mean interval */
    FC_TFN_OBSERVED, /* their mean square */
    FC_TFN_EXPECTED, /* the model's value for that, and the ends of its 95% band */
    FC_TFN_LOWER,
    FC_TFN_UPPER,
    FC_TFN_CLASS_FIGURES
};

/* A model is reliable if it has none of these flags; docs/tfn.md defines them under "Verdicts". */
#define FC_TFN_FLAGS "on_bound|long_memory|gain_not_significant|not_white|not_converged"
enum {
    FC_TFN_ON_BOUND,
    FC_TFN_LONG_MEMORY,
    FC_TFN_WEAK_GAIN,
    FC_TFN_NOT_WHITE,
    FC_TFN_NOT_CONVERGED,
    FC_TFN_FLAG_COUNT
};

typedef struct {
    double loglik;
    double swsi;       /* the sum of weighted squared innovations (21) */
    double explained;  /* the percentage of the heads' variance that the simulation explains */
    double rmse, rmsi; /* the root mean squared residual and innovation */
    double memory;     /* days until the slowest response has risen to 95% */
    bool flags[FC_TFN_FLAG_COUNT];

    /* Of the standardised innovations. Lag k holds the pairs that are k × lag_step days apart, ± half a
     * step. */
    double lag_step, autocorrelation[FC_TFN_LAGS], pairs[FC_TFN_LAGS];
    double cross_correlation[FC_TFN_MOST_PARTS][FC_TFN_LAGS]; /* with each part's stress that much earlier */
    double whiteness;                                         /* the p-value of the autocorrelations */

    double variance_function[FC_TFN_CLASS_FIGURES][FC_TFN_CLASSES];
    double variance_fit; /* its p-value */
} fc_tfn_checks;

/* Checks a finished fit against a sample of at least one head. The cross-correlations and the band of the
 * variance function are NaN unless the settings ask for the output `checks`. */
void fc_tfn_check(const fc_context *ctx, const fc_tfn_well *well, const fc_tfn_fit *fit, fc_tfn_sample sample,
                  fc_tfn_checks *checks);

/* NaN for a parameter that was not estimated, lies on a bound or has no effect. */
double fc_tfn_standard_error(const fc_tfn_fit *fit, int parameter);

#endif
