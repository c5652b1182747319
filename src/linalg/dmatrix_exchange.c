/* Moving entries between distributed matrices and arrays that ranks hold for themselves. */
#include "linalg/dense.h"
#include "linalg/scalapack.h"

/* ---- Whole rows ---- */

/* The ranks' rows, side by side as the columns of a matrix on the grid's line, padded with zeros to one count. */
typedef struct {
    const fc_grid *grid;
    fc_index count, padded, width;
    double *values;
    int descriptor[FC_DESCRIPTOR_SIZE];
} row_stack;

static row_stack stack_create(fc_pool *pool, const fc_grid *grid, fc_index count, fc_index width)
{
    const int n = (int)width, padded = (int)fc_max_one(grid->ctx, (double)count);
    return (row_stack){grid,
                       count,
                       padded,
                       width,
                       fc_doubles(pool, width * padded),
                       {1, grid->line, n, padded * grid->ctx->size, n, padded, 0, 0, n}};
}

static fc_dmatrix *stack_spread(fc_pool *pool, const row_stack *stack, const double *rows)
{
    fc_dmatrix *X = fc_dmatrix_create(pool, stack->grid, stack->width, stack->padded * stack->grid->ctx->size);
    fc_copy(stack->count * stack->width, rows, stack->values);
    Cpdgemr2d((int)X->size[0], (int)X->size[1], stack->values, 1, 1, stack->descriptor, X->values, 1, 1,
              X->descriptor, stack->grid->line);
    return X;
}

void fc_dmatrix_apply_rows(char op, const fc_dmatrix *A, fc_index count, const double *in, double *out)
{
    FC_POOL(scratch, A->grid->ctx);
    const row_stack stack = stack_create(scratch, A->grid, count, A->size[0]);
    if (stack.padded == 0)
        return;
    fc_dmatrix *X = stack_spread(scratch, &stack, in), *Y = fc_dmatrix_like(scratch, X);
    fc_dmatrix_mul(op == 'T' ? "TN" : "NN", 1, A, X, 0, Y);
    Cpdgemr2d((int)Y->size[0], (int)Y->size[1], Y->values, 1, 1, Y->descriptor, stack.values, 1, 1,
              stack.descriptor, A->grid->line);
    fc_copy(count * A->size[0], stack.values, out);
}

void fc_dmatrix_add_outer(fc_dmatrix *A, double alpha, fc_index count, const double *left, const double *right)
{
    FC_POOL(scratch, A->grid->ctx);
    const row_stack lefts = stack_create(scratch, A->grid, count, A->size[0]);
    const row_stack rights = stack_create(scratch, A->grid, count, A->size[1]);
    if (lefts.padded == 0)
        return;
    const fc_dmatrix *X = stack_spread(scratch, &lefts, left);
    const bool same = fc_all(A->grid->ctx, left == right);
    fc_dmatrix_mul("NT", alpha, X, same ? X : stack_spread(scratch, &rights, right), 1, A);
}

void fc_dmatrix_get_columns(const fc_dmatrix *A, fc_range columns, double *out)
{
    fc_fill(A->size[0] * columns.count, 0, out);
    for (fc_index j = 0; j < A->count[1]; j++) {
        const fc_index at = A->global[1][j] - columns.first;
        for (fc_index i = 0; at >= 0 && at < columns.count && i < A->count[0]; i++)
            out[A->global[0][i] * columns.count + at] = A->values[j * A->ld + i];
    }
    fc_sum(A->grid->ctx, A->size[0] * columns.count, out);
}

fc_range fc_dmatrix_deal_columns(fc_pool *pool, const fc_dmatrix *A, fc_index extra, double **columns)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index rows = A->size[0], share = (A->size[1] + pool->ctx->size - 1) / pool->ctx->size;
    const fc_range own = fc_range_overlap((fc_range){share * pool->ctx->rank, share}, fc_range_all(A->size[1]));
    const row_stack stack = stack_create(scratch, A->grid, share, rows);
    Cpdgemr2d((int)rows, (int)A->size[1], A->values, 1, 1, A->descriptor, stack.values, 1, 1, stack.descriptor,
              A->grid->line);
    *columns = fc_doubles(pool, (rows + extra) * own.count);
    fc_transpose(own.count, rows, stack.values, *columns);
    return own;
}

/* ---- Submatrices ----
 * Every rank learns every index set, so the asker and the owner of an entry both know where it stands in the
 * message between them: by submatrix, then by column, then by row. */

typedef struct {
    fc_local *sets; /* all ranks' index sets, each as its size and then its indices */
    fc_local *set_counts, *set_firsts;
    fc_local *owned_counts, *owned_firsts; /* entries that this rank owns, by asker */
    fc_local *asked_counts, *asked_firsts; /* entries that this rank asks for, by owner */
    double *owned, *asked;
} exchange;

typedef enum { COUNT, READ, WRITE } action;

static fc_index running_firsts(int ranks, const fc_local *counts, fc_local *firsts)
{
    fc_index total = 0;
    for (int rank = 0; rank < ranks; total += counts[rank++])
        firsts[rank] = (fc_local)total;
    return total;
}

