/* Sparse matrices in compressed rows. Every rank holds them whole, and nothing here is collective. */
#ifndef FC_LINALG_SPARSE_H
#define FC_LINALG_SPARSE_H

#include "base/memory.h"

typedef struct {
    fc_local row, column;
    double value;
} fc_entry;

typedef struct {
    fc_index rows, columns;
    fc_index *start; /* rows + 1 */
    fc_local *index; /* rising within a row */
    double *value;
} fc_sparse;

/* Entries may come in any order, and those of one cell add up. */
fc_sparse fc_sparse_create(fc_pool *pool, fc_index rows, fc_index columns, fc_index count,
                           const fc_entry *entries);
fc_sparse fc_sparse_transpose(fc_pool *pool, const fc_sparse *A);

/* A B, plus C unless that is NULL. */
fc_sparse fc_sparse_product(fc_pool *pool, const fc_sparse *A, const fc_sparse *B, const fc_sparse *C);

/* The rows × columns matrix with ones at (first_row + i, first_column + i) for i < count. */
fc_sparse fc_sparse_selection(fc_pool *pool, fc_index rows, fc_index columns, fc_index first_row,
                              fc_index first_column, fc_index count);

/* y = A x + beta y, for `count` vectors that follow one another; and y = A x, faster for many. */
void fc_sparse_apply(const fc_sparse *A, fc_index count, const double *x, double beta, double *y);
void fc_sparse_mul(const fc_context *ctx, const fc_sparse *A, fc_index count, const double *x, double *y);

/* Exact for a small matrix; for a large one, the rate of growth of its powers, good to about three digits. */
double fc_sparse_spectral_radius(const fc_context *ctx, const fc_sparse *A);

#endif
