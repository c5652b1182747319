/* Sparse matrices in compressed sparse row (CSR) form. A rank holds the whole matrix. Nothing here is
 * collective. */
#ifndef FC_LINALG_SPARSE_H
#define FC_LINALG_SPARSE_H

#include "base/memory.h"

typedef struct {
    fc_local row, column;
    double value;
} fc_entry;

/* Row i has value[k] in column index[k], for k from start[i] to before start[i + 1]. */
typedef struct {
    fc_index rows, columns;
    fc_index *start; /* rows + 1 of them; the last is the number of entries */
    fc_local *index; /* rising within a row */
    double *value;
} fc_sparse;

/* A matrix from `count` entries in any order. Entries of the same cell are added, and zeros are kept. */
fc_sparse fc_sparse_create(fc_pool *pool, fc_index rows, fc_index columns, fc_index count,
                           const fc_entry *entries);

fc_sparse fc_sparse_transpose(fc_pool *pool, const fc_sparse *A);

/* A B + C, or A B if C is NULL. */
fc_sparse fc_sparse_product(fc_pool *pool, const fc_sparse *A, const fc_sparse *B, const fc_sparse *C);

/* The rows × columns matrix with ones at (first_row + i, first_column + i) for i < count. */
fc_sparse fc_sparse_selection(fc_pool *pool, fc_index rows, fc_index columns, fc_index first_row,
                              fc_index first_column, fc_index count);

/* y = A x + beta y for `count` vectors. `x` is count × A->columns and `y` is count × A->rows. They must not
 * overlap. */
void fc_sparse_apply(const fc_sparse *A, fc_index count, const double *x, double beta, double *y);

/* y = A x with the same shapes. It is faster for many vectors. */
void fc_sparse_mul(const fc_context *ctx, const fc_sparse *A, fc_index count, const double *x, double *y);

/* The largest modulus of the eigenvalues of a square A. Up to order 400 it is exact. Above that it comes from
 * power iteration, and is good to about three digits. */
double fc_sparse_spectral_radius(const fc_context *ctx, const fc_sparse *A);

#endif
