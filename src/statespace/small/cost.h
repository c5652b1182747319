/* What a pass of the filter and smoother of filter.h costs, with the observer of independent errors, and the time blocks
 * that follow from it. Nothing here is collective. */
#ifndef FC_STATESPACE_SMALL_COST_H
#define FC_STATESPACE_SMALL_COST_H

#include "base/cost.h"

typedef struct {
    fc_index times, sites, size, visible;
    double gap_share;       /* the gaps are taken to fall at random */
    fc_index wanted_blocks; /* less than 1 leaves them to the cost */
} fc_pass_shape;

/* More blocks divide the filter, and need fewer sums of matrices; but each repeats its first steps, and has all its sites. */
int fc_pass_blocks(const fc_pass_shape *shape, int ranks);

fc_cost fc_pass_cost(const fc_pass_shape *shape, int ranks);

/* The share of the times at which the covariances have not settled, because the gaps changed in the last few. */
double fc_unsettled_share(fc_index times, fc_index sites, double gap_share);

#endif
