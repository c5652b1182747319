#include "linalg/chain.h"
#include "linalg/factor.h"
#include <cblas.h>
#include <math.h>

/* A squared pivot below this share of its diagonal entry is rounding error. */
static const double SINGULAR_PIVOT = 1e-13;

fc_chain fc_chain_create(fc_pool *pool, fc_index count, const fc_chain_block *blocks)
{
    assert(count == 0 || !blocks[0].linked);
    fc_chain chain = {count, FC_NEW(pool, fc_chain_block, count)};
    for (fc_index b = 0; b < count; b++)
        for (int back = 0; back <= blocks[b].linked; back++)
            chain.stored += blocks[b].rows.count * blocks[b - back].rows.count;
    double *next = chain.values = fc_doubles(pool, chain.stored);
    for (fc_index b = 0; b < count; b++) {
        chain.blocks[b] = (fc_chain_block){blocks[b].rows, blocks[b].linked};
        for (int back = 0; back <= blocks[b].linked; back++) {
            chain.blocks[b].entries[back] = next;
            next += blocks[b].rows.count * blocks[b - back].rows.count;
        }
    }
    return chain;
}

/* The block that holds a row, by bisection. */
static const fc_chain_block *block_of(const fc_chain *chain, fc_index row)
{
    fc_index low = 0, high = chain->count;
    while (low < high) {
        const fc_index middle = (low + high) / 2;
        if (fc_range_end(chain->blocks[middle].rows) <= row)
            low = middle + 1;
        else
            high = middle;
    }
    return chain->blocks + low;
}

void fc_chain_put(const fc_chain *chain, fc_index row, fc_range columns, const double *values)
{
    const fc_chain_block *b = block_of(chain, row);
    assert(b < chain->blocks + chain->count);
    for (int back = 0; back <= b->linked; back++) {
        const fc_range span = b[-back].rows, shared = fc_range_overlap(span, columns);
        if (shared.count > 0)
            fc_copy(shared.count, values + shared.first - columns.first,
                    b->entries[back] + (row - b->rows.first) * span.count + shared.first - span.first);
    }
}

/* X = X op(L)⁻¹ for the factor of one block. */
static void divide(const fc_chain_block *b, char op, fc_index count, double *X, fc_index ld)
{
    fc_triangular_divide(op, b->rows.count, b->entries[0], count, X, ld);
}

/* L(b, b-1) = A(b, b-1) L(b-1, b-1)⁻ᵀ, and L(b, b) is the Cholesky factor of A(b, b) - L(b, b-1) L(b, b-1)ᵀ. */
bool fc_chain_factor(const fc_chain *chain, double *logdet)
{
    *logdet = 0;
    for (const fc_chain_block *b = chain->blocks; b < chain->blocks + chain->count; b++) {
        const fc_index n = b->rows.count;
        double *L = b->entries[0];
        if (b->linked) {
            const fc_index before = b[-1].rows.count;
            divide(b - 1, 'T', n, b->entries[1], before);
            cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, (int)n, (int)before, -1, b->entries[1],
                        (int)before, 1, L, (int)n);
        }
        if (!fc_cholesky(n, L))
            return false;
        for (fc_index i = 0; i < n; i++) {
            const double pivot = L[i * n + i] * L[i * n + i];
            if (!(pivot > SINGULAR_PIVOT * fc_dot(i + 1, L + i * n, L + i * n)))
                return false;
            *logdet += log(pivot);
        }
    }
    return true;
}

void fc_chain_whiten(const fc_chain *chain, fc_range part, fc_index count, double *X)
{
    for (const fc_chain_block *b = block_of(chain, part.first);
         b < chain->blocks + chain->count && fc_range_holds(part, b->rows.first); b++) {
        double *own = X + b->rows.first - part.first;
        if (b->linked)
            fc_gemm("NT", count, b->rows.count, b[-1].rows.count, -1, own - b[-1].rows.count, part.count,
                    b->entries[1], b[-1].rows.count, 1, own, part.count);
        divide(b, 'T', count, own, part.count);
    }
}

