#include "../support.h"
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
            double *inverse = fc_clone(pool, n * n, A), *identity = fc_doubles(pool, n * n), logdet = 0,
                   expected = 0;
            fc_identity(n, identity);
            EXPECT((positive ? fc_invert_positive : fc_invert)(pool->ctx, n, inverse, &logdet));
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
                            {"semidefinite factor", semidefinite_factor},
                            {"orthogonal factors", orthogonal_factors},
                            {0}};

/*TEST
  test:
    output_file: output/dense.out
TEST*/
