/* Private to linalg/: inverting a small matrix by Gauss-Jordan elimination, on strips of columns that are one
 * vector wide. Up to FC_ELIMINATION_ORDER this is faster than a factorisation. That matters because the filter
 * inverts a matrix at each time step. */
#ifndef FC_LINALG_ELIMINATION_H
#define FC_LINALG_ELIMINATION_H

#include "base/status.h"

enum { FC_ELIMINATION_ORDER = 128 };

/* Does what fc_invert does, or with `positive` what fc_invert_positive does. `logdet` must not be NULL. */
bool fc_eliminate(fc_index n, double *A, bool positive, double *logdet);

#endif
