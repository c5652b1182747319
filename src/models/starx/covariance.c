#include "models/starx/covariance.h"
#include "linalg/columns.h"
#include "linalg/factor.h"

static const double FLOOR = 1e-6;

static bool same_layer(const fc_starx_covariance *c, fc_index i, fc_index j)
{
    return !c->layer || c->layer[i] == c->layer[j];
}

static void assemble(const void *self, const fc_context *ctx, const fc_covariogram *covariogram, fc_dmatrix *A)
{
    FC_POOL(scratch, ctx);
    const fc_starx_covariance *c = self;
    const fc_columns own = fc_dmatrix_columns(A);
    const fc_index n = own.rows;
    const bool by_distance = c->form == FC_FORM_COVARIOGRAM;
    double *sd = fc_doubles(scratch, n);
    for (fc_index i = 0; i < n; i++)
        sd[i] = sqrt(c->variance[i] / (by_distance ? 1 + covariogram->value[FC_NUGGET] : 1));
    if (by_distance)
        fc_covariogram_assemble(ctx, covariogram, FC_NUGGET_AS_ERROR, c->points, false, A);
    for (fc_index k = 0; k < own.count; k++) {
        const fc_index j = own.index[k];
        double *column = own.values + k * n;
        for (fc_index i = 0; (by_distance || c->correlation) && i < n; i++)
            column[i] =
                same_layer(c, i, j) ? (by_distance ? column[i] : c->correlation[j * n + i]) * sd[i] * sd[j] : 0;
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
                                                       const double *unit, const double *values, double times)
{
    const fc_index n = covariance->points.count;
    const bool full = covariance->form == FC_FORM_FULL;
    fc_starx_covariance_map map = {covariance,
                                   unit,
                                   FC_NEW(pool, fc_index, n),
                                   fc_doubles(pool, n),
                                   .times = times,
                                   .factor = full ? fc_doubles(pool, n * n) : NULL,
                                   .stiffness = fc_filled(pool, n, 1)};
    for (fc_index i = 0; i < n; i++) {
        map.owner[i] = full || values[i] == 0 ? -1 : covariance->form >= FC_FORM_SCALAR ? 0 : map.variances;
        if (map.owner[i] >= 0) {
            map.variances = map.owner[i] + 1;
            map.owned[map.owner[i]] += values[i];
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
    return FLOOR * map->unit[site];
}

/* Between the free entries of a lower triangular matrix and a vector. */
static void take_triangle(const fc_starx_covariance_map *map, const double *A, double scale, double *theta)
{
    const fc_index n = map->covariance->points.count;
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j <= i; j++)
            if (same_layer(map->covariance, i, j))
                *theta++ = scale * A[i * n + j];
}

static void give_triangle(const fc_starx_covariance_map *map, const double *theta, double *A)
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
        if (map->owner[i] >= 0)
            theta[map->owner[i]] = log(fmax(c->variance[i] / floor_of(map, i) - 1, 1e-12));
    fc_scoring_pack(&map->scoring, theta + map->variances);
    if (!map->factor)
        return;
    for (fc_index at = 0; at < n * n; at++)
        map->factor[at] =
            same_layer(c, at / n, at % n) * c->correlation[at] *
            sqrt(c->variance[at / n] / map->unit[at / n] * c->variance[at % n] / map->unit[at % n]);
    fc_add_diagonal(n, -FLOOR, map->factor);
    fc_cholesky_semidefinite(n, map->factor);
    take_triangle(map, map->factor, 1, theta);
}

void fc_starx_covariance_unpack(const fc_starx_covariance_map *map, const double *theta)
{
    fc_starx_covariance *c = map->covariance;
    const fc_index n = c->points.count;
    for (fc_index i = 0; i < n; i++)
        if (map->owner[i] >= 0)
            c->variance[i] = floor_of(map, i) * (1 + exp(theta[map->owner[i]]));
    fc_scoring_unpack(&map->scoring, theta + map->variances);
    if (!map->factor)
        return;
    give_triangle(map, theta, map->factor);
    fc_mul("NT", n, n, n, 1, map->factor, map->factor, 0, c->correlation);
    fc_add_diagonal(n, FLOOR, c->correlation);
    fc_copy_block(n, 1, c->correlation, n + 1, c->variance, 1);
    for (fc_index at = 0; at < n * n; at++)
        c->correlation[at] /= sqrt(c->variance[at / n] * c->variance[at % n]);
    for (fc_index i = 0; i < n; i++)
        c->variance[i] *= map->unit[i];
}

/* With S the gradient, EM's step is L (I + Lᵀ S L / T) Lᵀ. */
static void step_full(const fc_starx_covariance_map *map, const fc_dmatrix *gradient, double *score,
                      double *update)
{
    FC_POOL(scratch, map->scoring.ctx);
    const fc_index n = map->covariance->points.count;
    double *S = fc_doubles(scratch, n * n), *SL = fc_doubles(scratch, n * n);
    fc_dmatrix_get_columns(gradient, fc_range_all(n), S);
    for (fc_index at = 0; at < n * n; at++)
        S[at] *= same_layer(map->covariance, at / n, at % n) * sqrt(map->unit[at / n] * map->unit[at % n]);
    fc_mul("NN", n, n, n, 1, S, map->factor, 0, SL);
    take_triangle(map, SL, 1, score);
    fc_identity(n, S);
    fc_mul("TN", n, n, n, 1 / map->times, map->factor, SL, 1, S);
    fc_cholesky_semidefinite(n, S);
    fc_mul("NN", n, n, n, 1, map->factor, S, 0, SL);
    take_triangle(map, SL, 1, update);
}

/* (S Q)ᵢᵢ, which is twice the gradient in the log of variance i. */
static double *scaled_gradient(fc_pool *pool, const fc_starx_covariance_map *map, const fc_starx_gradient *g)
{
    const fc_index n = map->covariance->points.count;
    double *out = fc_doubles(pool, n);
    for (fc_index i = 0; !g->precision && i < n; i++)
        out[i] = g->diagonal[i] * map->covariance->variance[i];
    if (!g->precision)
        return out;
    const fc_columns S = fc_dmatrix_columns(g->whole), Q = fc_dmatrix_columns(g->matrix);
    for (fc_index k = 0; k < S.count; k++)
        out[S.index[k]] = fc_dot(n, S.values + k * n, Q.values + k * n);
    fc_sum(pool->ctx, n, out);
    fc_dmatrix_diagonal(g->precision, map->stiffness);
    for (fc_index i = 0; i < n; i++)
        map->stiffness[i] *= map->covariance->variance[i];
    return out;
}

void fc_starx_covariance_step(const fc_starx_covariance_map *map, const fc_starx_gradient *gradient,
                              const double *theta, double *score, double *update)
{
    if (map->factor) {
        step_full(map, gradient->whole, score, update);
        return;
    }
    FC_POOL(scratch, map->scoring.ctx);
    const double *scaled = scaled_gradient(scratch, map, gradient);
    double *growth = fc_doubles(scratch, map->count); /* of each variance, as a share of it */
    fc_fill(map->variances, 0, score);
    for (fc_index i = 0; i < map->covariance->points.count; i++) {
        const fc_index j = map->owner[i];
        if (j >= 0) {
            score[j] += scaled[i] / 2;
            growth[j] -= gradient->explained ? gradient->explained[i] / map->owned[j] : 0;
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

/* The information of the log variances is T (I + C⁻¹ ∘ C) / 4 for a correlation C. Its diagonal stands in for it, but for
 * their common change, which has T / 2 whatever C is. */
void fc_starx_covariance_precondition(const fc_starx_covariance_map *map, const double *v, double *out)
{
    const fc_index n = map->covariance->points.count;
    if (map->factor) {
        FC_POOL(scratch, map->scoring.ctx);
        double *gradient = fc_doubles(scratch, n * n);
        give_triangle(map, v, gradient);
        fc_root_precondition(scratch->ctx, n, map->factor, gradient);
        take_triangle(map, gradient, 1 / map->times, out);
        return;
    }
    double mean = 0, common = 0;
    for (fc_index j = 0; j < map->variances; j++)
        mean += v[j] / (double)map->variances;
    for (fc_index i = 0; i < n; i++) {
        const fc_index j = map->owner[i];
        const double lost = 2 / map->times * (map->stiffness[i] - 1) / (map->stiffness[i] + 1);
        if (j >= 0) {
            out[j] = 2 * v[j] / map->owned[j] - lost * (v[j] - mean);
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
    for (fc_index i = 0; i < n; i++)
        if (map->owner[i] >= 0)
            errors[i] = (map->covariance->variance[i] - floor_of(map, i)) *
                        sqrt(variances ? variances[map->owner[i]] : 2 / map->owned[map->owner[i]]);
    fc_scoring_set_errors(&map->scoring, variances ? variances + map->variances : NULL);
    return errors;
}
