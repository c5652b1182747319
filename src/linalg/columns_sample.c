/* Matrices and their products at the entries of a sparse pattern. */
#include "linalg/columns.h"
#include "linalg/dense.h"
#include "linalg/scalapack.h"

/* Column j of A; NULL if another rank owns it, or if A has no such column. */
static double *own_column(const fc_dmatrix *A, fc_index j)
{
    if (j >= A->size[1] || fc_dmatrix_owner(A, 1, j) != A->grid->place[1])
        return NULL;
    return A->values + fc_dmatrix_local(A, 1, j) * A->size[0];
}

void fc_dmatrix_sample(const fc_dmatrix *A, const fc_sparse *pattern, double *out)
{
    for (fc_index i = 0; i < pattern->rows; i++)
        for (fc_index k = pattern->start[i]; k < pattern->start[i + 1]; k++) {
            const fc_index j = pattern->index[k];
            const double *column = own_column(A, j);
            out[k] = column ? column[i] : 0;
        }
    fc_sum(A->grid->ctx, pattern->start[pattern->rows], out);
}

/* Whether a rank has a column that row i of the pattern names. */
static bool meets(const fc_dmatrix *B, const fc_sparse *pattern, fc_index i, int rank)
{
    for (fc_index k = pattern->start[i]; k < pattern->start[i + 1]; k++)
        if (fc_dmatrix_owner(B, 1, pattern->index[k]) == rank)
            return true;
    return false;
}

/* Lists the columns of A that `rank` needs from the block that `owner` has in this round. Returns their
 * count. */
static fc_index list_needed(const fc_dmatrix *A, const fc_dmatrix *B, const fc_sparse *pattern, fc_index round,
                            int owner, int rank, fc_local *list)
{
    const fc_index first = (round * A->grid->shape[1] + owner) * A->block;
    fc_index count = 0;
    for (fc_index i = first; i < fc_min(A->size[1], first + A->block); i++)
        if (meets(B, pattern, i, rank))
            list[count++] = (fc_local)i;
    return count;
}

/* (AᵀB)(i, j) is the dot product of column i of A and column j of B. It is formed by the owner of the latter.
 * In each round, every rank sends the columns of one block of A to the ranks that need them. */
void fc_dmatrix_sample_product(const fc_dmatrix *A, const fc_dmatrix *B, const fc_sparse *pattern, double *out)
{
    assert(A->size[0] == B->size[0]);
    const fc_context *ctx = A->grid->ctx;
    FC_POOL(scratch, ctx);
    const fc_index rows = A->size[0];
    double *sent = fc_doubles(scratch, rows * A->block), *received = fc_doubles(scratch, rows * A->block);
    fc_local *list = FC_NEW(scratch, fc_local, A->block);
    fc_fill(pattern->start[pattern->rows], 0, out);
    for (fc_index round = 0; round * ctx->size * A->block < A->size[1]; round++)
        for (int shift = 0; shift < ctx->size; shift++) {
            const int to = (ctx->rank + shift) % ctx->size, from = (ctx->rank + ctx->size - shift) % ctx->size;
            fc_index send_count = 0;
            if (shift > 0)
                send_count = list_needed(A, B, pattern, round, ctx->rank, to, list);
            for (fc_index k = 0; k < send_count; k++)
                fc_copy(rows, own_column(A, list[k]), sent + k * rows);
            const fc_index receive_count = list_needed(A, B, pattern, round, from, ctx->rank, list);
            const int receiver = send_count > 0 ? to : MPI_PROC_NULL;
            const int sender = shift > 0 && receive_count > 0 ? from : MPI_PROC_NULL;
            MPI_Sendrecv(sent, (int)(send_count * rows), MPI_DOUBLE, receiver, 0, received,
                         (int)(receive_count * rows), MPI_DOUBLE, sender, 0, ctx->comm, MPI_STATUS_IGNORE);
            for (fc_index at = 0; at < receive_count; at++) {
                const double *left = shift > 0 ? received + at * rows : own_column(A, list[at]);
                for (fc_index k = pattern->start[list[at]]; k < pattern->start[list[at] + 1]; k++) {
                    const double *column = own_column(B, pattern->index[k]);
                    if (column)
                        out[k] = fc_dot(rows, left, column);
                }
            }
        }
    fc_sum(ctx, pattern->start[pattern->rows], out);
}
