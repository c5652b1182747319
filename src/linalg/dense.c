#include "linalg/dense.h"
#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

/* Weak, so that another BLAS links too. */
// NOLINTBEGIN(readability-redundant-declaration)
extern void openblas_set_num_threads(int threads) __attribute__((weak));
extern char *openblas_get_config(void) __attribute__((weak));
// NOLINTEND(readability-redundant-declaration)

/* Up to SMALL_ORDER, symmetric products are cut into tiles for dgemm. A tile stays in cache and is not packed,
 * which is faster than BLAS's symmetric routines. */
static const fc_index SMALL_ORDER = 256, TILE_ROWS = 64, TILE_COLUMNS = 32, STRIP = 24;

void fc_blas_start(const fc_context *ctx)
{
#ifdef __SSE2__
    /* Covariances of distant sites underflow, and arithmetic on subnormal numbers is a hundred times slower. */
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    if (openblas_set_num_threads && !getenv("OPENBLAS_NUM_THREADS") && !getenv("OMP_NUM_THREADS"))
        openblas_set_num_threads(ctx->process->threads);
}

void fc_blas_single_thread(void)
{
    if (openblas_set_num_threads)
        openblas_set_num_threads(1);
}

const char *fc_blas_version(void)
{
    if (!openblas_get_config)
        return "BLAS of unknown make";
    return openblas_get_config();
}

static enum CBLAS_TRANSPOSE transposition(char op)
{
    assert(op == 'N' || op == 'T');
    return op == 'T' ? CblasTrans : CblasNoTrans;
}

void fc_gemm(const char *ops, fc_index m, fc_index n, fc_index k, double alpha, const double *A, fc_index lda,
             const double *B, fc_index ldb, double beta, double *C, fc_index ldc)
{
    if (m > 0 && n > 0)
        cblas_dgemm(CblasRowMajor, transposition(ops[0]), transposition(ops[1]), (int)m, (int)n, (int)k, alpha,
                    A, (int)fc_max(lda, 1), B, (int)fc_max(ldb, 1), beta, C, (int)ldc);
}

void fc_mul(const char *ops, fc_index m, fc_index n, fc_index k, double alpha, const double *A, const double *B,
            double beta, double *C)
{
    const fc_index lda = ops[0] == 'T' ? m : k;
    const fc_index ldb = ops[1] == 'T' ? k : n;
    fc_gemm(ops, m, n, k, alpha, A, lda, B, ldb, beta, C, n);
}

void fc_gemv(char op, fc_index m, fc_index n, double alpha, const double *A, fc_index lda, const double *x,
             double beta, double *y)
{
    const fc_index length = op == 'T' ? n : m;
    if (beta == 0)
        fc_fill(length, 0, y);
    else if (beta != 1)
        fc_scale(length, beta, y);
    if (m > 0 && n > 0)
        cblas_dgemv(CblasRowMajor, transposition(op), (int)m, (int)n, alpha, A, (int)lda, x, 1, 1, y, 1);
}

static fc_index strip_width(fc_index n)
{
    return n > SMALL_ORDER ? SMALL_ORDER / 2 : STRIP;
}

/* The lower triangle of C = alpha op(A) B + beta C, where C is n × n and B is k × n. Each strip of columns is
 * computed from the diagonal down, so some entries above the diagonal change too. */
static void lower_product(const char *ops, fc_index n, fc_index k, double alpha, const double *A,
                          const double *B, double beta, double *C)
{
    assert(ops[1] == 'N');
    fc_index lda = k, row_step = k; /* from one row of op(A) to the next */
    if (ops[0] == 'T') {
        lda = n;
        row_step = 1;
    }
    for (fc_index j = 0, width; j < n; j += width) {
        width = n - j;
        if (width > TILE_COLUMNS)
            width = fc_min(strip_width(n), width);
        fc_gemm(ops, n - j, width, k, alpha, A + j * row_step, lda, B + j, n, beta, C + j * (n + 1), n);
    }
}

