#include "linalg/dense.h"
#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

/* Weak, so that another BLAS links too. */
// NOLINTBEGIN(readability-redundant-declaration)
extern void openblas_set_num_threads(int threads) __attribute__((weak));
extern char *openblas_get_config(void) __attribute__((weak));
// NOLINTEND(readability-redundant-declaration)

/* Up to SMALL_ORDER, symmetric products go tile by tile through the general one: a tile stays in cache and is not packed,
 * which beats the symmetric kernels. */
static const fc_index SMALL_ORDER = 256, TILE_ROWS = 64, TILE_COLUMNS = 32;

void fc_blas_start(const fc_context *ctx)
{
#ifdef __SSE2__
    /* Covariances of distant sites underflow, and arithmetic on subnormal numbers is a hundred times slower. */
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    if (openblas_set_num_threads && !getenv("OPENBLAS_NUM_THREADS") && !getenv("OMP_NUM_THREADS"))
        openblas_set_num_threads(ctx->process->threads);
}

void fc_blas_alone(void)
{
    if (openblas_set_num_threads)
        openblas_set_num_threads(1);
}

const char *fc_blas_version(void)
{
    return openblas_get_config ? openblas_get_config() : "BLAS of unknown make";
}

static enum CBLAS_TRANSPOSE transposition(char op)
{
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
    fc_gemm(ops, m, n, k, alpha, A, ops[0] == 'T' ? m : k, B, ops[1] == 'T' ? k : n, beta, C, n);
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

void fc_add_gram(fc_index rows, fc_index n, double alpha, const double *A, double *C)
{
    if (n > SMALL_ORDER)
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)n, (int)rows, alpha, A, (int)n, 1, C, (int)n);
    for (fc_index i = 0; n <= SMALL_ORDER && i < rows; i += TILE_ROWS)
        for (fc_index j = 0; j < n; j += TILE_COLUMNS)
            fc_gemm("TN", n - j, fc_min(TILE_COLUMNS, n - j), fc_min(TILE_ROWS, rows - i), alpha, A + i * n + j,
                    n, A + i * n + j, n, 1, C + j * n + j, n);
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < i; j++)
            C[j * n + i] = C[i * n + j];
}

FC_VECTORISED static void row_dots(fc_index rows, fc_index n, const double *A, const double *B, double *out)
{
    for (fc_index i = 0; i < rows; i++) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (fc_index j = 0; j < n; j++)
            sum += A[i * n + j] * B[i * n + j];
        out[i] = sum;
    }
}

void fc_quadratic_forms(fc_index rows, fc_index n, const double *A, const double *V, fc_index ldv, double *work,
                        double *out)
{
    /* By symmetry a block of columns needs V only from its own rows down, the part below counting twice. */
    const fc_index block = n > SMALL_ORDER ? SMALL_ORDER : TILE_COLUMNS,
                   tile = n > SMALL_ORDER ? rows : TILE_ROWS;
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

void fc_copy(fc_index n, const double *from, double *to)
{
    if (n > 0)
        memmove(to, from, (size_t)n * sizeof *to);
}

FC_VECTORISED void fc_fill(fc_index n, double value, double *x)
{
    for (fc_index i = 0; i < n; i++)
        x[i] = value;
}

void fc_copy_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from, double *to,
                   fc_index ld_to)
{
    if (ld_from == columns && ld_to == columns) {
        fc_copy(rows * columns, from, to);
        return;
    }
    for (fc_index i = 0; i < rows; i++)
        fc_copy(columns, from + i * ld_from, to + i * ld_to);
}

/* Squares of four by four go through registers. */
FC_VECTORISED void fc_transpose_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from,
                                      double *to, fc_index ld_to)
{
    typedef double four __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double)), may_alias));
    const fc_index tile = 32, whole_rows = rows / 4 * 4, whole_columns = columns / 4 * 4;
    for (fc_index first = 0; first < whole_rows; first += tile)
        for (fc_index j = 0; j < whole_columns; j += 4)
            for (fc_index i = first; i < fc_min(whole_rows, first + tile); i += 4) {
                const double *in = from + i * ld_from + j;
                const four a = *(const four *)in, b = *(const four *)(in + ld_from),
                           c = *(const four *)(in + 2 * ld_from), d = *(const four *)(in + 3 * ld_from);
                const four ab0 = {a[0], b[0], a[2], b[2]}, ab1 = {a[1], b[1], a[3], b[3]};
                const four cd0 = {c[0], d[0], c[2], d[2]}, cd1 = {c[1], d[1], c[3], d[3]};
                double *out = to + j * ld_to + i;
                *(four *)out = (four){ab0[0], ab0[1], cd0[0], cd0[1]};
                *(four *)(out + ld_to) = (four){ab1[0], ab1[1], cd1[0], cd1[1]};
                *(four *)(out + 2 * ld_to) = (four){ab0[2], ab0[3], cd0[2], cd0[3]};
                *(four *)(out + 3 * ld_to) = (four){ab1[2], ab1[3], cd1[2], cd1[3]};
            }
    for (fc_index i = 0; i < rows; i++)
        for (fc_index j = i < whole_rows ? whole_columns : 0; j < columns; j++)
            to[j * ld_to + i] = from[i * ld_from + j];
}

void fc_transpose(fc_index rows, fc_index columns, const double *from, double *to)
{
    fc_transpose_block(rows, columns, from, columns, to, rows);
}

void fc_identity(fc_index n, double *A)
{
    fc_fill(n * n, 0, A);
    fc_add_diagonal(n, 1, A);
}

void fc_add_diagonal(fc_index n, double value, double *A)
{
    for (fc_index i = 0; i < n; i++)
        A[i * n + i] += value;
}

void fc_symmetrize(fc_index n, double *A)
{
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < i; j++)
            A[i * n + j] = A[j * n + i] = 0.5 * (A[i * n + j] + A[j * n + i]);
}

void fc_take_rows(fc_index count, const fc_local *which, fc_index width, const double *from, double *to)
{
    const fc_index ahead = 3, line = 8; /* the processor cannot foresee which rows come next */
    for (fc_index i = 0; i < count; i++) {
        for (fc_index j = 0; i + ahead < count && j < width; j += line)
            __builtin_prefetch(from + which[i + ahead] * width + j);
        fc_copy(width, from + which[i] * width, to + i * width);
    }
}
