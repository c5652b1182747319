/* Distributed matrices: block-cyclic on a grid of ranks, on ScaLAPACK. One rank is a 1 × 1 grid. Every function
 * is collective over the grid unless it says otherwise. "Replicated" arrays are row-major and the same on all. */
#ifndef FC_LINALG_DMATRIX_H
#define FC_LINALG_DMATRIX_H

#include "base/comm.h"

typedef struct fc_grid fc_grid;
typedef struct fc_dmatrix fc_dmatrix;

fc_grid *fc_grid_create(fc_pool *pool);

/* A matrix of zeros. Not collective. */
fc_dmatrix *fc_dmatrix_create(fc_pool *pool, const fc_grid *grid, fc_index rows, fc_index columns);
fc_dmatrix *fc_dmatrix_like(fc_pool *pool, const fc_dmatrix *model);
fc_dmatrix *fc_dmatrix_create_for_eigen(fc_pool *pool, const fc_grid *grid,
                                        fc_index order); /* in the layout that suits it */
fc_index fc_dmatrix_rows(const fc_dmatrix *A);

/* ---- Entry by entry. Two operands have the same shape. Only the last two communicate. ---- */

/* Writes out[r] = A(rows[r], column) for `count` rising row numbers. */
typedef void fc_column_source(const void *self, fc_index column, fc_index count, const fc_local *rows,
                              double *out);

/* Assembles in place: all of A, or with `lower` its lower triangle, leaving the memory of the rest untouched. */
void fc_dmatrix_assemble(fc_dmatrix *A, bool lower, fc_column_source *source, const void *self);

void fc_dmatrix_zero(fc_dmatrix *A);

/* Clears the rows and columns of the square A that are not `kept`, but for `diagonal` where they cross. */
void fc_dmatrix_restrict(fc_dmatrix *A, const bool *kept, double diagonal);

void fc_dmatrix_combine(double alpha, const fc_dmatrix *A, double beta,
                        fc_dmatrix *B); /* B = alpha A + beta B */
void fc_dmatrix_add(const fc_dmatrix *A, const fc_dmatrix *B, fc_dmatrix *sum);
void fc_dmatrix_divide(fc_dmatrix *A, const fc_dmatrix *B);      /* entry by entry; zero where B is zero */
double fc_dmatrix_dot(const fc_dmatrix *A, const fc_dmatrix *B); /* the sum of all products of entries */
void fc_dmatrix_diagonal(const fc_dmatrix *A, double *diagonal); /* replicated */

/* ---- Products and factorisations ---- */

void fc_dmatrix_transpose(const fc_dmatrix *A, fc_dmatrix *transposed);

/* C = alpha op(A) op(B) + beta C, with `ops` as for fc_gemm. */
void fc_dmatrix_mul(const char *ops, double alpha, const fc_dmatrix *A, const fc_dmatrix *B, double beta,
                    fc_dmatrix *C);

/* Y = A X for a symmetric A, of which the lower triangle is read, and replicated X and Y, n × columns. */
void fc_dmatrix_apply(const fc_dmatrix *A, fc_index columns, const double *X, double *Y);

/* From the lower triangle of a positive definite A: its Cholesky factor, zero above the diagonal; or its whole
 * inverse. Both give log det A, and return false if A is singular to working precision. */
bool fc_dmatrix_cholesky(fc_dmatrix *A, double *logdet);
bool fc_dmatrix_invert(fc_dmatrix *A, double *logdet);

/* All eigenvalues of the symmetric A in rising order (replicated), and the vectors as the columns of Z. The lower
 * triangle of A is read, and A is destroyed. */
void fc_dmatrix_eigen(fc_dmatrix *A, double *values, fc_dmatrix *Z);

/* ---- Exchanges with arrays that ranks hold for themselves. Each rank gives its own `count`. ---- */

/* out = in op(A)ᵀ for the n × n A, where `in` and `out` are count × n; they may be the same array. */
void fc_dmatrix_apply_rows(char op, const fc_dmatrix *A, fc_index count, const double *in, double *out);

/* A += alpha Σ leftᵀ right over the ranks, where `left` is count × rows and `right` is count × columns. */
void fc_dmatrix_add_outer(fc_dmatrix *A, double alpha, fc_index count, const double *left, const double *right);

/* Columns first, first + 1, ... of A as the replicated rows × count array. */
void fc_dmatrix_get_columns(const fc_dmatrix *A, fc_range columns, double *out);

/* Deals the columns of A out to the ranks in runs. Gives this rank's, with `extra` rows of zeros below them. */
fc_range fc_dmatrix_deal_columns(fc_pool *pool, const fc_dmatrix *A, fc_index extra, double **columns);

/* The square submatrix of a symmetric matrix on rising indices. */
typedef struct {
    fc_index size;
    const fc_local *indices;
    double *values; /* size × size */
} fc_submatrix;

/* Fills the submatrices that this rank asks for, from the lower triangle of A. */
void fc_dmatrix_gather(const fc_dmatrix *A, fc_index count, const fc_submatrix *parts);

/* Adds this rank's symmetric submatrices to the lower triangle of A. */
void fc_dmatrix_scatter_add(fc_dmatrix *A, fc_index count, const fc_submatrix *parts);

/* Copies the lower triangle over the upper. */
void fc_dmatrix_mirror(fc_dmatrix *A);

#endif
