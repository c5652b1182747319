/* Causal convolutions at chosen steps j:
 *
 *     y(j) = Σ kernel(k) (x(j - k) - level),  over 0 ≤ k < lags and k ≤ j.
 *
 * They are summed directly or by FFT, whichever is cheaper. Direct sums interpolate the smooth part of a
 * kernel, with errors of at most 10⁻¹⁰ of Σ |kernel(k)| in all. Nothing here is collective. */
#ifndef FC_LINALG_CONVOLVE_H
#define FC_LINALG_CONVOLVE_H

#include "base/memory.h"

enum { FC_MOST_CONVOLVED = 8 };

/* FFT plans and work space, kept from call to call. They belong to the pool, and grow as needed. */
typedef struct fc_convolver fc_convolver;
fc_convolver *fc_convolver_create(fc_pool *pool);

/* One convolution together with its derivatives, which by the product rule are convolutions too. There are
 * kernel_count + series_count - 1 results: first series[0] with each kernel, and then each further series with
 * kernels[0]. Both counts are at least 1. */
typedef struct {
    fc_index lags, kernel_count, series_count;
    const double *kernels[FC_MOST_CONVOLVED]; /* `lags` values each */
    const double *series[FC_MOST_CONVOLVED];  /* from step 0 to the last of the points */
    double levels[FC_MOST_CONVOLVED];         /* one for each series */
    double *results[2 * FC_MOST_CONVOLVED];   /* the caller's arrays, with a value for each point */
} fc_convolution;

/* Fills the results at the `count` steps in `points`, which rise. */
void fc_convolve(fc_convolver *self, const fc_convolution *job, fc_index count, const fc_index *points);

#endif
