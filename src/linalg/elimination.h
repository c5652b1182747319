/* Private to linalg/. The filter inverts one matrix a time step, and up to this order Gauss-Jordan elimination on strips of
 * one vector's width is faster than a factorisation. */
#ifndef FC_LINALG_ELIMINATION_H
#define FC_LINALG_ELIMINATION_H

#include "base/status.h"

enum { FC_ELIMINATION_ORDER = 128 };

/* As fc_invert, or as fc_invert_positive. */
bool fc_eliminate(fc_index n, double *A, bool positive, double *logdet);

#endif
