#include "support.h"
#include "linalg/dense.h"
#include <gsl/gsl_errno.h>
#include <lapacke.h>
#include <math.h>
#include <stdio.h>

static int failures;

void fc_expect(bool holds, const char *text, const char *file, int line)
{
    if (!holds && ++failures <= 20)
        fprintf(stderr, "%s:%d: failed: %s\n", file, line, text);
}

void fc_expect_near(fc_index count, const double *actual, const double *expected, double tolerance,
                    const char *text, const char *file, int line)
{
    const double allowed = tolerance * fmax(1, fc_largest_magnitude(count, expected));
    fc_expect(isfinite(allowed), "an infinite value allows any error", file, line);
    for (fc_index i = 0; i < count; i++)
        if (!(fabs(actual[i] - expected[i]) <= allowed) && !(isnan(actual[i]) && isnan(expected[i]))) {
            char message[512];
            snprintf(message, sizeof message, "%s: entry %lld is %.15g, not %.15g", text, (long long)i,
                     actual[i], expected[i]);
            fc_expect(false, message, file, line);
            return;
        }
}

typedef struct {
    fc_index columns;
    const double *values;
} replicated;

static void from_replicated(const void *self, fc_index column, fc_index count, const fc_local *rows,
                            double *out)
{
    const replicated *array = self;
    for (fc_index i = 0; i < count; i++)
        out[i] = array->values[rows[i] * array->columns + column];
}

fc_dmatrix *fc_test_spread(fc_pool *pool, const fc_grid *grid, fc_index rows, fc_index columns,
                           const double *values, bool lower)
{
    fc_dmatrix *A = fc_dmatrix_create(pool, grid, rows, columns);
    fc_dmatrix_assemble(A, lower, from_replicated, &(replicated){columns, values});
    return A;
}

double *fc_test_collect(fc_pool *pool, const fc_dmatrix *A, fc_index columns)
{
    double *whole = fc_doubles(pool, fc_dmatrix_rows(A) * columns);
    fc_dmatrix_get_columns(A, fc_range_all(columns), whole);
    return whole;
}

double *fc_test_normals(fc_pool *pool, uint64_t seed, fc_index count)
{
    double *values = fc_doubles(pool, count);
    for (fc_index i = 0; i < count; i++)
        values[i] = fc_random_normal((fc_stream){seed, 0, 99}, i, 0);
    return values;
}

double *fc_test_positive(fc_pool *pool, uint64_t seed, fc_index n)
{
    double *A = fc_doubles(pool, n * n);
    fc_add_gram(n, n, 1 / (double)n, fc_test_normals(pool, seed, n * n), A);
    fc_add_diagonal(n, 0.2, A);
    return A;
}

double *fc_test_product(fc_pool *pool, const char *ops, fc_index m, fc_index n, fc_index k, const double *A,
                        const double *B)
{
    double *C = fc_doubles(pool, m * n);
    for (fc_index i = 0; i < m; i++)
        for (fc_index l = 0; l < k; l++)
            for (fc_index j = 0; j < n; j++)
                C[i * n + j] +=
                    A[ops[0] == 'T' ? l * m + i : i * k + l] * B[ops[1] == 'T' ? j * k + l : l * n + j];
    return C;
}

double *fc_test_solve(fc_pool *pool, fc_index n, const double *A, fc_index columns, const double *B,
                      double *logdet)
{
    double *factors = fc_clone(pool, n * n, A), *X = fc_clone(pool, n * columns, B);
    EXPECT(LAPACKE_dgesv(LAPACK_ROW_MAJOR, (int)n, (int)columns, factors, (int)n, FC_NEW(pool, lapack_int, n),
                         X, (int)columns) == 0);
    for (fc_index i = 0; logdet && i < n; i++)
        *logdet = (i ? *logdet : 0) + log(fabs(factors[i * n + i]));
    return X;
}

int main(void)
{
    fc_process process;
    const fc_context ctx = fc_context_start(&process, true);
    fc_blas_start(&ctx);
    gsl_set_error_handler_off();
    for (const fc_test *test = fc_tests; test->name; test++) {
        FC_POOL(pool, &ctx);
        test->run(pool);
        if (ctx.rank == 0)
            puts(test->name);
    }
    return fc_context_finish(&process,
                             failures ? FC_FAIL(&ctx, FC_FAILED, "%d expectations failed", failures) : FC_OK);
}