/* x = op(L)⁻¹ x for the factor of one block. */
static void solve_block(const fc_chain_block *b, enum CBLAS_TRANSPOSE op, double *x)
{
    const int n = (int)b->rows.count;
    cblas_dtrsv(CblasRowMajor, CblasLower, op, CblasNonUnit, n, b->entries[0], n, x, 1);
}

/* Forward substitution with L, and then back substitution with Lᵀ. */
void fc_chain_solve(const fc_chain *chain, double *x)
{
    for (fc_index at = 0; at < chain->count; at++) {
        const fc_chain_block *b = chain->blocks + at;
        double *own = x + b->rows.first;
        if (b->linked) {
            const fc_index before = b[-1].rows.count;
            fc_gemv('N', b->rows.count, before, -1, b->entries[1], before, own - before, 1, own);
        }
        solve_block(b, CblasNoTrans, own);
    }
    for (fc_index at = chain->count - 1; at >= 0; at--) {
        const fc_chain_block *b = chain->blocks + at;
        double *own = x + b->rows.first;
        solve_block(b, CblasTrans, own);
        if (b->linked) {
            const fc_index before = b[-1].rows.count;
            fc_gemv('T', b->rows.count, before, -1, b->entries[1], before, own, 1, own - before);
        }
    }
}

/* Takahashi's recursion for Z = A⁻¹, from the last block back. With G = L(b+1, b) L(b, b)⁻¹:
 *
 *     Z(i, b) = -Z(i, b+1) G  for i > b,        Z(b, b) = (L(b, b) L(b, b)ᵀ)⁻¹ - Gᵀ Z(b+1, b). */
void fc_chain_invert(fc_pool *pool, const fc_chain *chain)
{
    for (fc_index at = chain->count - 1; at >= 0; at--) {
        FC_POOL(scratch, pool->ctx);
        fc_chain_block *b = chain->blocks + at;
        const fc_index n = b->rows.count;
        b->inverse[0] = fc_clone(pool, n * n, b->entries[0]);
        fc_invert_factored(pool->ctx, n, b->inverse[0]);
        if (at + 1 == chain->count || !b[1].linked)
            continue;
        const fc_index next = b[1].rows.count;
        double *G = fc_clone(scratch, next * n, b[1].entries[1]);
        divide(b, 'N', next, G, n);
        for (int down = 1; down <= 2 && at + down < chain->count && b[down].linked; down++) {
            b[down].inverse[down] = fc_doubles(pool, b[down].rows.count * n);
            fc_mul("NN", b[down].rows.count, n, next, -1, b[down].inverse[down - 1], G, 0,
                   b[down].inverse[down]);
        }
        fc_mul("TN", n, n, next, -1, G, b[1].inverse[1], 1, b->inverse[0]);
        fc_symmetrize(n, b->inverse[0]);
    }
}

void fc_chain_covariance(const fc_chain *chain, fc_range part, double *out)
{
    const fc_index n = part.count;
    const fc_chain_block *first = block_of(chain, part.first);
    fc_fill(n * n, 0, out);
    for (const fc_chain_block *b = first;
         b < chain->blocks + chain->count && b->rows.first < fc_range_end(part); b++)
        for (int back = 0; back <= b - first && b->inverse[back]; back++) {
            const fc_range span = b[-back].rows, rows = fc_range_overlap(b->rows, part),
                           columns = fc_range_overlap(span, part);
            const double *from =
                b->inverse[back] + (rows.first - b->rows.first) * span.count + columns.first - span.first;
            const fc_index i = rows.first - part.first, j = columns.first - part.first;
            fc_copy_block(rows.count, columns.count, from, span.count, out + i * n + j, n);
            if (back > 0)
                fc_transpose_block(rows.count, columns.count, from, span.count, out + j * n + i, n);
        }
}
