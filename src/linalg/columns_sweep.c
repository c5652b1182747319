/* The sweep operator, on any grid. It works on the blocks on and below the diagonal, and mirrors them at the end. */
#include "linalg/columns.h"
#include "linalg/factor.h"
#include "linalg/scalapack.h"

enum { ROWS, COLUMNS };

/* The pivots of one block, and their columns of the whole symmetric matrix. A rank has these where they meet its own rows, and
 * where they meet its own columns, a pivot a row. */
typedef struct {
    fc_index first, count;
    fc_local *within;               /* each pivot's place in the block */
    fc_index before[2], through[2]; /* this rank's rows and columns before the block, and up to its end */
    double *lines[2], *solved[2];   /* as they were, and times the inverse of their own square */
    double *inverse, *message;
} pivot_block;

static bool owns(const pivot_block *b, int axis)
{
    return b->through[axis] > b->before[axis];
}

/* Sums some entries of each pivot's line over the ranks that have the same rows, or columns. */
static void complete(const fc_dmatrix *A, const pivot_block *b, int axis, fc_range part)
{
    const fc_context *ctx = A->grid->along[!axis];
    if (ctx->size == 1)
        return;
    fc_copy_block(b->count, part.count, b->lines[axis] + part.first, A->count[axis], b->message, part.count);
    fc_sum(ctx, b->count * part.count, b->message);
    fc_copy_block(b->count, part.count, b->message, part.count, b->lines[axis] + part.first, A->count[axis]);
}

/* Fills a part of the lines along one axis from those along the other, in the blocks that this rank has both ways, and with zeros elsewhere. */
static void cross_over(const fc_dmatrix *A, const pivot_block *b, int axis, fc_range part)
{
    for (fc_index at = part.first; at < fc_range_end(part); at += A->block) {
        const fc_index i = A->global[axis][at], width = fc_min(A->block, A->count[axis] - at);
        const bool both = fc_dmatrix_owner(A, !axis, i) == A->grid->place[!axis];
        if (both)
            fc_copy_block(b->count, width, b->lines[!axis] + fc_dmatrix_local(A, !axis, i), A->count[!axis],
                          b->lines[axis] + at, A->count[axis]);
        for (fc_index k = 0; !both && k < b->count; k++)
            fc_fill(width, 0, b->lines[axis] + k * A->count[axis] + at);
    }
}

/* The part of a pivot's column above its block is stored as its row. */
static void gather(const fc_dmatrix *A, const pivot_block *b)
{
    const fc_index rows = A->count[ROWS], columns = A->count[COLUMNS], top = b->before[ROWS],
                   left = b->before[COLUMNS];
    for (fc_index k = 0; k < b->count; k++)
        if (owns(b, COLUMNS))
            fc_copy(rows - top, A->values + (left + b->within[k]) * A->ld + top,
                    b->lines[ROWS] + k * rows + top);
        else
            fc_fill(rows - top, 0, b->lines[ROWS] + k * rows + top);
    complete(A, b, ROWS, (fc_range){top, rows - top});
    for (fc_index first = 0; first < left; first += 8) /* a cache line of each pivot's line at a time */
        for (fc_index k = 0; k < b->count; k++)
            for (fc_index j = first; j < fc_min(left, first + 8); j++)
                b->lines[COLUMNS][k * columns + j] =
                    owns(b, ROWS) ? A->values[j * A->ld + top + b->within[k]] : 0;
    cross_over(A, b, COLUMNS, (fc_range){left, columns - left});
    complete(A, b, COLUMNS, fc_range_all(columns));
    cross_over(A, b, ROWS, fc_range_all(top));
    complete(A, b, ROWS, fc_range_all(top));
}

static bool invert_square(const fc_dmatrix *A, const pivot_block *b, double *logdet)
{
    const fc_index m = b->count;
    for (fc_index k = 0; k < m; k++)
        for (fc_index l = 0; l < m; l++)
            b->inverse[k * m + l] =
                owns(b, ROWS) ? b->lines[ROWS][k * A->count[ROWS] + b->before[ROWS] + b->within[l]] : 0;
    fc_sum(A->grid->along[ROWS], m * m, b->inverse);
    const bool regular = fc_invert_positive(A->grid->ctx, m, b->inverse, logdet);
    fc_symmetrize(m, b->inverse);
    return regular;
}

