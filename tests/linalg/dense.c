/* Dense algebra and convolutions on one rank, against plain loops. */
#include "../support.h"
#include "linalg/convolve.h"
#include "linalg/elementary.h"
#include "linalg/factor.h"
#include <math.h>

/* Either side of every size at which a routine changes its method. */
static const fc_index SIZES[] = {1, 2, 7, 8, 9, 31, 64, 65, 100, 128, 129, 150};

static void inverses(fc_pool *pool)
{
    for (fc_index s = 0; s < FC_COUNT(SIZES); s++)
        for (int positive = 0; positive < 2; positive++) {
            const fc_index n = SIZES[s];
            const double *A = positive ? fc_test_positive(pool, 1, n) : fc_test_normals(pool, 2, n * n);
            double *inverse = fc_clone(pool, n * n, A), *identity = fc_doubles(pool, n * n);
            double logdet = 0, expected = 0;
            fc_identity(n, identity);
            if (positive)
                EXPECT(fc_invert_positive(pool->ctx, n, inverse, &logdet));
            else
                EXPECT(fc_invert(pool->ctx, n, inverse, &logdet));
            EXPECT_NEAR(n * n, inverse, fc_test_solve(pool, n, A, n, identity, &expected), 1e-10);
            EXPECT_VALUE(logdet, expected, 1e-11);
        }
    EXPECT(!fc_invert(pool->ctx, 2, (double[]){1, 2, 2, 4}, NULL));
    EXPECT(!fc_invert_positive(pool->ctx, 2, (double[]){1, 2, 2, 1}, NULL));
}

static void products(fc_pool *pool)
{
    for (fc_index s = 0; s < FC_COUNT(SIZES); s++) {
        const fc_index n = SIZES[s], rows = 5;
        const double *A = fc_test_normals(pool, 3, rows * n), *V = fc_test_positive(pool, 4, n);
        double *gram = fc_doubles(pool, n * n), forms[5], expected[5];
        fc_add_gram(rows, n, 1, A, gram);
        EXPECT_NEAR(n * n, gram, fc_test_product(pool, "TN", n, n, rows, A, A), 1e-13);
        fc_quadratic_forms(rows, n, A, V, n, fc_doubles(pool, rows * n), forms);
        const double *whole =
            fc_test_product(pool, "NT", rows, rows, n, fc_test_product(pool, "NN", rows, n, n, A, V), A);
        fc_copy_block(rows, 1, whole, rows + 1, expected, 1);
        EXPECT_NEAR(rows, forms, expected, 1e-13);
    }
}

/* C is a block within a wider array, whose other entries must not change. With beta = 0, C starts as NaN. */
static void product_within(const fc_context *ctx, const char *ops, fc_index m, fc_index n, fc_index k,
                           double beta)
{
    FC_POOL(pool, ctx);
    const fc_index ld = n + 3;
    const double *A = fc_test_normals(pool, 7, m * k), *B = fc_test_normals(pool, 8, k * n);
    const double *product = fc_test_product(pool, ops, m, n, k, A, B);
    double *C = fc_test_normals(pool, 9, (m + 1) * ld), *expected = fc_clone(pool, (m + 1) * ld, C);
    for (fc_index i = 0; i < m; i++)
        for (fc_index j = 0; j < n; j++) {
            expected[i * ld + j] = beta * C[i * ld + j] - 2 * product[i * n + j];
            C[i * ld + j] = beta == 0 ? NAN : C[i * ld + j];
        }
    const fc_index lda = ops[0] == 'T' ? m : k, ldb = ops[1] == 'T' ? k : n;
    fc_gemm(ops, m, n, k, -2, A, lda, B, ldb, beta, C, ld);
    EXPECT_NEAR((m + 1) * ld, C, expected, 1e-13);
}

static void products_of_every_shape(fc_pool *pool)
{
    for (fc_index n = 1; n <= 81; n++)
        for (fc_index m = 1; m <= 15; m++)
            product_within(pool->ctx, (const char *[]){"NN", "TN", "NT"}[(m + n) % 3], m, n, (m * n) % 7,
                           n % 2 ? 0 : 0.5);
}

