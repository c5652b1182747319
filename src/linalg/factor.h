/* Factorisations of small dense row-major matrices. Nothing here is collective. A function that returns bool
 * returns false where the matrix is singular or not positive definite, and leaves its output undefined. */
#ifndef FC_LINALG_FACTOR_H
#define FC_LINALG_FACTOR_H

#include "linalg/dense.h"

/* A = A⁻¹, and log |det A| into `logdet` unless that is NULL. */
bool fc_invert(const fc_context *ctx, fc_index n, double *A, double *logdet);
bool fc_invert_positive(const fc_context *ctx, fc_index n, double *A, double *logdet);

/* The inverse of a positive semi-definite matrix whose diagonal is raised by a hair, so that it always exists.
 * For step directions, not for results. */
void fc_invert_regularised(const fc_context *ctx, fc_index n, double *A);

/* Overwrites A with the lower triangular L of A = L Lᵀ, zero above the diagonal. */
bool fc_cholesky(fc_index n, double *A);

/* Overwrites that L with the whole A⁻¹. */
void fc_invert_factored(const fc_context *ctx, fc_index n, double *L);

/* As fc_cholesky for a positive semi-definite A: a column whose pivot vanishes is zero. */
void fc_cholesky_semidefinite(fc_index n, double *A);

/* B = op(L)⁻¹ B for a lower triangular L, with B n × columns. */
void fc_triangular_solve(char op, fc_index n, const double *L, fc_index columns, double *B);

/* X = X op(L)⁻¹, with X rows × n and its rows `ld` apart. */
void fc_triangular_divide(char op, fc_index n, const double *L, fc_index rows, double *X, fc_index ld);

/* Eigenvalues of the symmetric A in falling order; A is overwritten with the eigenvectors, as columns. */
void fc_eigen(const fc_context *ctx, fc_index n, double *A, double *values);

/* The `count` largest eigenvalues of the symmetric A, which is destroyed, and their vectors, n × count. */
void fc_eigen_leading(const fc_context *ctx, fc_index n, double *A, fc_index count, double *values,
                      double *vectors);

/* Overwrites A with the orthogonal matrix nearest to it. */
void fc_nearest_orthogonal(const fc_context *ctx, fc_index n, double *A);

double fc_spectral_radius(const fc_context *ctx, fc_index n, const double *A);

/* Makes the columns of A, rows × n, orthonormal in their order, and returns how many came before the first that
 * depends on the earlier ones. Unless it is NULL, `mixing` (n × n) receives M with A_new = A_old M. */
fc_index fc_orthonormalize(const fc_context *ctx, fc_index rows, fc_index n, double *A, double *mixing);

#endif
