/* Small dense matrices on one rank, on BLAS and LAPACK. Matrices are row-major, and contiguous unless a leading
 * dimension is given. Any size may be zero. Nothing here is collective. */
#ifndef FC_LINALG_DENSE_H
#define FC_LINALG_DENSE_H

#include "base/memory.h"

/* Marks a hot loop to be compiled for several vector widths, one being chosen when the program starts. */
#if defined(__x86_64__) && defined(__linux__) && !defined(__clang__)
#define FC_VECTORISED __attribute__((target_clones("arch=skylake-avx512", "arch=haswell", "default")))
#else
#define FC_VECTORISED
#endif

/* Gives BLAS the cores that this rank has to itself, unless the user chose a thread count. */
void fc_blas_start(const fc_context *ctx);
void fc_blas_alone(void); /* one thread from now on, for many small products */
const char *fc_blas_version(void);

/* C = alpha op(A) op(B) + beta C, with C m × n and k the inner size. `ops` is "NN", "NT", "TN" or "TT". */
void fc_gemm(const char *ops, fc_index m, fc_index n, fc_index k, double alpha, const double *A, fc_index lda,
             const double *B, fc_index ldb, double beta, double *C, fc_index ldc);
void fc_mul(const char *ops, fc_index m, fc_index n, fc_index k, double alpha, const double *A, const double *B,
            double beta, double *C);

/* y = alpha op(A) x + beta y, with A m × n as stored. `op` is 'N' or 'T'. */
void fc_gemv(char op, fc_index m, fc_index n, double alpha, const double *A, fc_index lda, const double *x,
             double beta, double *y);

/* The symmetric C += alpha AᵀA, with A rows × n. */
void fc_add_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C);

/* out[i] = aᵢᵀ V aᵢ for the rows of A, rows × n, and a symmetric V. `work` is as large as A. */
void fc_quadratic_forms(fc_index rows, fc_index n, const double *A, const double *V, fc_index ldv, double *work,
                        double *out);

/* S = A S Aᵀ, with A and S n × n. `work` is as large. */
void fc_congruence(fc_index n, const double *A, double *S, double *work);

double fc_dot(fc_index n, const double *x, const double *y);
double fc_largest_magnitude(fc_index n, const double *x);
void fc_axpy(fc_index n, double alpha, const double *x, double *y);
void fc_scale(fc_index n, double alpha, double *x);
void fc_copy(fc_index n, const double *from, double *to);
void fc_fill(fc_index n, double value, double *x);
void fc_copy_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from, double *to,
                   fc_index ld_to);
void fc_transpose(fc_index rows, fc_index columns, const double *from, double *to);
void fc_transpose_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from, double *to,
                        fc_index ld_to);
void fc_identity(fc_index n, double *A);
void fc_add_diagonal(fc_index n, double value, double *A);
void fc_symmetrize(fc_index n, double *A);

/* Row i of `to` is row `which[i]` of `from`. */
void fc_take_rows(fc_index count, const fc_local *which, fc_index width, const double *from, double *to);

#endif
