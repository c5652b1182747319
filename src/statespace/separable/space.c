/* The stations' covariance, its eigenvectors, and other places in terms of them. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* No eigenvalue is taken to be less than this share of the largest, since rounding error is about as large. */
static const double ROUNDING = 1e-15;

fc_space *fc_space_create(fc_pool *pool, const fc_geometry *geometry)
{
    fc_space *space = FC_NEW(pool, fc_space, 1);
    *space = (fc_space){pool, *geometry, fc_grid_create(pool)};
    space->geometry.correlation.value[FC_SILL] = 1;
    space->geometry.correlation.value[FC_NUGGET] = 0;
    return space;
}

void fc_geometry_rows(const fc_context *ctx, const fc_geometry *geometry, const fc_separable_parameters *law,
                      fc_range rows, double *out)
{
    assert(rows.first >= 0 && fc_range_end(rows) <= geometry->points.count);
    const fc_index n = geometry->points.count;
    fc_covariogram unit = geometry->correlation;
    unit.value[FC_SILL] = 1;
    if (geometry->matrix)
        fc_copy(rows.count * n, geometry->matrix + rows.first * n, out);
    else
        fc_covariogram_between(ctx, &unit, FC_NUGGET_AS_ERROR,
                               (fc_points){rows.count, geometry->points.at + rows.first}, geometry->points,
                               out);
    fc_scale(rows.count * n, law->sill, out);
    for (fc_index i = 0; i < rows.count; i++)
        out[i * n + rows.first + i] += law->nugget;
}

typedef struct {
    const fc_geometry *geometry;
    const fc_local *sites;
} station_subset;

static void matrix_column(const void *self, fc_index column, fc_index count, const fc_local *rows, double *out)
{
    const station_subset *s = self;
    for (fc_index i = 0; i < count; i++)
        out[i] = s->geometry->matrix[s->sites[column] * s->geometry->points.count + s->sites[rows[i]]];
}

/* Computes the eigenvalues and eigenvectors of R at the basis's stations. */
static void decompose(const fc_context *ctx, const fc_space *space, const fc_basis *basis, fc_dmatrix *vectors)
{
    FC_POOL(scratch, ctx);
    const fc_geometry *g = &space->geometry;
    fc_dmatrix *R = fc_dmatrix_like(scratch, vectors);
    if (g->matrix)
        fc_dmatrix_assemble(R, true, matrix_column, &(station_subset){g, basis->sites});
    else
        fc_covariogram_assemble(ctx, &g->correlation, FC_NUGGET_AS_ERROR,
                                fc_points_take(scratch, g->points, basis->size, basis->sites), true, R);
    fc_dmatrix_eigen(R, basis->values, vectors);
    fc_broadcast(ctx, 0, basis->size, basis->values);
    for (fc_index k = 0; k < basis->size; k++)
        basis->values[k] = fmax(basis->values[k], ROUNDING * basis->values[basis->size - 1]);
}

const fc_basis *fc_space_basis(fc_pool *pool, fc_space *space, fc_index count, const fc_local *sites)
{
    if (!sites && space->whole)
        return space->whole;
    FC_POOL(scratch, pool->ctx);
    const fc_index q = space->geometry.trend_size;
    const fc_index n = sites ? count : space->geometry.points.count;
    fc_pool *owner = sites ? pool : space->pool;
    fc_basis *basis = FC_NEW(owner, fc_basis, 1);
    fc_local *list = FC_NEW(owner, fc_local, n);
    for (fc_local i = 0; i < n; i++)
        list[i] = sites ? sites[i] : i;
    *basis = (fc_basis){n, list, fc_doubles(owner, n)};
    fc_dmatrix *vectors = fc_dmatrix_create_for_eigen(scratch, space->grid, n);
    decompose(pool->ctx, space, basis, vectors);
    basis->modes = fc_dmatrix_scatter_columns(owner, vectors, q, &basis->rows);
    double *trend = fc_doubles(scratch, n * q);
    if (q > 0)
        fc_take_rows(n, list, q, space->geometry.trend, trend);
    fc_mul("TN", q, basis->modes.count, n, -1, trend, basis->rows, 0, basis->rows + n * basis->modes.count);
    if (!sites)
        space->whole = basis;
    return basis;
}

const double *fc_space_eigenvalues(fc_space *space)
{
    return fc_space_basis(space->pool, space, 0, NULL)->values;
}

double *fc_basis_variances(fc_pool *pool, const fc_basis *basis, const fc_separable_parameters *law)
{
    double *lambda = fc_filled(pool, basis->modes.count, law->nugget);
    fc_axpy(basis->modes.count, law->sill, basis->values + basis->modes.first, lambda);
    return lambda;
}

/* Sets the loadings' b = cross × U, and their `rest` to the whole variance of each place's innovation. */
static void rotate(const fc_context *ctx, const fc_space *space, const fc_basis *basis,
                   const fc_separable_parameters *law, const fc_mode_loadings *l)
{
    FC_POOL(scratch, ctx);
    const fc_places *places = l->places;
    const fc_index m = places->which.count, n = space->geometry.points.count;
    const double *cross = places->cross;
    if (cross) {
        fc_copy(m, places->variance, l->rest);
    } else {
        double *rows = fc_doubles(scratch, m * n);
        fc_geometry_rows(ctx, &space->geometry, law, places->which, rows);
        fc_copy_block(m, 1, rows + places->which.first, n + 1, l->rest, 1);
        cross = rows;
    }
    if (basis->size < n) {
        double *selected = fc_doubles(scratch, m * basis->size);
        for (fc_index j = 0; j < m; j++)
            for (fc_index i = 0; i < basis->size; i++)
                selected[j * basis->size + i] = cross[j * n + basis->sites[i]];
        cross = selected;
    }
    fc_mul("NN", m, basis->modes.count, basis->size, 1, cross, basis->rows, 0, l->covariance);
}

/* b = cross × U and rest = variance - Σ b² / λ. A station in the basis of all stations needs no product: its b
 * is λ times its row of U, and its rest is zero. */
fc_mode_loadings fc_mode_loadings_create(fc_pool *pool, const fc_space *space, const fc_basis *basis,
                                         const fc_separable_parameters *law, const fc_places *places)
{
    const fc_index m = places->which.count, k = basis->modes.count;
    const fc_mode_loadings l = {places, fc_doubles(pool, m * k), fc_doubles(pool, m * k), fc_doubles(pool, m)};
    const double *lambda = fc_basis_variances(pool, basis, law);
    const bool spanned = !places->cross && basis == space->whole;
    double *explained = fc_doubles(pool, m);
    if (!spanned)
        rotate(pool->ctx, space, basis, law, &l);
    for (fc_index j = 0; j < m; j++) {
        double *restrict b = l.covariance + j * k, *restrict squares = l.squares + j * k, sum = 0;
        for (fc_index i = 0; spanned && i < k; i++)
            b[i] = lambda[i] * basis->rows[(places->which.first + j) * k + i];
#pragma omp simd reduction(+ : sum)
        for (fc_index i = 0; i < k; i++) {
            squares[i] = b[i] * b[i] / lambda[i];
            sum += squares[i];
        }
        if (!spanned)
            explained[j] = sum;
    }
    fc_sum(pool->ctx, m, explained);
    fc_axpy(m, -1, explained, l.rest);
    return l;
}
