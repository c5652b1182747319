#include "models/starx/covariance.h"
#include "linalg/columns.h"
#include "linalg/factor.h"

static const double FLOOR = 1e-6; /* as a share of a site's one-step variance */

static bool same_layer(const fc_starx_covariance *c, fc_index i, fc_index j)
{
    return !c->layer || c->layer[i] == c->layer[j];
}

/* A_ij = sd_i sd_j C_ij within a layer, and 0 between layers. A covariogram's C is ρ(distance) / (1 + nugget)
 * off the diagonal. In the diagonal forms only the diagonal of A is written. */
static void assemble(const void *self, const fc_context *ctx, const fc_covariogram *covariogram, fc_dmatrix *A)
{
    FC_POOL(scratch, ctx);
    const fc_starx_covariance *c = self;
    const fc_columns own = fc_dmatrix_columns(A);
    const fc_index n = own.rows;
    const bool by_distance = c->form == FC_FORM_COVARIOGRAM;
    double *sd = fc_doubles(scratch, n);
    const double total = by_distance ? 1 + covariogram->value[FC_NUGGET] : 1;
    for (fc_index i = 0; i < n; i++)
        sd[i] = sqrt(c->variance[i] / total);
    if (by_distance)
        fc_covariogram_assemble(ctx, covariogram, FC_NUGGET_AS_ERROR, c->points, false, A);
    for (fc_index k = 0; k < own.count; k++) {
        const fc_index j = own.index[k];
        double *column = own.values + k * n;
        if (by_distance || c->correlation) {
            const double *correlation = by_distance ? column : c->correlation + j * n;
            for (fc_index i = 0; i < n; i++)
                column[i] = same_layer(c, i, j) ? correlation[i] * sd[i] * sd[j] : 0;
        }
        column[j] = c->variance[j];
    }
}

fc_dmatrix *fc_starx_covariance_matrix(fc_pool *pool, const fc_grid *grid,
                                       const fc_starx_covariance *covariance)
{
    fc_dmatrix *A = fc_dmatrix_create(pool, grid, covariance->points.count, covariance->points.count);
    assemble(covariance, pool->ctx, &covariance->covariogram, A);
    return A;
}

fc_starx_covariance_map fc_starx_covariance_map_create(fc_pool *pool, fc_starx_covariance *covariance,
                                                       const double *step_variance, const double *values,
                                                       double times)
{
    const fc_index n = covariance->points.count;
    const bool full = covariance->form == FC_FORM_FULL;
    assert(covariance->form != FC_FORM_UNSET && (!full || covariance->correlation));
    fc_starx_covariance_map map = {.covariance = covariance,
                                   .step_variance = step_variance,
                                   .parameter_of = FC_NEW(pool, fc_index, n),
                                   .value_count = fc_doubles(pool, n),
                                   .times = times,
                                   .inverse_diagonal = fc_filled(pool, n, 1)};
    if (full)
        map.factor = fc_doubles(pool, n * n);
    for (fc_index i = 0; i < n; i++) {
        map.parameter_of[i] = -1;
        if (!full && values[i] != 0) {
            map.parameter_of[i] = fc_starx_shares_variance(covariance->form) ? 0 : map.variances;
            map.variances = map.parameter_of[i] + 1;
            map.value_count[map.parameter_of[i]] += values[i];
        }
        for (fc_index j = 0; full && j <= i; j++)
            map.count += same_layer(covariance, i, j);
    }
    for (int j = 0; covariance->form != FC_FORM_COVARIOGRAM && j < FC_COVARIOGRAM_SIZE; j++)
        covariance->covariogram.estimated[j] = false;
    map.scoring = fc_scoring_create(pool, &covariance->covariogram, assemble, covariance, times);
    map.count += map.variances + map.scoring.count;
    return map;
}

static double floor_of(const fc_starx_covariance_map *map, fc_index site)
{
    return FLOOR * map->step_variance[site];
}

/* Sets `theta` to `scale` times the free entries of the lower triangle of A. */
static void pack_triangle(const fc_starx_covariance_map *map, const double *A, double scale, double *theta)
{
    const fc_index n = map->covariance->points.count;
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j <= i; j++)
            if (same_layer(map->covariance, i, j))
                *theta++ = scale * A[i * n + j];
}

