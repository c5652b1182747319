/* How the ranks share a record: its times are cut into blocks, and the ranks of one block divide its sites. */
#ifndef FC_STATESPACE_LAYOUT_H
#define FC_STATESPACE_LAYOUT_H

#include "base/comm.h"

typedef struct {
    const fc_context *all;
    const fc_context *within; /* the ranks of this block, which all run its filter */
    const fc_context *across; /* one rank of each block, in the order of time */
    fc_index times;
    fc_range block; /* this block's times; may be empty */
    fc_range share; /* this rank's part of them, for work that needs all sites */
} fc_layout;

/* The number of blocks: the largest divisor of `ranks` up to `wanted`, or for `wanted` < 1 up to what the record's
 * length repays. A pass of the filter wants those of fc_pass_blocks. */
int fc_layout_blocks(int ranks, fc_index times, fc_index wanted);

/* Collective. */
fc_layout fc_layout_create(fc_pool *pool, fc_index times, fc_index wanted_blocks);

#endif
