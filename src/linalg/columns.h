/* Distributed matrices on a grid of one row of ranks, so that each rank has whole columns. A sparse matrix then acts on
 * them from the left without communication. Matrices with as many columns are spread alike. Every function is
 * collective unless it says otherwise. */
#ifndef FC_LINALG_COLUMNS_H
#define FC_LINALG_COLUMNS_H

#include "linalg/dmatrix.h"
#include "linalg/panel.h"
#include "linalg/sparse.h"

fc_grid *fc_grid_create_row(fc_pool *pool);

/* This rank's columns, one after another. */
typedef struct {
    fc_index rows, count;
    const fc_local *index;
    double *values;
} fc_columns;

/* Neither is collective. `out` = S A. */
fc_columns fc_dmatrix_columns(const fc_dmatrix *A);
void fc_dmatrix_sparse_mul(const fc_sparse *S, const fc_dmatrix *A, fc_dmatrix *out);

/* The first `count` columns of A as the rows of a panel by times, which outlives the grid; and back, on the ranks of the panel. */
fc_panel fc_dmatrix_to_panel(fc_pool *pool, const fc_dmatrix *A, fc_index count);
void fc_dmatrix_from_panel(const fc_context *ctx, const fc_panel *panel, fc_dmatrix *A);

/* out = A Sᵀ for a symmetric A; `work` has the shape of S A. */
void fc_dmatrix_mul_sparse(const fc_dmatrix *A, const fc_sparse *S, fc_dmatrix *work, fc_dmatrix *out);

/* S A Sᵀ for a symmetric A. */
fc_dmatrix *fc_dmatrix_sandwich(fc_pool *pool, const fc_sparse *S, const fc_dmatrix *A);

/* The lower triangle of the square out = A B; the rest is undefined. */
void fc_dmatrix_mul_lower(const fc_dmatrix *A, const fc_dmatrix *B, fc_dmatrix *out);

/* out = X A, for the replicated count × rows X. */
void fc_dmatrix_premultiply(const fc_dmatrix *A, fc_index count, const double *X, double *out);

/* A = beta A + leftᵀ right for replicated operands of `count` rows; those of `right` lie `ld` apart. Not collective. */
void fc_dmatrix_update(fc_dmatrix *A, double beta, fc_index count, const double *left, const double *right,
                       fc_index ld);

/* out[k] = xₖᵀ A xₖ for the rows of the replicated X, which reach the first `size` rows and columns of A. */
void fc_dmatrix_quadratic_forms(const fc_dmatrix *A, fc_index size, fc_index count, const double *X,
                                double *out);

/* For each entry (i, j) of `pattern`, in its order and replicated: A(i, j); or (Aᵀ B)(i, j). */
void fc_dmatrix_sample(const fc_dmatrix *A, const fc_sparse *pattern, double *out);
void fc_dmatrix_sample_product(const fc_dmatrix *A, const fc_dmatrix *B, const fc_sparse *pattern, double *out);

/* The sweep operator: Gauss-Jordan elimination of the whole symmetric A on the indices o with pivots[i] set. With g the
 * other indices it leaves
 *
 *     -A_oo⁻¹ in oo,        A_go A_oo⁻¹ in go and its transpose in og,        A_gg - A_go A_oo⁻¹ A_og in gg,
 *
 * which is all that conditioning a Gaussian needs, in matrix products and without moving rows. Gives log det A_oo;
 * false if that block is not positive definite. */
bool fc_dmatrix_sweep(fc_dmatrix *A, const bool *pivots, double *logdet);

/* The largest |A - B| of symmetric matrices, each entry relative to A's diagonal in its row and column. */
double fc_dmatrix_change(const fc_dmatrix *A, const fc_dmatrix *B);

/* Overwrites the symmetric X with the solution of X_new = Lᵀ X_new L + X by doubling, to about `tolerance` of the diagonal
 * of `scale`, or of its own if that is NULL. False if that does not converge, because L is not stable. */
bool fc_dmatrix_lyapunov(const fc_dmatrix *L, fc_dmatrix *X, double tolerance, const fc_dmatrix *scale);

#endif