/* Sets the free entries of A from `theta`, and all others to zero. */
static void unpack_triangle(const fc_starx_covariance_map *map, const double *theta, double *A)
{
    const fc_index n = map->covariance->points.count;
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < n; j++)
            A[i * n + j] = j <= i && same_layer(map->covariance, i, j) ? *theta++ : 0;
}

void fc_starx_covariance_pack(const fc_starx_covariance_map *map, double *theta)
{
    const fc_starx_covariance *c = map->covariance;
    const fc_index n = c->points.count;
    for (fc_index i = 0; i < n; i++)
        if (map->parameter_of[i] >= 0)
            theta[map->parameter_of[i]] = log(fmax(c->variance[i] / floor_of(map, i) - 1, 1e-12));
    fc_scoring_pack(&map->scoring, theta + map->variances);
    if (!map->factor)
        return;
    for (fc_index at = 0; at < n * n; at++)
        map->factor[at] = same_layer(c, at / n, at % n) * c->correlation[at] *
                          sqrt(c->variance[at / n] / map->step_variance[at / n] * c->variance[at % n] /
                               map->step_variance[at % n]);
    fc_add_diagonal(n, -FLOOR, map->factor);
    fc_cholesky_semidefinite(n, map->factor);
    pack_triangle(map, map->factor, 1, theta);
}

void fc_starx_covariance_unpack(const fc_starx_covariance_map *map, const double *theta)
{
    fc_starx_covariance *c = map->covariance;
    const fc_index n = c->points.count;
    for (fc_index i = 0; i < n; i++)
        if (map->parameter_of[i] >= 0)
            c->variance[i] = floor_of(map, i) * (1 + exp(theta[map->parameter_of[i]]));
    fc_scoring_unpack(&map->scoring, theta + map->variances);
    if (!map->factor)
        return;
    unpack_triangle(map, theta, map->factor);
    fc_mul("NT", n, n, n, 1, map->factor, map->factor, 0, c->correlation);
    fc_add_diagonal(n, FLOOR, c->correlation);
    fc_copy_block(n, 1, c->correlation, n + 1, c->variance, 1);
    for (fc_index at = 0; at < n * n; at++)
        c->correlation[at] /= sqrt(c->variance[at / n] * c->variance[at % n]);
    for (fc_index i = 0; i < n; i++)
        c->variance[i] *= map->step_variance[i];
}

/* With Σ = L Lᵀ and S = 2 ∂ℓ/∂Σ, the score is ∂ℓ/∂L = S L, and the M-step is Σ ← L (I + Lᵀ S L / T) Lᵀ. */
static void step_full(const fc_starx_covariance_map *map, const fc_dmatrix *gradient, double *score,
                      double *update)
{
    FC_POOL(scratch, map->scoring.ctx);
    const fc_index n = map->covariance->points.count;
    double *S = fc_doubles(scratch, n * n), *SL = fc_doubles(scratch, n * n);
    fc_dmatrix_get_columns(gradient, fc_range_all(n), S);
    for (fc_index at = 0; at < n * n; at++)
        S[at] *= same_layer(map->covariance, at / n, at % n) *
                 sqrt(map->step_variance[at / n] * map->step_variance[at % n]);
    fc_mul("NN", n, n, n, 1, S, map->factor, 0, SL);
    pack_triangle(map, SL, 1, score);
    fc_identity(n, S);
    fc_mul("TN", n, n, n, 1 / map->times, map->factor, SL, 1, S);
    fc_cholesky_semidefinite(n, S);
    fc_mul("NN", n, n, n, 1, map->factor, S, 0, SL);
    pack_triangle(map, SL, 1, update);
}

/* Returns (S Σ)_ii, which is twice the gradient in the log of variance i. Also sets map->inverse_diagonal. */
static double *scaled_gradient(fc_pool *pool, const fc_starx_covariance_map *map, const fc_starx_gradient *g)
{
    const fc_index n = map->covariance->points.count;
    double *out = fc_doubles(pool, n);
    if (!g->precision) {
        for (fc_index i = 0; i < n; i++)
            out[i] = g->diagonal[i] * map->covariance->variance[i];
        return out;
    }
    const fc_columns S = fc_dmatrix_columns(g->whole), Q = fc_dmatrix_columns(g->matrix);
    for (fc_index k = 0; k < S.count; k++)
        out[S.index[k]] = fc_dot(n, S.values + k * n, Q.values + k * n);
    fc_sum(pool->ctx, n, out);
    fc_dmatrix_diagonal(g->precision, map->inverse_diagonal);
    for (fc_index i = 0; i < n; i++)
        map->inverse_diagonal[i] *= map->covariance->variance[i];
    return out;
}