static void exponentials_and_logarithms(fc_pool *pool)
{
    for (fc_index n = 0; n < 20; n++) {
        const double *x = fc_test_normals(pool, 10, n + 1);
        double *y = fc_clone(pool, n + 1, x);
        fc_exp(n, y);
        for (fc_index i = 0; i < n; i++)
            EXPECT_VALUE(y[i] / exp(x[i]), 1, 1e-15);
        fc_log(n, y);
        EXPECT_NEAR(n + 1, y, x, 1e-15);
    }
}

static void triangles(fc_pool *pool)
{
    for (fc_index s = 0; s < FC_COUNT(SIZES); s++) {
        const fc_index n = SIZES[s], count = SIZES[FC_COUNT(SIZES) - 1 - s];
        const double *A = fc_test_positive(pool, 11, n), *B = fc_test_normals(pool, 12, n * count);
        double *L = fc_clone(pool, n * n, A);
        EXPECT(fc_cholesky(n, L));
        EXPECT_NEAR(n * n, fc_test_product(pool, "NT", n, n, n, L, L), A, 1e-13);
        for (const char *op = "NT"; *op; op++) {
            double *left = fc_test_product(pool, (char[]){*op, 'N', '\0'}, n, count, n, L, B);
            double *right = fc_test_product(pool, (char[]){'N', *op, '\0'}, count, n, n, B, L);
            fc_triangular_solve(*op, n, L, count, left);
            fc_triangular_divide(*op, n, L, count, right, n);
            EXPECT_NEAR(n * count, left, B, 1e-12);
            EXPECT_NEAR(n * count, right, B, 1e-12);
        }
        fc_invert_factored(pool->ctx, n, L);
        EXPECT_NEAR(n * count, fc_test_product(pool, "NN", n, count, n, L, B),
                    fc_test_solve(pool, n, A, count, B, NULL), 1e-11);
    }
}

/* Result r of a job with one or two series, at one point. */
static double plain_sum(const fc_convolution *job, fc_index r, fc_index at)
{
    const fc_index s = r >= job->kernel_count;
    double sum = 0;
    for (fc_index k = 0; k < fc_min(job->lags, at + 1); k++)
        sum += job->kernels[s ? 0 : r][k] * (job->series[s][at - k] - job->levels[s]);
    return sum;
}

/* Kernels that are rough, smooth, smooth but for a step, and cut off early; at few points and at all. */
static void convolution_case(fc_pool *pool, fc_convolver *convolver, fc_index seed)
{
    const fc_index lags = 1 + (seed * 397) % 2100, steps = 300 + (seed * 733) % 3000,
                   stride = seed % 5 ? 1 + seed % 23 : 1;
    const double *noise = fc_test_normals(pool, (uint64_t)seed, 2 * steps + lags),
                 scale = 20 + (double)(seed * 37 % 400);
    fc_index *points = FC_NEW(pool, fc_index, steps), count = 0;
    for (fc_index at = seed % 3 * steps / 3; at < steps; at += stride)
        points[count++] = at;
    fc_convolution job = {lags, 1 + seed % 4, 1 + seed % 2, .series = {noise, noise + steps},
                          .levels = {-2, 0.5}};
    for (fc_index c = 0; c < job.kernel_count; c++) {
        double *kernel = fc_doubles(pool, lags);
        for (fc_index k = 0; k < lags; k++) {
            kernel[k] = pow(((double)k + 0.5) / scale, 0.7 * (double)c - 0.3) * exp(-(double)k / scale) / scale;
            if (seed % 7 == 0)
                kernel[k] += 1e-4 * noise[2 * steps + k];
            else if (seed % 7 == 1 && k < lags / 2)
                kernel[k] += 1e-7;
        }
        job.kernels[c] = kernel;
    }
    for (fc_index r = 0; r < job.kernel_count + job.series_count - 1; r++)
        job.results[r] = fc_filled(pool, count, NAN);
    fc_convolve(convolver, &job, count, points);
    for (fc_index r = 0; r < job.kernel_count + job.series_count - 1; r++) {
        double *expected = fc_doubles(pool, count);
        for (fc_index i = 0; i < count; i++)
            expected[i] = plain_sum(&job, r, points[i]);
        EXPECT_NEAR(count, job.results[r], expected, 1e-10);
    }
}

