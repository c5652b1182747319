/* The block tridiagonal solver, against dense algebra. */
#include "linalg/chain.h"
#include "../support.h"
#include "linalg/dense.h"

enum { SIZE = 14 };

static void chains_solve_and_invert(fc_pool *pool)
{
    const fc_chain_block blocks[] = {{{0, 3}},       {{3, 1}, true}, {{4, 4}, true},
                                     {{8, 2}, true}, {{10, 2}},      {{12, 2}, true}};
    const fc_chain chain = fc_chain_create(pool, FC_COUNT(blocks), blocks);
    double *A = fc_test_normals(pool, 1, (fc_index)SIZE * SIZE), *x = fc_test_normals(pool, 2, SIZE),
           identity[SIZE * SIZE], part[SIZE * SIZE], expected[SIZE * SIZE], logdet, expected_logdet;
    for (const fc_chain_block *b = blocks; b < blocks + FC_COUNT(blocks); b++)
        for (fc_index i = b->rows.first; i < fc_range_end(b->rows); i++) {
            const fc_index first = b[-b->linked].rows.first;
            A[i * SIZE + i] = 9;
            for (fc_index j = 0; j < i; j++)
                A[j * SIZE + i] = A[i * SIZE + j] *= j >= first;
            fc_chain_put(&chain, i, (fc_range){first, i + 1 - first}, A + i * SIZE + first);
        }
    fc_identity(SIZE, identity);
    const double *inverse = fc_test_solve(pool, SIZE, A, SIZE, identity, &expected_logdet),
                 *solution = fc_test_product(pool, "NN", SIZE, 1, SIZE, inverse, x);
    EXPECT(fc_chain_factor(&chain, &logdet));
    EXPECT_VALUE(logdet, expected_logdet, 1e-13);
    fc_chain_solve(&chain, x);
    EXPECT_NEAR(SIZE, x, solution, 1e-13);
    fc_chain_invert(pool, &chain);
    for (fc_index first = 0; first <= SIZE - 6; first++) {
        const fc_range rows = {first, first == 7 ? 5 : 6};
        fc_chain_covariance(&chain, rows, part);
        fc_copy_block(rows.count, rows.count, inverse + first * (SIZE + 1), SIZE, expected, rows.count);
        EXPECT_NEAR(rows.count * rows.count, part, expected, 1e-13);
    }
}

const fc_test fc_tests[] = {{"chains solve and invert", chains_solve_and_invert}, {0}};

/*TEST
  test:
    output_file: output/chain.out
TEST*/
