/* Minimising a costly function of a few bounded variables without derivatives (NLopt's BOBYQA). */
#ifndef FC_OPTIMIZE_MINIMIZE_H
#define FC_OPTIMIZE_MINIMIZE_H

#include "base/memory.h"

/* The function to minimise. It may be collective, and may return infinity where it is undefined. */
typedef double fc_objective(void *self, const double *x);

typedef struct {
    fc_index size;                /* the number of variables */
    const double *low, *high;     /* their bounds */
    double first_step, last_step; /* the radius of the trust region at the start and at the end */
    fc_index max_evaluations;
    double resolution; /* smaller differences of the objective are ignored; set it far above rounding error */
} fc_search;

/* Searches from the start x, moves x to the best point seen, and returns the objective there. That is infinity
 * if no value was finite. It does not communicate: the ranks stay in step as long as the objective gives all of
 * them the same values. */
double fc_minimize(const fc_context *ctx, const fc_search *search, fc_objective *objective, void *self,
                   double *x);

/* The library's name and version, such as "NLopt 2.7.1", in `pool`. */
const char *fc_minimize_version(fc_pool *pool);

#endif
