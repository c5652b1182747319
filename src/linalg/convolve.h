/* Causal convolutions y(j) = Σ kernel(k) x(j - k) at chosen j, directly or by FFT, whichever is cheaper. Direct sums
 * interpolate the smooth part of a kernel, to 10⁻¹⁰ of its summed magnitudes. Nothing here is collective. */
#ifndef FC_LINALG_CONVOLVE_H
#define FC_LINALG_CONVOLVE_H

#include "base/memory.h"

enum { FC_MOST_CONVOLVED = 8 };

/* Tables and work space, which grow in the pool as they are needed. */
typedef struct fc_convolver fc_convolver;
fc_convolver *fc_convolver_create(fc_pool *pool);

/* A function and its derivatives: the first series with every kernel, and then every further series with the first kernel. */
typedef struct {
    fc_index lags, kernel_count, series_count;
    const double *kernels[FC_MOST_CONVOLVED], *series[FC_MOST_CONVOLVED];
    double levels[FC_MOST_CONVOLVED]; /* taken off each series, which is then zero before its start */
    double *results[2 * FC_MOST_CONVOLVED];
} fc_convolution;

/* At rising points. */
void fc_convolve(fc_convolver *self, const fc_convolution *job, fc_index count, const fc_index *points);

#endif
