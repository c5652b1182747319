#include "linalg/sparse.h"
#include "base/random.h"
#include "linalg/factor.h"
#include <math.h>

/* Above DENSE_ORDER, the spectral radius is the geometric mean of the growth of Aᵏx over POWERS steps, which
 * follow as many steps of burn-in. */
static const fc_index DENSE_ORDER = 400, POWERS = 3000;
enum { LANES = 8 };

static fc_local key_of(fc_entry entry, bool by_row)
{
    return by_row ? entry.row : entry.column;
}

/* A stable counting sort by row or by column, of which there are `keys`. */
static fc_entry *sorted(fc_pool *pool, fc_index count, const fc_entry *entries, bool by_row, fc_index keys)
{
    fc_index *next = FC_NEW(pool, fc_index, keys + 1);
    fc_entry *out = FC_NEW(pool, fc_entry, count);
    for (fc_index k = 0; k < count; k++)
        next[1 + key_of(entries[k], by_row)]++;
    for (fc_index key = 0; key < keys; key++)
        next[key + 1] += next[key];
    for (fc_index k = 0; k < count; k++)
        out[next[key_of(entries[k], by_row)]++] = entries[k];
    return out;
}

fc_sparse fc_sparse_create(fc_pool *pool, fc_index rows, fc_index columns, fc_index count,
                           const fc_entry *entries)
{
    FC_POOL(scratch, pool->ctx);
    const fc_entry *by_column = sorted(scratch, count, entries, false, columns);
    const fc_entry *e = sorted(scratch, count, by_column, true, rows);
    const fc_sparse A = {rows, columns, FC_NEW(pool, fc_index, rows + 1), FC_NEW(pool, fc_local, count),
                         fc_doubles(pool, count)};
    for (fc_index k = 0, kept = 0; k < count; k++) {
        const bool is_new = k == 0 || e[k].row != e[k - 1].row || e[k].column != e[k - 1].column;
        kept += is_new;
        A.start[e[k].row + 1] += is_new;
        A.index[kept - 1] = e[k].column;
        A.value[kept - 1] += e[k].value;
    }
    for (fc_index i = 0; i < rows; i++)
        A.start[i + 1] += A.start[i];
    return A;
}

fc_sparse fc_sparse_transpose(fc_pool *pool, const fc_sparse *A)
{
    FC_POOL(scratch, pool->ctx);
    fc_entry *entries = FC_NEW(scratch, fc_entry, A->start[A->rows]);
    for (fc_local i = 0; i < A->rows; i++)
        for (fc_index k = A->start[i]; k < A->start[i + 1]; k++)
            entries[k] = (fc_entry){A->index[k], i, A->value[k]};
    return fc_sparse_create(pool, A->columns, A->rows, A->start[A->rows], entries);
}

fc_sparse fc_sparse_product(fc_pool *pool, const fc_sparse *A, const fc_sparse *B, const fc_sparse *C)
{
    assert(A->columns == B->rows);
    assert(!C || C->rows == A->rows);
    FC_POOL(scratch, pool->ctx);
    fc_entry *entries = NULL;
    fc_index count = 0;
    for (fc_local i = 0; i < A->rows; i++) {
        for (fc_index k = A->start[i]; k < A->start[i + 1]; k++)
            for (fc_index l = B->start[A->index[k]]; l < B->start[A->index[k] + 1]; l++)
                FC_APPEND(scratch, entries, count, ((fc_entry){i, B->index[l], A->value[k] * B->value[l]}));
        if (!C)
            continue;
        for (fc_index k = C->start[i]; k < C->start[i + 1]; k++)
            FC_APPEND(scratch, entries, count, ((fc_entry){i, C->index[k], C->value[k]}));
    }
    return fc_sparse_create(pool, A->rows, B->columns, count, entries);
}

fc_sparse fc_sparse_selection(fc_pool *pool, fc_index rows, fc_index columns, fc_index first_row,
                              fc_index first_column, fc_index count)
{
    assert(count == 0 || (first_row + count <= rows && first_column + count <= columns));
    FC_POOL(scratch, pool->ctx);
    fc_entry *entries = FC_NEW(scratch, fc_entry, count);
    for (fc_index i = 0; i < count; i++)
        entries[i] = (fc_entry){(fc_local)(first_row + i), (fc_local)(first_column + i), 1};
    return fc_sparse_create(pool, rows, columns, count, entries);
}

void fc_sparse_apply(const fc_sparse *A, fc_index count, const double *x, double beta, double *y)
{
    for (; count > 0; count--, x += A->columns, y += A->rows)
        for (fc_index i = 0; i < A->rows; i++) {
            double sum = beta == 0 ? 0 : beta * y[i];
            for (fc_index k = A->start[i]; k < A->start[i + 1]; k++)
                sum += A->value[k] * x[A->index[k]];
            y[i] = sum;
        }
}

/* out = S in for LANES vectors. They are interleaved in `packed`, so that each entry of S takes one vector
 * instruction. Meanwhile the `next` vectors are prefetched. */
FC_VECTORISED static void apply_to_lanes(const fc_sparse *S, const double *in, const double *next,
                                         double *restrict packed, double *restrict result, double *restrict out)
{
    fc_transpose(LANES, S->columns, in, packed);
    for (fc_index i = 0; i < S->rows; i++) {
        typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));
        lanes sum = {0};
        __builtin_prefetch(next + fc_min(i, S->columns - 1) * LANES, 0, 2);
        __builtin_prefetch(out + i * LANES, 1, 2);
        for (fc_index k = S->start[i]; k < S->start[i + 1]; k++)
            sum += S->value[k] * ((const lanes *)packed)[S->index[k]];
        ((lanes *)result)[i] = sum;
    }
    fc_transpose(S->rows, LANES, result, out);
}

void fc_sparse_mul(const fc_context *ctx, const fc_sparse *A, fc_index count, const double *x, double *y)
{
    FC_POOL(scratch, ctx);
    double *packed = fc_doubles(scratch, A->columns * LANES), *result = fc_doubles(scratch, A->rows * LANES);
    fc_index j = 0;
    for (; j + LANES <= count; j += LANES)
        apply_to_lanes(A, x + j * A->columns, x + fc_min(j + LANES, count - LANES) * A->columns, packed, result,
                       y + j * A->rows);
    fc_sparse_apply(A, count - j, x + j * A->columns, 0, y + j * A->rows);
}

double fc_sparse_spectral_radius(const fc_context *ctx, const fc_sparse *A)
{
    assert(A->rows == A->columns);
    FC_POOL(scratch, ctx);
    const fc_index n = A->rows;
    if (n <= DENSE_ORDER) {
        double *identity = fc_doubles(scratch, n * n), *transposed = fc_doubles(scratch, n * n);
        fc_identity(n, identity);
        fc_sparse_mul(ctx, A, n, identity, transposed);
        return fc_spectral_radius(ctx, n, transposed);
    }
    double *x = fc_doubles(scratch, n), *y = fc_doubles(scratch, n), growth = 0;
    for (fc_index i = 0; i < n; i++)
        x[i] = fc_random_normal((fc_stream){0}, i, 0);
    for (fc_index power = 0; power < 2 * POWERS; power++) {
        fc_sparse_apply(A, 1, x, 0, y);
        const double length = sqrt(fc_dot(n, y, y));
        if (length == 0)
            return 0;
        if (power >= POWERS)
            growth += log(length);
        fc_scale(n, 1 / length, y);
        fc_copy(n, y, x);
    }
    return exp(growth / (double)POWERS);
}
