/* Private to linalg/: convolution by direct sums. */
#ifndef FC_LINALG_CONVOLVE_PRIVATE_H
#define FC_LINALG_CONVOLVE_PRIVATE_H

#include "linalg/convolve.h"

/* A buffer that is reused from call to call. */
typedef struct {
    fc_pool *pool; /* holds nothing else */
    fc_index capacity;
    double *values;
} fc_convolve_buffer;

/* Returns room for `size` doubles, with undefined contents. It is valid until the next call. */
double *fc_convolve_reserve(fc_convolve_buffer *buffer, fc_index size);

/* The lag from which all kernels are smooth enough to be interpolated; job->lags if that would save no work. */
fc_index fc_smooth_from(const fc_convolution *job);

/* The multiplications that one result then takes at one point. */
fc_index fc_direct_products(fc_index lags, fc_index smooth_from);

/* Does what fc_convolve does, by direct sums. `count` is at least 1. */
void fc_convolve_directly(fc_convolve_buffer *buffer, const fc_convolution *job, fc_index smooth_from,
                          fc_index count, const fc_index *points);

#endif
