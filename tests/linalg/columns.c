/* Matrices on a row of ranks. From eight ranks on, their products and sweeps move to a square grid. */
#include "linalg/columns.h"
#include "../support.h"
#include "linalg/dense.h"
#include <math.h>

static const fc_index SIZES[] = {1, 5, 37, 150, 300};

static fc_dmatrix *spread(fc_pool *pool, const fc_grid *grid, fc_index n, const double *values)
{
    return fc_test_spread(pool, grid, n, n, values, false);
}

/* The textbook's sweep, on one pivot. */
static void sweep_one(fc_index n, double *A, fc_index k)
{
    const double pivot = A[k * n + k];
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; i != k && j < n; j++)
            A[i * n + j] -= j == k ? 0 : A[i * n + k] * A[k * n + j] / pivot;
    for (fc_index i = 0; i < n; i++)
        A[i * n + k] = A[k * n + i] = A[i * n + k] / pivot;
    A[k * n + k] = -1 / pivot;
}

static void sweeps(fc_pool *pool)
{
    const fc_grid *grid = fc_grid_create_row(pool);
    for (fc_index trial = 0; trial < 2 * FC_COUNT(SIZES); trial++) {
        const fc_index n = SIZES[trial / 2];
        double *expected = fc_test_positive(pool, 1, n), logdet = 0, determinant = 0;
        bool *pivots = FC_NEW(pool, bool, n);
        fc_dmatrix *A = spread(pool, grid, n, expected);
        for (fc_index k = 0; k < n; k++) {
            pivots[k] = trial % 2 || (k % 5 != 2 && (k < 64 || k >= 128));
            determinant += pivots[k] ? log(expected[k * n + k]) : 0;
            if (pivots[k])
                sweep_one(n, expected, k);
        }
        EXPECT(fc_dmatrix_sweep(A, pivots, &logdet));
        EXPECT_VALUE(logdet, determinant, 1e-12);
        EXPECT_NEAR(n * n, fc_test_collect(pool, A, n), expected, 1e-11);
    }
}

static void products(fc_pool *pool)
{
    const fc_grid *grid = fc_grid_create_row(pool);
    for (fc_index s = 0; s < FC_COUNT(SIZES) - 1; s++) {
        const fc_index n = SIZES[s];
        const double *a = fc_test_normals(pool, 2, n * n), *b = fc_test_normals(pool, 3, n * n);
        const fc_dmatrix *A = spread(pool, grid, n, a), *B = spread(pool, grid, n, b);
        double *expected = fc_test_product(pool, "TN", n, n, n, a, b), *sampled = fc_doubles(pool, 3 * n);
        fc_entry *entries = FC_NEW(pool, fc_entry, 3 * n);
        for (fc_index k = 0; k < 3 * n; k++)
            entries[k] = (fc_entry){(fc_local)(k / 3), (fc_local)((k * k + 7 * k) % n), 1};
        const fc_sparse pattern = fc_sparse_create(pool, n, n, 3 * n, entries);
        fc_dmatrix_sample_product(A, B, &pattern, sampled);
        for (fc_index i = 0; i < n; i++)
            for (fc_index k = pattern.start[i]; k < pattern.start[i + 1]; k++)
                EXPECT_VALUE(sampled[k], expected[i * n + pattern.index[k]], 1e-12);
        fc_dmatrix *C = spread(pool, grid, n, b);
        fc_dmatrix_mul("TN", 1, A, B, 2, C);
        fc_axpy(n * n, 2, b, expected);
        EXPECT_NEAR(n * n, fc_test_collect(pool, C, n), expected, 1e-13);
    }
}

static void lower_products(fc_pool *pool)
{
    const fc_grid *grid = fc_grid_create_row(pool);
    for (fc_index s = 0; s <= FC_COUNT(SIZES); s++) {
        const fc_index n = s < FC_COUNT(SIZES) ? SIZES[s] : 1200; /* a second round on three ranks */
        const double *a = fc_test_normals(pool, 4, n * n), *b = fc_test_normals(pool, 5, n * n);
        fc_dmatrix *C = spread(pool, grid, n, fc_filled(pool, n * n, NAN));
        double *expected = fc_doubles(pool, n * n);
        fc_mul("NN", n, n, n, 1, a, b, 0, expected);
        fc_mirror(n, expected);
        fc_dmatrix_mul_lower(spread(pool, grid, n, a), spread(pool, grid, n, b), C);
        fc_dmatrix_mirror(C);
        EXPECT_NEAR(n * n, fc_test_collect(pool, C, n), expected, 1e-13);
    }
}

/* Shapes whose two layouts have different blocks, and one that takes several messages. */
static void transposes(fc_pool *pool)
{
    const fc_grid *grid = fc_grid_create_row(pool);
    const fc_index shapes[][2] = {{1, 1}, {2, 70}, {300, 37}, {131, 410}, {700, 650}};
    for (fc_index s = 0; s < FC_COUNT(shapes); s++) {
        const fc_index m = shapes[s][0], n = shapes[s][1];
        const double *a = fc_test_normals(pool, 6, m * n);
        double *expected = fc_doubles(pool, m * n);
        for (fc_index at = 0; at < m * n; at++)
            expected[at % n * m + at / n] = a[at];
        fc_dmatrix *transposed = fc_dmatrix_create(pool, grid, n, m);
        fc_dmatrix_transpose(fc_test_spread(pool, grid, m, n, a, false), transposed);
        EXPECT_NEAR(m * n, fc_test_collect(pool, transposed, m), expected, 0);
    }
}

const fc_test fc_tests[] = {{"sweeps", sweeps},
                            {"products", products},
                            {"lower products", lower_products},
                            {"transposes", transposes},
                            {0}};

/*TEST
  test:
    nsize: {{1 2 3 8}}
    output_file: output/columns.out
TEST*/
