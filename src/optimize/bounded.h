/* Newton steps within bounds. Nothing here is collective. */
#ifndef FC_OPTIMIZE_BOUNDED_H
#define FC_OPTIMIZE_BOUNDED_H

#include "base/memory.h"

/* Replaces the rows and columns of the held parameters by those of the identity. */
void fc_hold(fc_index n, const bool *held, double *B);

/* Maximises score · d - dᵀ B d / 2 over low ≤ d ≤ high, by holding each parameter that the step runs into. Returns that gain. */
double fc_bounded_step(const fc_context *ctx, fc_index n, const double *low, const double *high,
                       const double *score, const double *B, double *d);

#endif
