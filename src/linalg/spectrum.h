/* Eigenpairs of Π A Π, where A is a symmetric distributed matrix and Π projects off a few given vectors. */
#ifndef FC_LINALG_SPECTRUM_H
#define FC_LINALG_SPECTRUM_H

#include "linalg/dmatrix.h"

typedef struct {
    fc_index count;  /* at least as many as were asked for, if Π has that rank */
    double *values;  /* in falling order */
    double *vectors; /* n × count, replicated */
    bool rough;      /* they hold to about five digits only */
} fc_spectrum;

/* Collective. The `count` largest eigenvalues on the range of Π, and their vectors. `excluded` is n × q with
 * orthonormal columns. The lower triangle of A is read, and A may be destroyed. A few vectors of a large matrix
 * come from block Lanczos iteration in O(n² count), which starts from `guess` unless that is NULL, and stops
 * early if they may be `rough`. */
fc_spectrum fc_spectrum_leading(fc_pool *pool, fc_dmatrix *A, fc_index q, const double *excluded,
                                fc_index count, bool rough, const fc_spectrum *guess);

/* Doubles that the call needs on one of `ranks` ranks, A included. */
double fc_spectrum_memory(fc_index n, fc_index count, int ranks);

#endif