/* In units of its floor a variance is v = 1 + exp θ. With g the gradient in log v and N its number of values,
 *
 *     ∂ℓ/∂θ = g (1 - 1 / v),        and the step is v ← v (1 + I⁻¹ g - explained / N),
 *
 * except that θ falls by at most 3. For a diagonal Σ, I⁻¹ g is 2 g / N, and this is the exact M-step. */
void fc_starx_covariance_step(const fc_starx_covariance_map *map, const fc_starx_gradient *gradient,
                              const double *theta, double *score, double *update)
{
    if (map->factor) {
        step_full(map, gradient->whole, score, update);
        return;
    }
    FC_POOL(scratch, map->scoring.ctx);
    const double *scaled = scaled_gradient(scratch, map, gradient);
    double *growth = fc_doubles(scratch, map->count); /* -explained / N */
    fc_fill(map->variances, 0, score);
    for (fc_index i = 0; i < map->covariance->points.count; i++) {
        const fc_index j = map->parameter_of[i];
        if (j >= 0) {
            score[j] += scaled[i] / 2;
            if (gradient->explained)
                growth[j] -= gradient->explained[i] / map->value_count[j];
        }
    }
    if (map->scoring.count > 0)
        fc_scoring_score(&map->scoring, gradient->whole, gradient->precision, score + map->variances);
    fc_starx_covariance_precondition(map, score, update);
    fc_axpy(map->scoring.count, 1, theta + map->variances, update + map->variances);
    for (fc_index j = 0; j < map->variances; j++) {
        const double variance = 1 + exp(theta[j]);
        update[j] = log(fmax(variance * (1 + update[j] + growth[j]) - 1, exp(theta[j] - 3)));
        score[j] *= 1 - 1 / variance;
    }
}

/* For a correlation C, the log variances have the information T (I + C⁻¹ ∘ C) / 4, where ∘ multiplies entry by
 * entry. Their common change has T / 2 for each site whatever C is. For their differences, the diagonal stands
 * in for the matrix: its inverse is 2 / T less `lost` = (2 / T) (c - 1) / (c + 1), with c = (C⁻¹)_ii. */
void fc_starx_covariance_precondition(const fc_starx_covariance_map *map, const double *v, double *out)
{
    const fc_index n = map->covariance->points.count;
    if (map->factor) {
        FC_POOL(scratch, map->scoring.ctx);
        double *gradient = fc_doubles(scratch, n * n);
        unpack_triangle(map, v, gradient);
        fc_root_precondition(scratch->ctx, n, map->factor, gradient);
        pack_triangle(map, gradient, 1 / map->times, out);
        return;
    }
    double mean = 0, common = 0;
    for (fc_index j = 0; j < map->variances; j++)
        mean += v[j] / (double)map->variances;
    for (fc_index i = 0; i < n; i++) {
        const fc_index j = map->parameter_of[i];
        const double lost = 2 / map->times * (map->inverse_diagonal[i] - 1) / (map->inverse_diagonal[i] + 1);
        if (j >= 0) {
            out[j] = 2 * v[j] / map->value_count[j] - lost * (v[j] - mean);
            common += lost * (v[j] - mean) / (double)map->variances;
        }
    }
    for (fc_index j = 0; j < map->variances; j++)
        out[j] += common;
    fc_scoring_precondition(&map->scoring, v + map->variances, out + map->variances);
}

double *fc_starx_covariance_errors(fc_pool *pool, const fc_starx_covariance_map *map, const double *variances)
{
    const fc_index n = map->covariance->points.count;
    double *errors = fc_filled(pool, n, NAN);
    for (fc_index i = 0; i < n; i++) {
        const fc_index j = map->parameter_of[i];
        if (j < 0)
            continue;
        const double theta_variance = variances ? variances[j] : 2 / map->value_count[j];
        const double derivative = map->covariance->variance[i] - floor_of(map, i); /* of the variance in θ */
        errors[i] = derivative * sqrt(theta_variance);
    }
    const double *covariogram_variances = variances ? variances + map->variances : NULL;
    fc_scoring_set_errors(&map->scoring, covariogram_variances);
    return errors;
}
