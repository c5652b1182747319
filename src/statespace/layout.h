/* How the ranks share a record. Its times are cut into blocks, each block goes to an equal group of ranks, and
 * the ranks of a group divide the sites among them. */
#ifndef FC_STATESPACE_LAYOUT_H
#define FC_STATESPACE_LAYOUT_H

#include "base/comm.h"

typedef struct {
    const fc_context *all;
    const fc_context *within; /* the ranks of this block, which all run its filter */
    const fc_context *across; /* one rank of each block, in the order of time */
    fc_index times;           /* of the whole record */
    fc_range block;           /* this block's times; may be empty */
    fc_range share;           /* this rank's part of the block's times, for work that needs all sites */
} fc_layout;

/* Not collective. The number of blocks: the largest divisor of `ranks` that is at most `wanted`. If `wanted` is
 * less than 1, the limit is one block for every 64 times. For passes of the small filter, fc_pass_blocks
 * (small/cost.h) makes a better choice. */
int fc_layout_blocks(int ranks, fc_index times, fc_index wanted);

/* Collective. Divides `times` times among the ranks of the pool's context, in as many blocks as
 * fc_layout_blocks gives. The pool owns the two new contexts. */
fc_layout fc_layout_create(fc_pool *pool, fc_index times, fc_index wanted_blocks);

#endif
