/* Transposing and mirroring. pdtran copies entry by entry, so a grid of one row of ranks has a route of its own. */
#include "linalg/dense.h"
#include "linalg/scalapack.h"

/* For one block of the result's columns at a time, every rank sends its owner the same rows of A, transposed. */
static void transpose_by_blocks(const fc_dmatrix *A, fc_dmatrix *out)
{
    const fc_context *ctx = A->grid->ctx;
    FC_POOL(scratch, ctx);
    const fc_index ranks = ctx->size, rows = A->size[0], columns = A->size[1], tall = out->block,
                   wide = A->block;
    const fc_index most = (columns + ranks * wide - 1) / (ranks * wide) * wide, part = tall * most;
    double *sent = fc_doubles(scratch, ranks * part), *received = fc_doubles(scratch, ranks * part);
    for (fc_index round = 0; round * ranks * tall < rows; round++) {
        for (fc_index to = 0, first = round * ranks * tall; to < ranks && first < rows; to++, first += tall)
            fc_transpose_block(A->count[1], fc_min(tall, rows - first), A->values + first, A->ld,
                               (to == ctx->rank ? received : sent) + to * part, most);
        for (int shift = 1; shift < ctx->size; shift++) {
            const int to = (ctx->rank + shift) % ctx->size, from = (ctx->rank + ctx->size - shift) % ctx->size;
            MPI_Sendrecv(sent + to * part, (int)part, MPI_DOUBLE, to, 0, received + from * part, (int)part,
                         MPI_DOUBLE, from, 0, ctx->comm, MPI_STATUS_IGNORE);
        }
        for (fc_index j = 0; j < fc_min(tall, out->count[1] - round * tall); j++)
            for (fc_index k = 0; k * wide < columns; k++)
                fc_copy(fc_min(wide, columns - k * wide),
                        received + k % ranks * part + j * most + k / ranks * wide,
                        out->values + (round * tall + j) * out->ld + k * wide);
    }
}

void fc_dmatrix_transpose(const fc_dmatrix *A, fc_dmatrix *transposed)
{
    const int m = (int)transposed->size[0], n = (int)transposed->size[1], first = 1;
    const double one = 1, zero = 0;
    if (A->grid->ctx->size == 1)
        fc_transpose(m, n, A->values, transposed->values);
    else if (A->grid->shape[0] == 1)
        transpose_by_blocks(A, transposed);
    else
        pdtran_(&m, &n, &one, A->values, &first, &first, A->descriptor, &zero, transposed->values, &first,
                &first, transposed->descriptor);
}

static void mirror_in_place(fc_index n, double *A)
{
    const fc_index strip = 16;
    for (fc_index first = 0; first < n; first += strip) {
        const fc_index end = fc_min(n, first + strip);
        for (fc_index j = first; j < end; j++)
            for (fc_index i = first; i < j; i++)
                A[j * n + i] = A[i * n + j];
        if (end < n)
            fc_transpose_block(strip, n - end, A + first * n + end, n, A + end * n + first, n);
    }
}

void fc_dmatrix_mirror(fc_dmatrix *A)
{
    if (A->grid->ctx->size == 1) {
        mirror_in_place(A->size[0], A->values);
        return;
    }
    FC_POOL(scratch, A->grid->ctx);
    fc_dmatrix *transposed = fc_dmatrix_like(scratch, A);
    fc_dmatrix_transpose(A, transposed);
    for (fc_index j = 0; j < A->count[1]; j++)
        fc_copy(fc_dmatrix_first_row(A, A->global[1][j]), transposed->values + j * A->ld,
                A->values + j * A->ld);
}
