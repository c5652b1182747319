/* A test that must fail: its output is as expected, but a number is off by 1e-7 on its last rank. It is not
 * among the folders that `make test` runs; tests/program/harness.py runs it and demands the failure. */
#include "../support.h"

static void wrong_number(fc_pool *pool)
{
    EXPECT_VALUE(fc_sum_one(pool->ctx, 0.5) + (pool->ctx->rank == 1 ? 1e-7 : 0), 1, 1e-8);
}

const fc_test fc_tests[] = {{"wrong number", wrong_number}, {0}};

/*TEST
  test:
    nsize: 2
    output_file: output/number.out
TEST*/
