/* Many scalar Kalman filters side by side, one for each mode. Mode k is a stationary autoregression x whose
 * innovations have the variance λₖ. It is measured as y = x + noise, at the times that are seen. All modes
 * share the coefficients, the noise variance and those times.
 *
 * Every mean and variance of x is given divided by λₖ. So nothing divides by λₖ, and it may be all but zero.
 * Arrays are times × modes unless they say otherwise. Nothing here is collective. */
#ifndef FC_STATESPACE_SEPARABLE_MODES_H
#define FC_STATESPACE_SEPARABLE_MODES_H

#include "base/comm.h"
#include "statespace/autoregression.h"

/* The filters' covariances, which do not depend on the values. */
typedef struct {
    const fc_context *ctx;
    fc_ar ar;
    fc_index times, count; /* the numbers of times and of modes */
    const double *lambda;  /* by mode */
    double *column;        /* times × order × modes: the one-step covariance of x(t), x(t-1), ... with x(t) */
    double *precision;     /* 1 / the variance of the innovation; zero at times that are not seen */
    double logdet;         /* Σ log of that variance, over the modes and the times seen */
} fc_modes;

/* Runs the recursion of the covariances from the stationary distribution. `seen` is by time, and `noise` is a
 * variance. `lambda` has `count` entries, and must outlive the result. The order must be at least 1. */
fc_modes fc_modes_create(fc_pool *pool, const fc_ar *ar, fc_index times, const bool *seen, fc_index count,
                         const double *lambda, double noise);

/* Time t's part of `column`, order × modes. Its first row is the one-step variance of x(t). */
static inline const double *fc_modes_ahead_covariance(const fc_modes *m, fc_index t)
{
    return m->column + t * m->ar.order * m->count;
}

/* Sets `ahead` to the one-step means of x. Returns the sum of the squared standardised innovations. y must be
 * finite even at times that are not seen. */
double fc_modes_filter(const fc_modes *m, const double *y, double *ahead);

/* Takes y and the filter's `ahead`. Sets `mean` to the means of x given all of y, and `adjoint` to K y, where K
 * is the inverse of a mode's covariance of y over the times seen. Either may be NULL. */
void fc_modes_smooth(const fc_modes *m, const double *y, const double *ahead, double *mean, double *adjoint);

/* Sets `variance` to the variances of x given all of y. */
void fc_modes_variance(const fc_modes *m, double *variance);

/* `ahead`, `mean` and `adjoint` are linear in y. This names one of the three. */
typedef enum { FC_MODES_AHEAD, FC_MODES_MEAN, FC_MODES_ADJOINT } fc_modes_row;

/* The derivatives of one of them at time t with respect to y at the times of `window`, as window.count × modes.
 * The window must hold t. They are exact if it reaches as far past t as the filter remembers. */
void fc_modes_weights(const fc_modes *m, fc_modes_row row, fc_index t, fc_range window, double *weights);

/* How long the filter of a mode with the variance λ remembers, in a record without gaps. That is the last lag,
 * up to `most`, whose weight in the one-step mean is above `tolerance` times the largest weight. */
fc_index fc_modes_memory(const fc_context *ctx, const fc_ar *ar, double lambda, double noise, double tolerance,
                         fc_index most);

#endif
