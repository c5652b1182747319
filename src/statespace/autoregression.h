/* The stationary scalar autoregression x(t) = a₁ x(t-1) + ... + a_p x(t-p) + w(t), with var w = 1. Nothing here
 * is collective. */
#ifndef FC_STATESPACE_AUTOREGRESSION_H
#define FC_STATESPACE_AUTOREGRESSION_H

#include "base/status.h"

enum { FC_MOST_ORDER = 24 };

typedef struct {
    fc_index order;          /* p */
    double a[FC_MOST_ORDER]; /* a[j] is the coefficient of lag j + 1 */
} fc_ar;

/* The process with the given partial autocorrelations at lags 1 to `order`. It is stationary if they all lie
 * strictly between -1 and 1. */
fc_ar fc_ar_of_partials(fc_index order, const double *partials);

/* The inverse: writes the process's p partial autocorrelations, and returns whether it is stationary. */
bool fc_ar_partials(const fc_ar *ar, double *partials);

/* Solves the Yule-Walker equations for the autocovariances at lags 0 to `order`. The result is stationary even
 * if no process has these autocovariances. */
fc_ar fc_ar_yule_walker(fc_index order, const double *autocovariance);

/* Writes the p + 1 autocovariances at lags 0 to p. */
void fc_ar_autocovariance(const fc_ar *ar, double *autocovariance);

/* var x = 1 / Π (1 - φ_k²), over the partial autocorrelations φ. */
double fc_ar_variance(const fc_ar *ar);

/* 2π times the spectral density at ω = `frequency`, in radians per step: 1 / |1 - Σ a_j exp(-i j ω)|². */
double fc_ar_spectrum(const fc_ar *ar, double frequency);

/* The last lag, up to `most`, at which the impulse response exceeds `tolerance` in size. The search ends once p
 * lags in a row do not. */
fc_index fc_ar_reach(const fc_ar *ar, double tolerance, fc_index most);

/* The coefficients of the best linear prediction of x(t) from only the `known` values before it. `variance`
 * receives the variance of its error. */
fc_ar fc_ar_truncated(const fc_ar *ar, fc_index known, double *variance);

#endif
