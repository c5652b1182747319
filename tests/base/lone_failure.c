/* The last two ranks fail while the first waits for them. tests/program/errors.py runs this. */
#include "../support.h"

static void fail_alone(fc_pool *pool)
{
    if (pool->ctx->rank > 0)
        fc_fatal(pool->ctx, "rank %d gives up", pool->ctx->rank);
    fc_sum_one(pool->ctx, 1);
}

const fc_test fc_tests[] = {{"fail alone", fail_alone}, {0}};