/* Writes `solved` as the pivots' rows and columns, with minus the inverse where they meet. */
static void scatter(fc_dmatrix *A, const pivot_block *b)
{
    const fc_index m = b->count, rows = A->count[ROWS], top = b->before[ROWS];
    for (fc_index j = 0; owns(b, ROWS) && j < b->through[COLUMNS]; j++)
        for (fc_index k = 0; k < m; k++)
            A->values[j * A->ld + top + b->within[k]] = b->solved[COLUMNS][j * m + k];
    for (fc_index k = 0; owns(b, COLUMNS) && k < m; k++) {
        double *column = A->values + (b->before[COLUMNS] + b->within[k]) * A->ld + top;
        fc_copy(rows - top, b->solved[ROWS] + k * rows + top, column);
        for (fc_index l = 0; owns(b, ROWS) && l < m; l++)
            column[b->within[l]] = -b->inverse[k * m + l];
    }
}

static bool eliminate_block(fc_dmatrix *A, const pivot_block *b, double *logdet)
{
    const fc_index m = b->count, rows = A->count[ROWS], columns = A->count[COLUMNS], top = b->before[ROWS];
    gather(A, b);
    const bool regular = invert_square(A, b, logdet);
    fc_mul("TN", columns, m, m, 1, b->lines[COLUMNS], b->inverse, 0, b->solved[COLUMNS]);
    for (fc_index j = 0; j < columns; j += A->block) {
        const fc_index width = fc_min(A->block, columns - j),
                       start = fc_dmatrix_first_row(A, A->global[COLUMNS][j]);
        const bool replaced = m == width && owns(b, COLUMNS) && j == b->before[COLUMNS];
        if (!replaced)
            fc_gemm("NN", width, rows - start, m, -1, b->solved[COLUMNS] + j * m, m, b->lines[ROWS] + start,
                    rows, 1, A->values + j * A->ld + start, A->ld);
    }
    if (owns(b, COLUMNS) && A->grid->ctx->size == 1)
        fc_transpose_block(rows - top, m, b->solved[COLUMNS] + top * m, m, b->solved[ROWS] + top, rows);
    else if (owns(b, COLUMNS))
        fc_gemm("NN", m, rows - top, m, 1, b->inverse, m, b->lines[ROWS] + top, rows, 0, b->solved[ROWS] + top,
                rows);
    scatter(A, b);
    return regular;
}

static bool sweep(fc_dmatrix *A, const bool *pivots, double *logdet)
{
    FC_POOL(scratch, A->grid->ctx);
    const fc_index n = A->size[0], size = A->block;
    pivot_block b = {
        .within = FC_NEW(scratch, fc_local, size),
        .inverse = fc_doubles(scratch, size * size),
        .message =
            fc_doubles(scratch, A->grid->ctx->size > 1 ? size * fc_max(A->count[ROWS], A->count[COLUMNS]) : 0)};
    for (int axis = 0; axis < 2; axis++) {
        b.lines[axis] = fc_doubles(scratch, size * A->count[axis]);
        b.solved[axis] = fc_doubles(scratch, size * A->count[axis]);
    }
    bool regular = true;
    for (; b.first < n; b.first += size) {
        const fc_index width = fc_min(size, n - b.first);
        double part = 0;
        for (int axis = 0; axis < 2; axis++) {
            b.before[axis] = b.through[axis];
            b.through[axis] += fc_dmatrix_owner(A, axis, b.first) == A->grid->place[axis] ? width : 0;
        }
        b.count = 0;
        for (fc_local i = 0; i < width; i++)
            if (pivots[b.first + i])
                b.within[b.count++] = i;
        regular &= b.count == 0 || eliminate_block(A, &b, &part);
        *logdet += part;
    }
    return regular;
}

bool fc_dmatrix_sweep(fc_dmatrix *A, const bool *pivots, double *logdet)
{
    FC_POOL(scratch, A->grid->ctx);
    fc_dmatrix *moved = fc_dmatrix_to_square(scratch, A, true);
    *logdet = 0;
    const bool regular = sweep(moved, pivots, logdet);
    fc_dmatrix_from_square(moved, A);
    fc_dmatrix_mirror(A);
    return fc_all(A->grid->ctx, regular);
}
