/* Many scalar filters side by side. Mode k is a stationary autoregression whose innovations have the variance λₖ, and it is
 * measured with noise at the times that are seen.
 *
 * Means and variances of the signal are kept divided by λₖ, so that nothing divides by it, and it may be all but zero.
 * Arrays are times × modes. Nothing here is collective. */
#ifndef FC_STATESPACE_SEPARABLE_MODES_H
#define FC_STATESPACE_SEPARABLE_MODES_H

#include "base/comm.h"
#include "statespace/autoregression.h"

typedef struct {
    const fc_context *ctx;
    fc_ar ar;
    fc_index times, count;
    const double *lambda;
    double *column; /* times × order × modes: the covariance of the lags with the present, one step ahead */
    double *precision; /* of the innovation; zero at times not seen */
    double logdet;     /* the sum of the logarithms of the innovations' variances */
} fc_modes;

fc_modes fc_modes_create(fc_pool *pool, const fc_ar *ar, fc_index times, const bool *seen, fc_index count,
                         const double *lambda, double noise);

/* The variance one step ahead. */
static inline const double *fc_modes_ahead_variance(const fc_modes *m, fc_index t)
{
    return m->column + t * m->ar.order * m->count;
}

/* The means one step ahead. Returns the sum of the squared standardised innovations. */
double fc_modes_filter(const fc_modes *m, const double *y, double *ahead);

/* The means given all of y, and its precision matrix times y. Either may be NULL. */
void fc_modes_smooth(const fc_modes *m, const double *y, const double *ahead, double *mean, double *pull);

/* The variances given all of y. */
void fc_modes_variance(const fc_modes *m, double *variance);

/* The weights that `ahead`, `mean` or `pull` at time t gives to y at the times of a window around it: window × modes.
 * They are exact if the window reaches as far past t as the filter remembers. */
typedef enum { FC_MODES_AHEAD, FC_MODES_MEAN, FC_MODES_ADJOINT } fc_modes_row;
void fc_modes_weights(const fc_modes *m, fc_modes_row row, fc_index t, fc_range window, double *weights);

/* For how many times seen, up to `most`, a value keeps more than `tolerance` of its weight in a mode of variance λ. */
fc_index fc_modes_memory(const fc_context *ctx, const fc_ar *ar, double lambda, double noise, double tolerance,
                         fc_index most);

#endif
