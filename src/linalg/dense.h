/* Small dense matrices on one rank, on BLAS and LAPACK. Matrices are row-major, and contiguous unless a leading
 * dimension is given. Any size may be zero. Nothing here is collective. */
#ifndef FC_LINALG_DENSE_H
#define FC_LINALG_DENSE_H

#include "base/memory.h"

/* Marks a hot loop to be compiled for several vector widths. One is chosen at the start, by the processor's features:
 * a model's name, such as haswell, would match that model alone. */
#if !defined(__x86_64__) || !defined(__linux__) || defined(__clang__)
#define FC_VECTORISED
#elif __GNUC__ >= 12
#define FC_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define FC_VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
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

/* The same for square matrices and a symmetric C, which spares up to half the work. B is not transposed. The first leaves C
 * symmetric to rounding; the second exactly, as a recursion needs it. */
void fc_mul_symmetric(const char *ops, fc_index n, double alpha, const double *A, const double *B, double beta,
                      double *C);
void fc_mul_mirrored(const char *ops, fc_index n, const double *A, const double *B, double *C);

/* The share of a whole product's operations that those take, and the Gram matrices and quadratic forms below. */
double fc_symmetric_share(fc_index n);

/* y = alpha op(A) x + beta y, with A m × n as stored. `op` is 'N' or 'T'. */
void fc_gemv(char op, fc_index m, fc_index n, double alpha, const double *A, fc_index lda, const double *x,
             double beta, double *y);

/* The symmetric C += alpha AᵀA, with A rows × n; the second leaves C undefined above its diagonal. */
void fc_add_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C);
void fc_add_lower_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C);

/* C += alpha AᵀB, with A and B rows × n, where that product is known to be symmetric. C stays exactly so. */
void fc_add_symmetric_product(fc_index rows, fc_index n, double alpha, const double *A, const double *B,
                              double *C);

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
void fc_symmetrize(fc_index n, double *A);                /* A = (A + Aᵀ) / 2 */
void fc_mirror(fc_index n, double *A);                    /* copies the lower triangle over the upper */
void fc_mirror_upper(fc_index n, double *A, fc_index ld); /* the other way */

/* Row i of `to` is row `which[i]` of `from`; times that entry of `scales`, unless they are NULL. */
void fc_take_rows(fc_index count, const fc_local *which, fc_index width, const double *from, double *to);
void fc_take_scaled_rows(fc_index count, const fc_local *which, fc_index width, const double *from,
                         const double *scales, double *to);

#endif
