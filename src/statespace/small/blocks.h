/* Private to statespace/small: blocks of time as the elements of an associative operation (Särkkä &
 * García-Fernández 2021), which lets the blocks be filtered in parallel.
 *
 * Given the state z just before a block, the filtered state at the block's end is N(A z + b, C), and the
 * likelihood of the block's data is proportional to exp(ηᵀ z - zᵀ J z / 2). */
#ifndef FC_STATESPACE_SMALL_BLOCKS_H
#define FC_STATESPACE_SMALL_BLOCKS_H

#include "base/comm.h"

typedef struct {
    fc_index size;               /* p, the size of the state */
    double *A, *C, *J, *b, *eta; /* three p × p matrices and two vectors, in this order in one array */
} fc_element;

/* Not collective. The identity element, that of a block without times: A = I, and all else is zero. */
fc_element fc_element_create(fc_pool *pool, fc_index size);

/* Collective over `blocks`, which has one rank for each block, in the order of time. Each rank gives its `own`
 * element. It receives the combined element of all earlier blocks if `direction` is -1, or of all later ones if
 * it is +1. The rounds of messages grow with the logarithm of the number of blocks. */
fc_element fc_element_scan(fc_pool *pool, const fc_context *blocks, const fc_element *own, int direction);

#endif
