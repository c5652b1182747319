/* Minimising a costly function of a few bounded variables without derivatives (NLopt's BOBYQA). */
#ifndef FC_OPTIMIZE_MINIMIZE_H
#define FC_OPTIMIZE_MINIMIZE_H

#include "base/memory.h"

/* May be collective, and may return infinity where it is undefined. */
typedef double fc_objective(void *self, const double *x);

typedef struct {
    fc_index size;
    const double *low, *high;
    double first_step, last_step; /* the scale of the search at its start and at its end */
    fc_index max_evaluations;
    double resolution; /* differences of the objective below this do not count; far above its rounding error */
} fc_search;

/* Moves x to the best point seen and returns its value. Ranks stay in step if the objective gives all of them
 * the same values. */
double fc_minimize(const fc_context *ctx, const fc_search *search, fc_objective *objective, void *self,
                   double *x);

const char *fc_minimize_version(fc_pool *pool);

#endif
