/* Private to linalg/: products with up to 32 columns, as a filter's step has them. OpenBLAS ends each row in narrow strips,
 * which costs it a fifth of its rate at order 30 and half at order 5. */
#ifndef FC_LINALG_SMALL_H
#define FC_LINALG_SMALL_H

#include "base/status.h"

/* C = alpha A B + beta C, with C m × n. Entry (i, l) of A is A[i × down + l × along]; the others are row-major. */
typedef struct {
    fc_index m, n, k;
    double alpha, beta;
    const double *A, *B;
    double *C;
    fc_index down, along, ldb, ldc;
} fc_product;

/* Does nothing, and returns false, where BLAS is as fast: for other shapes, or without AVX-512. */
bool fc_small_product(const fc_product *p);

#endif
