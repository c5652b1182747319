/* Private to linalg/: convolution by direct sums. */
#ifndef FC_LINALG_CONVOLVE_PRIVATE_H
#define FC_LINALG_CONVOLVE_PRIVATE_H

#include "linalg/convolve.h"

/* Space that lasts until the next call. */
double *fc_convolver_buffer(fc_convolver *self, fc_index size);

/* The lag from which the kernels are summed at every eighth step alone, or all their lags if that does not pay; and the
 * products that a result then takes at a point. */
fc_index fc_smooth_from(const fc_convolution *job);
fc_index fc_direct_products(fc_index lags, fc_index smooth_from);

void fc_convolve_directly(const fc_context *ctx, fc_convolver *self, const fc_convolution *job,
                          fc_index smooth_from, fc_index count, const fc_index *points);

#endif
