/* Time blocks as elements of an associative operation (Särkkä & García-Fernández 2021). Given the state z before a
 * stretch of times, the state at its end is N(A z + b, C) after filtering, and the stretch's data have a
 * likelihood proportional to exp(ηᵀz - zᵀJz / 2). */
#ifndef FC_STATESPACE_SMALL_BLOCKS_H
#define FC_STATESPACE_SMALL_BLOCKS_H

#include "base/comm.h"

typedef struct {
    fc_index size;
    double *A, *C, *J, *b, *eta; /* one array, in this order */
} fc_element;

/* The element of no times at all. */
fc_element fc_element_create(fc_pool *pool, fc_index size);

/* Collective over `blocks`, one rank a block in the order of time. The element of all blocks before this rank's
 * (`direction` -1) or after it (+1), in a number of rounds logarithmic in the blocks. */
fc_element fc_element_scan(fc_pool *pool, const fc_context *blocks, const fc_element *own, int direction);

#endif