/* Counts this rank's entries of the asked submatrices, reads them into the message, or adds it to them. */
static void visit_owned(const fc_dmatrix *A, const exchange *x, action what)
{
    FC_POOL(scratch, A->grid->ctx);
    fc_local *rows = FC_NEW(scratch, fc_local, A->count[0]);
    for (int rank = 0; rank < A->grid->ctx->size; rank++) {
        fc_index at = x->owned_firsts[rank];
        const fc_local *set = x->sets + x->set_firsts[rank], *end = set + x->set_counts[rank];
        for (; set < end; set += 1 + set[0]) {
            fc_index owned_rows = 0, top = 0;
            for (fc_index i = 1; i <= set[0]; i++)
                if (fc_dmatrix_owner(A, 0, set[i]) == A->grid->place[0])
                    rows[owned_rows++] = (fc_local)fc_dmatrix_local(A, 0, set[i]);
            for (fc_index j = 1; j <= set[0]; j++) {
                if (fc_dmatrix_owner(A, 1, set[j]) != A->grid->place[1])
                    continue;
                while (top < owned_rows && A->global[0][rows[top]] < set[j])
                    top++;
                double *column = A->values + fc_dmatrix_local(A, 1, set[j]) * A->ld;
                for (fc_index i = top; what == READ && i < owned_rows; i++)
                    x->owned[at + i - top] = column[rows[i]];
                for (fc_index i = top; what == WRITE && i < owned_rows; i++)
                    column[rows[i]] += x->owned[at + i - top];
                at += owned_rows - top;
            }
        }
        if (what == COUNT)
            x->owned_counts[rank] = (fc_local)at;
    }
}

/* Reads this rank's submatrices into the messages, or writes the messages into them. */
static void visit_asked(const fc_dmatrix *A, const exchange *x, fc_index count, const fc_submatrix *parts,
                        action what)
{
    FC_POOL(scratch, A->grid->ctx);
    fc_local *next = FC_NEW(scratch, fc_local, A->grid->ctx->size);
    fc_local *row_rank = FC_NEW(scratch, fc_local, A->size[0]);
    running_firsts(A->grid->ctx->size, x->asked_counts, next);
    for (const fc_submatrix *part = parts; part < parts + count; part++) {
        const fc_index size = part->size;
        for (fc_index i = 0; i < size; i++)
            row_rank[i] = fc_dmatrix_owner(A, 0, part->indices[i]) * A->grid->shape[1];
        for (fc_index j = 0; j < size; j++) {
            fc_local *cursor = next + fc_dmatrix_owner(A, 1, part->indices[j]);
            for (fc_index i = j; what == READ && i < size; i++)
                x->asked[cursor[row_rank[i]]++] = part->values[i * size + j];
            for (fc_index i = j; what == WRITE && i < size; i++)
                part->values[i * size + j] = part->values[j * size + i] = x->asked[cursor[row_rank[i]]++];
        }
    }
}

static exchange exchange_create(fc_pool *pool, const fc_dmatrix *A, fc_index count, const fc_submatrix *parts)
{
    const fc_context *ctx = A->grid->ctx;
    const fc_index ranks = ctx->size;
    fc_local *table = FC_NEW(pool, fc_local, 6 * ranks), length = 0;
    exchange x = {.set_counts = table,
                  .set_firsts = table + ranks,
                  .owned_counts = table + 2 * ranks,
                  .owned_firsts = table + 3 * ranks,
                  .asked_counts = table + 4 * ranks,
                  .asked_firsts = table + 5 * ranks};
    for (fc_index i = 0; i < count; i++)
        length += (fc_local)(1 + parts[i].size);
    MPI_Allgather(&length, 1, MPI_INT, x.set_counts, 1, MPI_INT, ctx->comm);
    x.sets = FC_NEW(pool, fc_local, running_firsts(ctx->size, x.set_counts, x.set_firsts));
    fc_local *mine = x.sets + x.set_firsts[ctx->rank];
    for (fc_index i = 0; i < count; i++) {
        *mine++ = (fc_local)parts[i].size;
        for (fc_index j = 0; j < parts[i].size; j++)
            *mine++ = parts[i].indices[j];
    }
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_INT, x.sets, x.set_counts, x.set_firsts, MPI_INT, ctx->comm);
    visit_owned(A, &x, COUNT);
    MPI_Alltoall(x.owned_counts, 1, MPI_INT, x.asked_counts, 1, MPI_INT, ctx->comm);
    x.owned = fc_doubles(pool, running_firsts(ctx->size, x.owned_counts, x.owned_firsts));
    x.asked = fc_doubles(pool, running_firsts(ctx->size, x.asked_counts, x.asked_firsts));
    return x;
}

void fc_dmatrix_gather(const fc_dmatrix *A, fc_index count, const fc_submatrix *parts)
{
    FC_POOL(scratch, A->grid->ctx);
    const exchange x = exchange_create(scratch, A, count, parts);
    visit_owned(A, &x, READ);
    MPI_Alltoallv(x.owned, x.owned_counts, x.owned_firsts, MPI_DOUBLE, x.asked, x.asked_counts, x.asked_firsts,
                  MPI_DOUBLE, A->grid->ctx->comm);
    visit_asked(A, &x, count, parts, WRITE);
}

void fc_dmatrix_scatter_add(fc_dmatrix *A, fc_index count, const fc_submatrix *parts)
{
    FC_POOL(scratch, A->grid->ctx);
    const exchange x = exchange_create(scratch, A, count, parts);
    visit_asked(A, &x, count, parts, READ);
    MPI_Alltoallv(x.asked, x.asked_counts, x.asked_firsts, MPI_DOUBLE, x.owned, x.owned_counts, x.owned_firsts,
                  MPI_DOUBLE, A->grid->ctx->comm);
    visit_owned(A, &x, WRITE);
}
