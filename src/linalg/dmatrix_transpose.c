/* Transposing and mirroring. ScaLAPACK's pdtran copies entry by entry, so on one row of ranks we move tiles. */
#include "linalg/dense.h"
#include "linalg/scalapack.h"

/* An iterator over the tiles of A that rank `from` sends to rank `to`. They lie in the columns of `from`, and
 * in the rows that become the columns of `to` in `out`. */
typedef struct {
    const fc_dmatrix *A;
    fc_dmatrix *out;
    int from, to;
    fc_index row, column, height, width; /* of the current tile; the height is 0 after the last */
} tile_iterator;

/* Whether the iterator has passed the last tile of its row. In place, only tiles below the diagonal are
 * moved. */
static bool row_is_done(const tile_iterator *w)
{
    if (w->A == w->out)
        return w->column >= w->row;
    return w->column >= w->A->size[1];
}

/* Moves on to the first tile at or after the iterator's position, and sets its size. */
static void seek_tile(tile_iterator *w)
{
    const fc_dmatrix *A = w->A;
    const fc_index ranks = A->grid->ctx->size;
    while (w->row < A->size[0] && row_is_done(w)) {
        w->row += ranks * w->out->block;
        w->column = w->from * A->block;
    }
    w->height = fc_max(0, fc_min(w->out->block, A->size[0] - w->row));
    w->width = fc_min(A->block, A->size[1] - w->column);
}

static tile_iterator start(const fc_dmatrix *A, fc_dmatrix *out, int from, int to)
{
    tile_iterator w = {A, out, from, to, to * out->block, from * A->block};
    seek_tile(&w);
    return w;
}

static void advance(tile_iterator *w)
{
    w->column += w->A->grid->ctx->size * w->A->block;
    seek_tile(w);
}

static const double *source(const tile_iterator *w)
{
    return w->A->values + fc_dmatrix_local(w->A, 1, w->column) * w->A->ld + w->row;
}

static double *target(const tile_iterator *w)
{
    return w->out->values + fc_dmatrix_local(w->out, 1, w->row) * w->out->ld + w->column;
}

static void exchange(tile_iterator outgoing, tile_iterator incoming, fc_index room, double *sent,
                     double *received)
{
    while (outgoing.height > 0 || incoming.height > 0) {
        fc_index length = 0;
        for (; outgoing.height > 0 && length < FC_MESSAGE_BATCH; advance(&outgoing)) {
            fc_transpose_block(outgoing.width, outgoing.height, source(&outgoing), outgoing.A->ld,
                               sent + length, outgoing.width);
            length += outgoing.height * outgoing.width;
        }
        const int to = length > 0 ? outgoing.to : MPI_PROC_NULL;
        const int from = incoming.height > 0 ? incoming.from : MPI_PROC_NULL;
        MPI_Sendrecv(sent, (int)length, MPI_DOUBLE, to, 0, received, (int)room, MPI_DOUBLE, from, 0,
                     outgoing.A->grid->ctx->comm, MPI_STATUS_IGNORE);
        for (length = 0; incoming.height > 0 && length < FC_MESSAGE_BATCH; advance(&incoming)) {
            fc_copy_block(incoming.height, incoming.width, received + length, incoming.width, target(&incoming),
                          incoming.out->ld);
            length += incoming.height * incoming.width;
        }
    }
}

static void transpose_tiles(const fc_dmatrix *A, fc_dmatrix *out)
{
    const fc_context *ctx = A->grid->ctx;
    FC_POOL(scratch, ctx);
    for (tile_iterator w = start(A, out, ctx->rank, ctx->rank); w.height > 0; advance(&w))
        fc_transpose_block(w.width, w.height, source(&w), A->ld, target(&w), out->ld);
    if (ctx->size == 1)
        return;
    const fc_index room = fc_min(FC_MESSAGE_BATCH + A->block * out->block, A->size[0] * A->size[1]);
    double *sent = fc_doubles(scratch, room), *received = fc_doubles(scratch, room);
    for (int shift = 1; shift < ctx->size; shift++)
        exchange(start(A, out, ctx->rank, (ctx->rank + shift) % ctx->size),
                 start(A, out, (ctx->rank + ctx->size - shift) % ctx->size, ctx->rank), room, sent, received);
}

void fc_dmatrix_transpose(const fc_dmatrix *A, fc_dmatrix *transposed)
{
    assert(A != transposed && A->size[0] == transposed->size[1] && A->size[1] == transposed->size[0]);
    const int m = (int)transposed->size[0], n = (int)transposed->size[1], first = 1;
    const double one = 1, zero = 0;
    if (A->grid->shape[0] == 1)
        transpose_tiles(A, transposed);
    else
        pdtran_(&m, &n, &one, A->values, &first, &first, A->descriptor, &zero, transposed->values, &first,
                &first, transposed->descriptor);
}

void fc_dmatrix_mirror(fc_dmatrix *A)
{
    assert(A->size[0] == A->size[1]);
    if (A->grid->shape[0] == 1) {
        transpose_tiles(A, A);
        for (fc_index j = 0; j < A->count[1]; j += A->block)
            fc_mirror_upper(fc_min(A->block, A->count[1] - j), A->values + j * A->ld + A->global[1][j], A->ld);
        return;
    }
    FC_POOL(scratch, A->grid->ctx);
    fc_dmatrix *transposed = fc_dmatrix_like(scratch, A);
    fc_dmatrix_transpose(A, transposed);
    for (fc_index j = 0; j < A->count[1]; j++)
        fc_copy(fc_dmatrix_first_row(A, A->global[1][j]), transposed->values + j * A->ld,
                A->values + j * A->ld);
}
