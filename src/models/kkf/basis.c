/* Evaluating and comparing bases. */
#include "models/kkf/basis.h"
#include "linalg/factor.h"

fc_surface *fc_kkf_basis_surfaces(fc_pool *pool, const fc_kkf_basis *basis)
{
    if (!basis->empirical)
        return NULL;
    const fc_index r = basis->principal.count;
    fc_surface *surfaces = FC_NEW(pool, fc_surface, r);
    for (fc_index j = 0; j < r; j++)
        surfaces[j] = fc_surface_fit(pool, basis->normative.points, basis->principal.vectors + j, r);
    return surfaces;
}

void fc_kkf_basis_at(const fc_context *ctx, const fc_kkf_basis *basis, const fc_surface *surfaces,
                     fc_points places, const double *trend, double *values, double *variances)
{
    FC_POOL(scratch, ctx);
    const fc_index m = places.count, q = basis->trend.size, r = basis->principal.count, w = basis->width;
    assert(w == q + r);
    double *work = fc_doubles(scratch, m * fc_max(r, 2));
    fc_copy_block(m, q, trend, q, values, w);
    if (variances)
        fc_fill(m * w, 0, variances);
    if (!surfaces) {
        fc_principal_at(ctx, &basis->principal, &basis->covariogram, &basis->normative, places, trend, work);
        fc_copy_block(m, r, work, r, values + q, w);
        return;
    }
    for (fc_index j = 0; j < r; j++) {
        fc_surface_at(ctx, &surfaces[j], places, work, work + m);
        fc_copy_block(m, 1, work, 1, values + q + j, w);
        if (variances)
            fc_copy_block(m, 1, work + m, 1, variances + q + j, w);
    }
}

/* Sets the basis at the stations. A station that is a normative site takes its row of the eigenvectors, and the
 * others are kriged. */
static void set_values(fc_pool *pool, fc_kkf_basis *basis)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = basis->stations.count, q = basis->trend.size, r = basis->principal.count, w = q + r;
    basis->width = w;
    basis->values = fc_doubles(pool, n * w);
    if (!basis->station_of || basis->places.count < n)
        fc_kkf_basis_at(pool->ctx, basis, fc_kkf_basis_surfaces(scratch, basis), basis->stations,
                        basis->station_trend, basis->values, NULL);
    fc_copy_block(n, q, basis->station_trend, q, basis->values, w);
    for (fc_index i = 0; basis->station_of && i < basis->places.count; i++)
        fc_copy(r, basis->principal.vectors + i * r, basis->values + basis->station_of[i] * w + q);
}

bool fc_kkf_basis_solve(fc_pool *pool, const fc_grid *grid, fc_kkf_basis *basis)
{
    const fc_spectrum guess = basis->principal.spectrum;
    if (basis->choice.count > 0 &&
        !fc_principal_of_covariogram(pool, grid, &basis->covariogram, &basis->normative, &basis->choice, &guess,
                                     &basis->principal))
        return false;
    set_values(pool, basis);
    return true;
}

bool fc_kkf_basis_from_matrix(fc_pool *pool, fc_dmatrix *covariance, fc_kkf_basis *basis)
{
    const fc_spectrum guess = basis->principal.spectrum;
    if (!fc_principal_of_matrix(pool, covariance, &basis->normative, &basis->choice, &guess, &basis->principal))
        return false;
    set_values(pool, basis);
    return true;
}

static double *first_columns(fc_pool *pool, fc_index rows, fc_index columns, const double *from, fc_index count)
{
    double *to = fc_doubles(pool, rows * count);
    if (count > 0)
        fc_copy_block(rows, count, from, columns, to, count);
    return to;
}

fc_kkf_basis fc_kkf_basis_first(fc_pool *pool, const fc_kkf_basis *basis, fc_index count)
{
    const fc_index m = basis->places.count, q = basis->trend.size, r = basis->principal.count;
    assert(count >= 0 && count <= r);
    fc_kkf_basis part = *basis;
    part.choice.count = part.principal.count = count;
    part.width = q + count;
    part.values = first_columns(pool, basis->stations.count, basis->width, basis->values, part.width);
    part.principal.vectors = first_columns(pool, m, r, basis->principal.vectors, count);
    part.principal.weights = first_columns(pool, m, r, basis->principal.weights, count);
    part.principal.trend_weights = first_columns(pool, q, r, basis->principal.trend_weights, count);
    return part;
}

/* Replaces the r × r matrix A of the fields' inner products by a permutation with signs. It pairs the two
 * fields with the largest |A_ij| first, strikes out their row and column, and so on. */
static void nearest_signed_permutation(const fc_context *ctx, fc_index r, double *A)
{
    FC_POOL(scratch, ctx);
    double *overlap = fc_clone(scratch, r * r, A);
    fc_fill(r * r, 0, A);
    for (fc_index paired = 0; paired < r; paired++) {
        fc_index best = 0;
        for (fc_index at = 0; at < r * r; at++)
            if (isnan(overlap[best]) || fabs(overlap[at]) > fabs(overlap[best]))
                best = at;
        A[best] = overlap[best] < 0 ? -1 : 1;
        for (fc_index j = 0; j < r; j++)
            overlap[best / r * r + j] = overlap[j * r + best % r] = NAN;
    }
}

double *fc_kkf_basis_alignment(fc_pool *pool, const fc_kkf_basis *from, const fc_kkf_basis *to,
                               bool any_rotation)
{
    const fc_index q = to->trend.size, r = to->principal.count, w = to->width;
    assert(from->principal.count == r && from->places.count == to->places.count);
    double *overlap = fc_doubles(pool, r * r), *T = fc_doubles(pool, w * w);
    fc_mul("TN", r, r, to->places.count, 1, to->principal.vectors, from->principal.vectors, 0, overlap);
    if (any_rotation)
        fc_nearest_orthogonal(pool->ctx, r, overlap);
    else
        nearest_signed_permutation(pool->ctx, r, overlap);
    fc_identity(w, T);
    fc_copy_block(r, r, overlap, r, T + q * (w + 1), w);
    return T;
}
