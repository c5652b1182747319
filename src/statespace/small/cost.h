/* The cost of a pass of the filter and smoother of filter.h with independent errors, and the number of time
 * blocks that makes it least. Nothing here is collective. */
#ifndef FC_STATESPACE_SMALL_COST_H
#define FC_STATESPACE_SMALL_COST_H

#include "base/cost.h"

typedef struct {
    fc_index times, sites;
    fc_index size, visible; /* as in fc_system */
    double gap_share;       /* the share of the values that are missing; they are taken to fall at random */
    fc_index wanted_blocks; /* less than 1 lets the cost decide */
} fc_pass_shape;

/* The number of time blocks for `ranks` ranks, which is a divisor of it. More blocks divide the filter's work
 * and need fewer sums of matrices. But each block repeats its first steps, and each rank has more sites. */
int fc_pass_blocks(const fc_pass_shape *shape, int ranks);

/* What one pass in that many blocks costs the busiest rank. */
fc_cost fc_pass_cost(const fc_pass_shape *shape, int ranks);

/* The expected share of the times at which the covariances must be computed, because the record began or the
 * gaps changed shortly before. */
double fc_unsettled_share(fc_index times, fc_index sites, double gap_share);

#endif
