/* Newton steps within bounds. Nothing here is collective. */
#ifndef FC_OPTIMIZE_BOUNDED_H
#define FC_OPTIMIZE_BOUNDED_H

#include "base/memory.h"

/* Replaces row and column i of the n × n matrix B by those of the identity wherever held[i] is true. A linear
 * system in B then leaves those parameters out. */
void fc_fix_parameters(fc_index n, const bool *held, double *B);

/* Seeks the step d that maximises the quadratic model
 *
 *     gain = scoreᵀ d - dᵀ B d / 2,        low ≤ d ≤ high,
 *
 * and returns its gain. The vectors have n entries, B is n × n and positive semi-definite, and the bounds must
 * allow d = 0. This is an active-set method that never frees a parameter once it is held at a bound, so the
 * step may fall short of the exact maximum. */
double fc_bounded_step(const fc_context *ctx, fc_index n, const double *low, const double *high,
                       const double *score, const double *B, double *d);

#endif
