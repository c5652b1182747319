/* The stationary scalar autoregression x(t) = a₁ x(t-1) + ... + a_p x(t-p) + w(t), with var w = 1. Not collective. */
#ifndef FC_STATESPACE_AUTOREGRESSION_H
#define FC_STATESPACE_AUTOREGRESSION_H

#include "base/status.h"

enum { FC_MOST_ORDER = 24 };

typedef struct {
    fc_index order;
    double a[FC_MOST_ORDER];
} fc_ar;

/* Any partial autocorrelations between -1 and 1 give a stationary process; fc_ar_partials is false for any other. */
fc_ar fc_ar_of_partials(fc_index order, const double *partials);
bool fc_ar_partials(const fc_ar *ar, double *partials);

/* The solution of the Yule-Walker equations for autocovariances at lags 0 to `order`, kept stationary. */
fc_ar fc_ar_yule_walker(fc_index order, const double *autocovariance);

/* At lags 0 to the order. */
void fc_ar_autocovariance(const fc_ar *ar, double *autocovariance);
double fc_ar_variance(const fc_ar *ar);

/* 2π times the spectral density. */
double fc_ar_spectrum(const fc_ar *ar, double frequency);

/* The last lag, up to `most`, at which the response to a shock is above `tolerance`. */
fc_index fc_ar_reach(const fc_ar *ar, double tolerance, fc_index most);

/* The prediction of x from just `known` values before it, and the variance of its error. */
fc_ar fc_ar_truncated(const fc_ar *ar, fc_index known, double *variance);

#endif
