/* The sweep operator. It works on the blocks on and below the diagonal, and mirrors them at the end. */
#include "linalg/columns.h"
#include "linalg/factor.h"
#include "linalg/scalapack.h"

/* The pivots of one block of columns, and their whole columns: as they were, and times their own square's inverse. */
typedef struct {
    fc_index first, count;
    fc_local *index;
    double *before, *solved, *inverse;
} pivot_block;

/* Where this rank's columns of the pivots' block or a later one begin. */
static fc_index columns_before(const fc_dmatrix *A, fc_index first)
{
    fc_index j = 0;
    while (j < A->count[1] && A->global[1][j] < first)
        j += A->block;
    return fc_min(j, A->count[1]);
}

/* The part of a pivot's column above its block is stored as its row. */
static void gather(const fc_dmatrix *A, const pivot_block *b)
{
    const fc_index n = A->size[0], m = b->count, left = columns_before(A, b->first);
    const bool owner = left < A->count[1] && A->global[1][left] == b->first;
    fc_fill(A->grid->ctx->size > 1 ? m * n : 0, 0, b->before);
    for (fc_index j = 0; j < left; j++)
        for (fc_index k = 0; k < m; k++)
            b->before[k * n + A->global[1][j]] = A->values[j * n + b->index[k]];
    for (fc_index k = 0; owner && k < m; k++)
        fc_copy(n - b->first, A->values + (left + b->index[k] - b->first) * n + b->first,
                b->before + k * n + b->first);
    fc_sum(A->grid->ctx, m * n, b->before);
}

/* Writes `solved` as the pivots' rows and columns. */
static void scatter(fc_dmatrix *A, const pivot_block *b)
{
    const fc_index n = A->size[0], m = b->count, left = columns_before(A, b->first);
    const fc_index through = columns_before(A, b->first + A->block);
    for (fc_index j = 0; j < through; j++)
        for (fc_index k = 0; k < m; k++)
            A->values[j * n + b->index[k]] = b->solved[k * n + A->global[1][j]];
    for (fc_index k = 0; through > left && k < m; k++)
        fc_copy(n - b->first, b->solved + k * n + b->first,
                A->values + (left + b->index[k] - b->first) * n + b->first);
}

static bool eliminate_block(fc_dmatrix *A, const pivot_block *b, double *logdet)
{
    const fc_index n = A->size[0], m = b->count;
    gather(A, b);
    for (fc_index k = 0; k < m; k++)
        for (fc_index l = 0; l < m; l++)
            b->inverse[k * m + l] = b->before[k * n + b->index[l]];
    const bool regular = fc_invert_positive(A->grid->ctx, m, b->inverse, logdet);
    fc_symmetrize(m, b->inverse);
    fc_mul("NN", m, n, m, 1, b->inverse, b->before, 0, b->solved);
    for (fc_index j = 0; j < A->count[1]; j += A->block) {
        const fc_index top = A->global[1][j];
        fc_gemm("TN", fc_min(A->block, A->count[1] - j), n - top, m, -1, b->before + top, n, b->solved + top, n,
                1, A->values + j * n + top, n);
    }
    for (fc_index k = 0; k < m; k++)
        for (fc_index l = 0; l < m; l++)
            b->solved[k * n + b->index[l]] = -b->inverse[k * m + l];
    scatter(A, b);
    return regular;
}

bool fc_dmatrix_sweep(fc_dmatrix *A, const bool *pivots, double *logdet)
{
    FC_POOL(scratch, A->grid->ctx);
    const fc_index n = A->size[0], size = A->block;
    pivot_block b = {.index = FC_NEW(scratch, fc_local, size),
                     .before = fc_doubles(scratch, size * n),
                     .solved = fc_doubles(scratch, size * n),
                     .inverse = fc_doubles(scratch, size * size)};
    bool regular = true;
    *logdet = 0;
    for (; b.first < n; b.first += size) {
        double part = 0;
        b.count = 0;
        for (fc_index i = b.first; i < fc_min(n, b.first + size); i++)
            if (pivots[i])
                b.index[b.count++] = (fc_local)i;
        regular &= b.count == 0 || eliminate_block(A, &b, &part);
        *logdet += part;
    }
    fc_dmatrix_mirror(A);
    return fc_all(A->grid->ctx, regular);
}