double fc_symmetric_share(fc_index n)
{
    if (n <= TILE_COLUMNS)
        return 1;
    return 0.5 + 0.5 * (double)strip_width(n) / (double)n;
}

void fc_mul_symmetric(const char *ops, fc_index n, double alpha, const double *A, const double *B, double beta,
                      double *C)
{
    lower_product(ops, n, n, alpha, A, B, beta, C);
    if (n > TILE_COLUMNS)
        fc_mirror(n, C);
}

void fc_mul_mirrored(const char *ops, fc_index n, const double *A, const double *B, double *C)
{
    lower_product(ops, n, n, 1, A, B, 0, C);
    fc_mirror(n, C);
}

void fc_add_lower_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C)
{
    if (n > SMALL_ORDER) {
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)n, (int)rows, alpha, A, (int)n, 1, C, (int)n);
        return;
    }
    for (fc_index i = 0; i < rows; i += TILE_ROWS)
        lower_product("TN", n, fc_min(TILE_ROWS, rows - i), alpha, A + i * n, A + i * n, 1, C);
}

void fc_add_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C)
{
    fc_add_lower_gram(rows, n, alpha, A, C);
    fc_mirror(n, C);
}

void fc_add_symmetric_product(fc_index rows, fc_index n, double alpha, const double *A, const double *B,
                              double *C)
{
    lower_product("TN", n, rows, alpha, A, B, 1, C);
    fc_mirror(n, C);
}

/* out[i] = Σⱼ A(i, j) B(i, j). */
FC_VECTORISED static void row_dots(fc_index rows, fc_index n, const double *A, const double *B, double *out)
{
    for (fc_index i = 0; i < rows; i++) {
        double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
        for (fc_index j = 0; j < n; j++)
            sum += A[i * n + j] * B[i * n + j];
        out[i] = sum;
    }
}

void fc_quadratic_forms(fc_index rows, fc_index n, const double *A, const double *V, fc_index ldv, double *work,
                        double *out)
{
    /* By symmetry a block of columns needs V only from its own rows down, the part below counting twice. */
    fc_index block = TILE_COLUMNS, tile = TILE_ROWS;
    if (n > SMALL_ORDER) {
        block = SMALL_ORDER;
        tile = rows;
    }
    for (fc_index i = 0; i < rows; i += tile, A += tile * n) {
        const fc_index height = fc_min(tile, rows - i);
        for (fc_index j = 0; j < n; j += block) {
            const fc_index width = fc_min(block, n - j), below = j + width;
            fc_gemm("NN", height, width, width, 1, A + j, n, V + j * ldv + j, ldv, 0, work + j, n);
            if (below < n)
                fc_gemm("NN", height, width, n - below, 2, A + below, n, V + below * ldv + j, ldv, 1, work + j,
                        n);
        }
        row_dots(height, n, A, work, out + i);
    }
}

void fc_congruence(fc_index n, const double *A, double *S, double *work)
{
    fc_mul("NN", n, n, n, 1, A, S, 0, work);
    fc_mul("NT", n, n, n, 1, work, A, 0, S);
    fc_symmetrize(n, S);
}

double fc_dot(fc_index n, const double *x, const double *y)
{
    double sum;
    row_dots(1, n, x, y, &sum);
    return sum;
}

FC_VECTORISED double fc_largest_magnitude(fc_index n, const double *x)
{
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (fc_index i = 0; i < n; i++)
        largest = fabs(x[i]) > largest ? fabs(x[i]) : largest;
    return largest;
}

FC_VECTORISED void fc_axpy(fc_index n, double alpha, const double *x, double *y)
{
#pragma omp simd
    for (fc_index i = 0; i < n; i++)
        y[i] += alpha * x[i];
}

FC_VECTORISED void fc_scale(fc_index n, double alpha, double *x)
{
    for (fc_index i = 0; i < n; i++)
        x[i] *= alpha;
}
