/* Transposing and mirroring. pdtran copies entry by entry, so a grid of one row of ranks has a route of its own. */
#include "linalg/dense.h"
#include "linalg/scalapack.h"

/* A walk over the tiles of A that one rank has for another: its own columns, and the rows that are the other's columns of `out`. */
typedef struct {
    const fc_dmatrix *A;
    fc_dmatrix *out;
    int from, to;
    fc_index row, column, height, width; /* of the tile at hand, which is empty at the end */
} tile_walk;

/* Settles on the first tile from where the walk stands. A mirror, which works in place, has those below the diagonal. */
static void settle(tile_walk *w)
{
    const fc_dmatrix *A = w->A;
    const fc_index ranks = A->grid->ctx->size;
    while (w->row < A->size[0] && w->column >= (A == w->out ? w->row : A->size[1])) {
        w->row += ranks * w->out->block;
        w->column = w->from * A->block;
    }
    w->height = fc_max(0, fc_min(w->out->block, A->size[0] - w->row));
    w->width = fc_min(A->block, A->size[1] - w->column);
}

static tile_walk start(const fc_dmatrix *A, fc_dmatrix *out, int from, int to)
{
    tile_walk w = {A, out, from, to, to * out->block, from * A->block};
    settle(&w);
    return w;
}

static void advance(tile_walk *w)
{
    w->column += w->A->grid->ctx->size * w->A->block;
    settle(w);
}

static const double *source(const tile_walk *w)
{
    return w->A->values + fc_dmatrix_local(w->A, 1, w->column) * w->A->ld + w->row;
}

static double *target(const tile_walk *w)
{
    return w->out->values + fc_dmatrix_local(w->out, 1, w->row) * w->out->ld + w->column;
}

static void exchange(tile_walk giving, tile_walk taking, fc_index room, double *sent, double *received)
{
    while (giving.height > 0 || taking.height > 0) {
        fc_index length = 0;
        for (; giving.height > 0 && length < FC_MESSAGE_BATCH; advance(&giving)) {
            fc_transpose_block(giving.width, giving.height, source(&giving), giving.A->ld, sent + length,
                               giving.width);
            length += giving.height * giving.width;
        }
        MPI_Sendrecv(sent, (int)length, MPI_DOUBLE, length > 0 ? giving.to : MPI_PROC_NULL, 0, received,
                     (int)room, MPI_DOUBLE, taking.height > 0 ? taking.from : MPI_PROC_NULL, 0,
                     giving.A->grid->ctx->comm, MPI_STATUS_IGNORE);
        for (length = 0; taking.height > 0 && length < FC_MESSAGE_BATCH; advance(&taking)) {
            fc_copy_block(taking.height, taking.width, received + length, taking.width, target(&taking),
                          taking.out->ld);
            length += taking.height * taking.width;
        }
    }
}

static void transpose_tiles(const fc_dmatrix *A, fc_dmatrix *out)
{
    const fc_context *ctx = A->grid->ctx;
    FC_POOL(scratch, ctx);
    for (tile_walk w = start(A, out, ctx->rank, ctx->rank); w.height > 0; advance(&w))
        fc_transpose_block(w.width, w.height, source(&w), A->ld, target(&w), out->ld);
    const fc_index room =
        ctx->size == 1 ? 0 : fc_min(FC_MESSAGE_BATCH + A->block * out->block, A->size[0] * A->size[1]);
    double *sent = fc_doubles(scratch, room), *received = fc_doubles(scratch, room);
    for (int shift = 1; shift < ctx->size; shift++)
        exchange(start(A, out, ctx->rank, (ctx->rank + shift) % ctx->size),
                 start(A, out, (ctx->rank + ctx->size - shift) % ctx->size, ctx->rank), room, sent, received);
}

void fc_dmatrix_transpose(const fc_dmatrix *A, fc_dmatrix *transposed)
{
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
