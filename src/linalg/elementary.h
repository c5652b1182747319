/* Elementary functions of whole arrays, in place. With glibc they run on its vector library. Nothing here is collective. */
#ifndef FC_LINALG_ELEMENTARY_H
#define FC_LINALG_ELEMENTARY_H

#include "base/status.h"

/* An entry's result does not depend on its place in the array. Arguments below -700 count as -700. */
void fc_exp(fc_index n, double *x);

/* Arguments below 10⁻³⁰⁰ count as that. */
void fc_log(fc_index n, double *x);

#endif
