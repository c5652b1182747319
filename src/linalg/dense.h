/* Dense matrices on one rank, on top of BLAS. Nothing here is collective.
 *
 * Matrices are row-major. They are contiguous unless a leading dimension (`ld...`) is given, which is the
 * distance from the start of one row to the start of the next. Any size may be zero. An output must not overlap
 * an input, unless the function says so. op(A) is A for the letter N, and Aᵀ for T. Where beta is 0, the
 * output's old values are not read. */
#ifndef FC_LINALG_DENSE_H
#define FC_LINALG_DENSE_H

#include "base/memory.h"

/* Marks a function to be compiled for several vector widths, of which one is chosen when the program starts.
 * The versions name features, because a processor's name, such as haswell, would match that model alone. */
#if !defined(__x86_64__) || !defined(__linux__) || defined(__clang__)
#define FC_VECTORISED
#elif __GNUC__ >= 12
#define FC_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define FC_VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
#endif

/* ---- The library ---- */

/* Call once, at the start. Gives BLAS the cores that this rank has to itself, unless the environment sets a
 * thread count. On x86 it also makes results that underflow zero. */
void fc_blas_start(const fc_context *ctx);

/* Limits BLAS to one thread from here on, which is faster for many small products. */
void fc_blas_single_thread(void);

/* The library's description of itself. */
const char *fc_blas_version(void);

/* ---- Products ---- */

/* C = alpha op(A) op(B) + beta C, where op(A) is m × k, op(B) is k × n, and C is m × n. `ops` is "NN", "NT",
 * "TN" or "TT". */
void fc_gemm(const char *ops, fc_index m, fc_index n, fc_index k, double alpha, const double *A, fc_index lda,
             const double *B, fc_index ldb, double beta, double *C, fc_index ldc);

/* The same for contiguous matrices. */
void fc_mul(const char *ops, fc_index m, fc_index n, fc_index k, double alpha, const double *A, const double *B,
            double beta, double *C);

/* y = alpha op(A) x + beta y, where A is m × n as it is stored. `op` is 'N' or 'T'. */
void fc_gemv(char op, fc_index m, fc_index n, double alpha, const double *A, fc_index lda, const double *x,
             double beta, double *y);

/* ---- Products with a symmetric result. Most compute one triangle, which saves up to half the work. ---- */

/* C = alpha op(A) B + beta C for n × n matrices, where the caller knows the result to be symmetric. `ops` is
 * "NN" or "TN". The two triangles of C may differ by rounding. */
void fc_mul_symmetric(const char *ops, fc_index n, double alpha, const double *A, const double *B, double beta,
                      double *C);

/* C = op(A) B in the same way, but exactly symmetric, as a recursion needs it. */
void fc_mul_mirrored(const char *ops, fc_index n, const double *A, const double *B, double *C);

/* C += alpha AᵀA, where A is rows × n and C is symmetric, n × n. */
void fc_add_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C);

/* The same for the lower triangle only. C is left undefined above its diagonal, until fc_mirror. */
void fc_add_lower_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C);

/* C += alpha AᵀB, where A and B are rows × n and AᵀB is known to be symmetric. C stays exactly symmetric. */
void fc_add_symmetric_product(fc_index rows, fc_index n, double alpha, const double *A, const double *B,
                              double *C);

/* out[i] = aᵢᵀ V aᵢ for each row aᵢ of A, which is rows × n. V is symmetric, n × n. `work` is as large as A. */
void fc_quadratic_forms(fc_index rows, fc_index n, const double *A, const double *V, fc_index ldv, double *work,
                        double *out);

/* For cost models: the operations of the functions above at order n, as a fraction of a general product's. */
double fc_symmetric_share(fc_index n);

/* S = A S Aᵀ, exactly symmetric. A, S and `work` are n × n. */
void fc_congruence(fc_index n, const double *A, double *S, double *work);

/* ---- Vectors of length n ---- */

double fc_dot(fc_index n, const double *x, const double *y);        /* Σ x[i] y[i] */
double fc_largest_magnitude(fc_index n, const double *x);           /* max |x[i]|, or 0 if n is 0 */
void fc_axpy(fc_index n, double alpha, const double *x, double *y); /* y += alpha x */
void fc_scale(fc_index n, double alpha, double *x);                 /* x = alpha x */
void fc_copy(fc_index n, const double *from, double *to);           /* the two may overlap */
void fc_fill(fc_index n, double value, double *x);                  /* x[i] = value */

/* ---- Copying. `from` is rows × columns. ---- */

/* to(i, j) = from(i, j). */
void fc_copy_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from, double *to,
                   fc_index ld_to);

/* to(j, i) = from(i, j). */
void fc_transpose(fc_index rows, fc_index columns, const double *from, double *to);
void fc_transpose_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from, double *to,
                        fc_index ld_to);

/* Row i of `to` becomes row which[i] of `from`, for i < count. Both have `width` columns. */
void fc_take_rows(fc_index count, const fc_local *which, fc_index width, const double *from, double *to);

/* The same with each row multiplied by scales[which[i]], unless `scales` is NULL. */
void fc_take_scaled_rows(fc_index count, const fc_local *which, fc_index width, const double *from,
                         const double *scales, double *to);

/* ---- Square matrices of order n, in place ---- */

void fc_identity(fc_index n, double *A);                   /* A = I */
void fc_add_diagonal(fc_index n, double value, double *A); /* A += value I */
void fc_symmetrize(fc_index n, double *A);                 /* A = (A + Aᵀ) / 2 */
void fc_mirror(fc_index n, double *A);                     /* copies the lower triangle to the upper */
void fc_mirror_upper(fc_index n, double *A, fc_index ld);  /* copies the upper triangle to the lower */

#endif
