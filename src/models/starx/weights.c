#include "models/starx/weights.h"
#include "linalg/factor.h"

enum { MOST_ITERATIONS = 200 };

void fc_starx_regression_factor(fc_pool *pool, fc_starx_regression *regression, const double *diagonal)
{
    const fc_sparse *links = regression->links;
    assert(fc_dmatrix_rows(regression->moments) == links->columns);
    const fc_range rows = regression->rows = fc_own_range(regression->ctx, links->rows);
    fc_submatrix *blocks = regression->inverses = FC_NEW(pool, fc_submatrix, rows.count);
    for (fc_index k = 0, i = rows.first; k < rows.count; k++, i++) {
        const fc_index size = regression->held[i] ? 0 : links->start[i + 1] - links->start[i];
        blocks[k] = (fc_submatrix){size, links->index + links->start[i], fc_doubles(pool, size * size)};
    }
    fc_dmatrix_gather(regression->moments, rows.count, blocks);
    for (fc_index k = 0, i = rows.first; k < rows.count; k++, i++) {
        const fc_index size = blocks[k].size;
        fc_scale(size * size, diagonal[i], blocks[k].values);
        for (fc_index j = 0; j < size; j++)
            blocks[k].values[j * (size + 1)] += regression->penalty[links->start[i] + j];
        fc_invert_regularised(regression->ctx, size, blocks[k].values);
    }
}

static fc_index link_count(const fc_starx_regression *r)
{
    return r->links->start[r->links->rows];
}

/* Solves each station's own regression. That is the whole solution for a diagonal Q, and else the
 * preconditioner. */
static void solve_rows(const fc_starx_regression *r, const double *v, double *out)
{
    fc_fill(link_count(r), 0, out);
    for (fc_index k = 0; k < r->rows.count; k++) {
        const fc_index size = r->inverses[k].size, first = r->links->start[r->rows.first + k];
        fc_gemv('N', size, size, 1, r->inverses[k].values, size, v + first, 0, out + first);
    }
    fc_sum(r->ctx, link_count(r), out);
}

/* out = information × weights, which is Q⁻¹ Δ M at the links for the matrix Δ of these weights, plus the
 * ridge. */
static void multiply(const fc_starx_regression *r, double *weights, fc_dmatrix *work, double *out)
{
    fc_sparse change = *r->links;
    change.value = weights;
    fc_dmatrix_sparse_mul(&change, r->moments, work);
    fc_dmatrix_sample_product(r->precision, work, r->links, out);
    for (fc_index k = 0; k < link_count(r); k++)
        out[k] += r->penalty[k] * weights[k];
}

/* Preconditioned conjugate gradients. `size` is rᵀ K⁻¹ r for the residual r and the preconditioner K. */
void fc_starx_regression_solve(const fc_starx_regression *regression, const double *v, double tolerance,
                               double *out)
{
    assert(regression->inverses);
    if (!regression->precision) {
        solve_rows(regression, v, out);
        return;
    }
    FC_POOL(scratch, regression->ctx);
    const fc_index count = link_count(regression);
    fc_dmatrix *work =
        fc_dmatrix_create(scratch, regression->grid, regression->links->rows, regression->links->columns);
    double *residual = fc_clone(scratch, count, v), *direction = fc_doubles(scratch, count),
           *image = fc_doubles(scratch, count);
    fc_fill(count, 0, out);
    solve_rows(regression, residual, direction);
    double size = fc_dot(count, residual, direction);
    const double enough = tolerance * tolerance * size;
    for (int iteration = 0; iteration < MOST_ITERATIONS && fc_all(regression->ctx, size > enough);
         iteration++) {
        multiply(regression, direction, work, image);
        const double curvature = fc_dot(count, direction, image), before = size;
        if (!fc_all(regression->ctx, curvature > 0))
            return;
        fc_axpy(count, size / curvature, direction, out);
        fc_axpy(count, -size / curvature, image, residual);
        solve_rows(regression, residual, image);
        size = fc_dot(count, residual, image);
        fc_scale(count, size / before, direction);
        fc_axpy(count, 1, image, direction);
    }
}

void fc_starx_regression_variances(const fc_starx_regression *regression, double *variances)
{
    fc_fill(link_count(regression), 0, variances);
    for (fc_index k = 0; k < regression->rows.count; k++) {
        const fc_submatrix *block = &regression->inverses[k];
        fc_copy_block(block->size, 1, block->values, block->size + 1,
                      variances + regression->links->start[regression->rows.first + k], 1);
    }
    fc_sum(regression->ctx, link_count(regression), variances);
}