/* Kernels of pure noise, which leave nothing to interpolate, so that both routes are exact but for rounding. */
static void rough_convolution(fc_pool *pool, fc_convolver *convolver, fc_index lags, fc_index first,
                              fc_index stride)
{
    const fc_index steps = 9000;
    const double *x = fc_test_normals(pool, 1, 2 * steps), *kernel = fc_test_normals(pool, 2, 4 * steps);
    fc_index *points = FC_NEW(pool, fc_index, steps), count = 0;
    for (fc_index at = first; at < steps; at += stride)
        points[count++] = at;
    fc_convolution job = {
        lags,           4,        2, {kernel, kernel + steps, kernel + 2 * steps, kernel + 3 * steps},
        {x, x + steps}, {0.5, -1}};
    for (fc_index r = 0; r < 5; r++)
        job.results[r] = fc_filled(pool, count, NAN);
    fc_convolve(convolver, &job, count, points);
    for (fc_index r = 0; r < 5; r++)
        for (fc_index i = 0; i < count; i += 1 + (count - 1 - i) / 20)
            EXPECT_VALUE(job.results[r][i], plain_sum(&job, r, points[i]), 1e-11);
}

static void convolutions(fc_pool *pool)
{
    fc_convolver *convolver = fc_convolver_create(pool);
    for (fc_index seed = 0; seed < 120; seed++)
        convolution_case(pool, convolver, seed);
    const fc_index cases[][3] = {{1, 0, 1}, {13, 0, 7}, {4000, 50, 40}, {4000, 0, 1}, {3000, 4000, 1}};
    convolver = fc_convolver_create(pool); /* so that its tables grow from the shortest kernel */
    for (fc_index c = 0; c < FC_COUNT(cases); c++)
        rough_convolution(pool, convolver, cases[c][0], cases[c][1], cases[c][2]);
}

static void semidefinite_factor(fc_pool *pool)
{
    const fc_index n = 9;
    double *B = fc_test_normals(pool, 5, n * 3);
    fc_fill(3, 0, B + 3);
    const double *A = fc_test_product(pool, "NT", n, n, 3, B, B);
    double *L = fc_clone(pool, n * n, A);
    fc_cholesky_semidefinite(n, L);
    EXPECT_NEAR(n * n, fc_test_product(pool, "NT", n, n, n, L, L), A, 1e-10);
}

static void orthogonal_factors(fc_pool *pool)
{
    const fc_index rows = 20, n = 4;
    double *A = fc_test_normals(pool, 6, rows * n), *Q = fc_clone(pool, rows * n, A), mixing[16], identity[16];
    fc_identity(n, identity);
    EXPECT(fc_orthonormalize(pool->ctx, rows, n, Q, mixing) == n);
    EXPECT_NEAR(n * n, fc_test_product(pool, "TN", n, n, rows, Q, Q), identity, 1e-14);
    EXPECT_NEAR(rows * n, fc_test_product(pool, "NN", rows, n, n, A, mixing), Q, 1e-14);
    for (fc_index i = 0; i < rows; i++)
        A[i * n + 2] = A[i * n] - 3 * A[i * n + 1];
    EXPECT(fc_orthonormalize(pool->ctx, rows, n, A, NULL) == 2);

    double stretched[] = {0, -2, 3, 0};
    fc_nearest_orthogonal(pool->ctx, 2, stretched);
    EXPECT_NEAR(4, stretched, ((double[]){0, -1, 1, 0}), 1e-15);
    EXPECT_VALUE(fc_spectral_radius(pool->ctx, 2, (double[]){0, -2, 3, 0}), sqrt(6), 1e-14);
}

const fc_test fc_tests[] = {{"inverses", inverses},
                            {"products", products},
                            {"triangles", triangles},
                            {"convolutions", convolutions},
                            {"products of every shape", products_of_every_shape},
                            {"exponentials and logarithms", exponentials_and_logarithms},
                            {"semidefinite factor", semidefinite_factor},
                            {"orthogonal factors", orthogonal_factors},
                            {0}};

/*TEST
  test:
    output_file: output/dense.out
TEST*/
