/* Distributed matrices. Their blocks are dealt out cyclically over a grid of ranks, as ScaLAPACK takes them. A
 * single rank is a 1 × 1 grid.
 *
 * Every function is collective over the grid unless it says otherwise, and the matrices of one call share a
 * grid. Plain arrays are row-major. A "replicated" array is whole, and the same, on every rank. */
#ifndef FC_LINALG_DMATRIX_H
#define FC_LINALG_DMATRIX_H

#include "base/comm.h"

typedef struct fc_grid fc_grid;
typedef struct fc_dmatrix fc_dmatrix;

/* Arranges the ranks of the pool's context as a nearly square grid. It must outlive its matrices. */
fc_grid *fc_grid_create(fc_pool *pool);

/* ---- New matrices of zeros. None of these is collective. ---- */

fc_dmatrix *fc_dmatrix_create(fc_pool *pool, const fc_grid *grid, fc_index rows, fc_index columns);

/* One with the grid, shape and blocks of another. */
fc_dmatrix *fc_dmatrix_like(fc_pool *pool, const fc_dmatrix *model);

/* A square one with the smaller blocks that suit fc_dmatrix_eigen. */
fc_dmatrix *fc_dmatrix_create_for_eigen(fc_pool *pool, const fc_grid *grid, fc_index order);

/* The number of rows of the whole matrix. */
fc_index fc_dmatrix_rows(const fc_dmatrix *A);

/* ---- Entry by entry. The operands have the same shape and blocks. Only the last two are collective. ---- */

/* Computes part of one column of a matrix: out[r] = A(rows[r], column), for `count` rising row numbers. */
typedef void fc_column_source(const void *self, fc_index column, fc_index count, const fc_local *rows,
                              double *out);

/* Fills this rank's part of A by calling `source` with `self`. With `lower`, only the lower triangle is filled,
 * and the pages of the rest take no memory until they are written. */
void fc_dmatrix_assemble(fc_dmatrix *A, bool lower, fc_column_source *source, const void *self);

void fc_dmatrix_zero(fc_dmatrix *A);

/* For each i without kept[i], sets row and column i of the square A to zero, and A(i, i) to `diagonal`. */
void fc_dmatrix_restrict(fc_dmatrix *A, const bool *kept, double diagonal);

/* B = alpha A + beta B. If beta is 0, B is not read. */
void fc_dmatrix_combine(double alpha, const fc_dmatrix *A, double beta, fc_dmatrix *B);

/* sum = A + B. */
void fc_dmatrix_add(const fc_dmatrix *A, const fc_dmatrix *B, fc_dmatrix *sum);

/* A(i, j) = A(i, j) / B(i, j), or 0 where B(i, j) is 0. */
void fc_dmatrix_divide(fc_dmatrix *A, const fc_dmatrix *B);

/* Σ A(i, j) B(i, j), which is the trace of AᵀB. */
double fc_dmatrix_dot(const fc_dmatrix *A, const fc_dmatrix *B);

/* Gives the diagonal of the square A, replicated. */
void fc_dmatrix_diagonal(const fc_dmatrix *A, double *diagonal);

/* ---- Transposes, products and factorisations ---- */

/* transposed = Aᵀ. They must be two different matrices. */
void fc_dmatrix_transpose(const fc_dmatrix *A, fc_dmatrix *transposed);

/* Copies the lower triangle of the square A to the upper. */
void fc_dmatrix_mirror(fc_dmatrix *A);

/* C = alpha op(A) op(B) + beta C, with `ops` as for fc_gemm. C must be neither A nor B. */
void fc_dmatrix_mul(const char *ops, double alpha, const fc_dmatrix *A, const fc_dmatrix *B, double beta,
                    fc_dmatrix *C);

/* Y = A X for a symmetric A of order n, of which the lower triangle is read. X and Y are replicated,
 * n × columns. */
void fc_dmatrix_apply(const fc_dmatrix *A, fc_index columns, const double *X, double *Y);

/* These read the lower triangle of a positive definite A, and give log det A. The first overwrites A with the L
 * of A = L Lᵀ, and zeros above it. The second overwrites it with both triangles of A⁻¹. They return false, with
 * A undefined, if it is not positive definite to working precision. */
bool fc_dmatrix_cholesky(fc_dmatrix *A, double *logdet);
bool fc_dmatrix_invert(fc_dmatrix *A, double *logdet);

/* A = Z diag(values) Zᵀ for a symmetric A. The values are replicated and, unlike fc_eigen's, in rising order. Z
 * has the shape and blocks of A. The lower triangle of A is read, and A is destroyed. */
void fc_dmatrix_eigen(fc_dmatrix *A, double *values, fc_dmatrix *Z);

/* ---- Between a distributed matrix and plain arrays ---- */

/* Gives the columns `columns` of A as a replicated array, rows × columns.count. */
void fc_dmatrix_get_columns(const fc_dmatrix *A, fc_range columns, double *out);

/* Gives each rank a range of whole columns of A, and returns this rank's range. `*columns` is a new array,
 * (rows + extra) × the range's count, whose last `extra` rows are zeros. */
fc_range fc_dmatrix_scatter_columns(fc_pool *pool, const fc_dmatrix *A, fc_index extra, double **columns);

/* In the functions below, each rank gives its own `count`, which may be 0, and its own arrays. */

/* Multiplies each row of `in` by the n × n matrix op(A): out = in op(A)ᵀ. `in` and `out` are count × n, and may
 * be the same array. `op` is 'N' or 'T'. */
void fc_dmatrix_apply_rows(char op, const fc_dmatrix *A, fc_index count, const double *in, double *out);

/* A += alpha Σ leftᵀ right, summed over the ranks. `left` is count × rows, and `right` is count × columns. */
void fc_dmatrix_add_outer(fc_dmatrix *A, double alpha, fc_index count, const double *left, const double *right);

/* A principal submatrix of a symmetric matrix: values(i, j) stands for A(indices[i], indices[j]). */
typedef struct {
    fc_index size;
    const fc_local *indices; /* rising */
    double *values;          /* size × size; the caller's array */
} fc_submatrix;

/* Fills both triangles of this rank's `count` submatrices from the lower triangle of A. */
void fc_dmatrix_gather(const fc_dmatrix *A, fc_index count, const fc_submatrix *parts);

/* Adds the symmetric submatrices of all ranks to the lower triangle of A. */
void fc_dmatrix_scatter_add(fc_dmatrix *A, fc_index count, const fc_submatrix *parts);

#endif
