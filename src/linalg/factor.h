/* Factorisations and inverses of dense matrices on one rank. Matrices are row-major, and n × n unless another
 * shape is given. Nothing here is collective; `ctx` is for scratch memory and messages.
 *
 * A function that returns bool returns false if the matrix is singular, or is not positive definite where it
 * must be. Its outputs are then undefined. If an eigenvalue or singular value routine fails, the program
 * ends. */
#ifndef FC_LINALG_FACTOR_H
#define FC_LINALG_FACTOR_H

#include "linalg/dense.h"

/* ---- Inverses ---- */

/* A = A⁻¹, for any regular A. Gives log |det A| of the original too, unless `logdet` is NULL. */
bool fc_invert(const fc_context *ctx, fc_index n, double *A, double *logdet);

/* The same for a symmetric positive definite A. Both its triangles must be filled. */
bool fc_invert_positive(const fc_context *ctx, fc_index n, double *A, double *logdet);

/* A = (A + ε diag A)⁻¹ for a positive semi-definite A, with the first ε of 10⁻¹³, 10⁻¹⁰, ..., 10⁻¹ that works;
 * zeros if none does. Diagonal entries that are not positive count as 1. Use it for search directions only. */
void fc_invert_regularised(const fc_context *ctx, fc_index n, double *A);

/* ---- Cholesky factors ---- */

/* Overwrites A with the lower triangular L of A = L Lᵀ, and zeros above it. Reads only the lower triangle. */
bool fc_cholesky(fc_index n, double *A);

/* The same for a positive semi-definite A. Where a pivot is zero to rounding, that column of L is zero. */
void fc_cholesky_semidefinite(fc_index n, double *A);

/* Overwrites a Cholesky factor L with both triangles of (L Lᵀ)⁻¹. */
void fc_invert_factored(const fc_context *ctx, fc_index n, double *L);

/* B = op(L)⁻¹ B, where L is lower triangular and B is n × columns. `op` is 'N' or 'T'. */
void fc_triangular_solve(char op, fc_index n, const double *L, fc_index columns, double *B);

/* X = X op(L)⁻¹, where X is rows × n with leading dimension `ld`. */
void fc_triangular_divide(char op, fc_index n, const double *L, fc_index rows, double *X, fc_index ld);

/* ---- Eigenvalues and orthogonal matrices ---- */

/* A = V diag(values) Vᵀ for a symmetric A, of which the lower triangle is read. The n values are in falling
 * order, and A is overwritten with V, whose columns are the eigenvectors. */
void fc_eigen(const fc_context *ctx, fc_index n, double *A, double *values);

/* The same for the `count` largest eigenvalues only, with count ≤ n. `vectors` is n × count. A is destroyed. */
void fc_eigen_leading(const fc_context *ctx, fc_index n, double *A, fc_index count, double *values,
                      double *vectors);

/* The largest modulus of the eigenvalues of any A, or NaN if they cannot be computed. */
double fc_spectral_radius(const fc_context *ctx, fc_index n, const double *A);

/* Overwrites A = U Σ Vᵀ with U Vᵀ, the orthogonal matrix nearest to it in the Frobenius norm. */
void fc_nearest_orthogonal(const fc_context *ctx, fc_index n, double *A);

/* Makes the columns of A, rows × n, orthonormal by Gram-Schmidt. It stops at the first column that depends on
 * the earlier ones, and returns how many are done. Unless it is NULL, `mixing` (n × n) receives those columns
 * of the M with A_new = A_old M. */
fc_index fc_orthonormalize(const fc_context *ctx, fc_index rows, fc_index n, double *A, double *mixing);

#endif
