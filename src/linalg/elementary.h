/* exp and log of whole arrays, in place. With glibc they use its vector library. An entry's result does not
 * depend on its position in the array, and so not on how ranks share the array. Nothing here is collective. */
#ifndef FC_LINALG_ELEMENTARY_H
#define FC_LINALG_ELEMENTARY_H

#include "base/status.h"

/* x[i] = exp(max(x[i], -700)). */
void fc_exp(fc_index n, double *x);

/* x[i] = log(max(x[i], 10⁻³⁰⁰)). */
void fc_log(fc_index n, double *x);

#endif
