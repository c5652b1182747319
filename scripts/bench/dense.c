/* Prints the seconds of one ScaLAPACK product of the order given, on the program's own grid: the best of three. */
#include "base/log.h"
#include "linalg/dense.h"
#include "linalg/dmatrix.h"
#include <stdlib.h>

static void ones(const void *self, fc_index column, fc_index count, const fc_local *rows, double *out)
{
    (void)self;
    (void)column;
    (void)rows;
    fc_fill(count, 1, out);
}

static double time_product(const fc_context *ctx, fc_index n)
{
    FC_POOL(pool, ctx);
    fc_dmatrix *A = fc_dmatrix_create(pool, fc_grid_create(pool), n, n), *C = fc_dmatrix_like(pool, A);
    double best = 1e300;
    fc_dmatrix_assemble(A, false, ones, NULL);
    for (int trial = 0; trial < 3; trial++) {
        const double start = fc_clock();
        fc_dmatrix_mul("NN", 1, A, A, 0, C);
        const double seconds = fc_max_one(ctx, fc_clock() - start);
        best = seconds < best ? seconds : best;
    }
    return best;
}

int main(int count, char **words)
{
    fc_process process;
    const fc_context ctx = fc_context_start(&process, true);
    fc_blas_start(&ctx);
    fc_say(&ctx, "%g", time_product(&ctx, count > 1 ? strtol(words[1], NULL, 10) : 1000));
    return fc_context_finish(&process, FC_OK);
}
