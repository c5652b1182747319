#include "models/kkf/noise.h"
#include "linalg/factor.h"

static const double FLOOR = 1e-6;
static const double FEWEST_VALUES = 3;  /* for a site to have a variance of its own */
static const double DIFFERENCE = 1e-4;  /* the step of central differences of a covariogram */
static const double STALE_AFTER = 0.25; /* how far its coordinates move before the information is renewed */

static bool correlated(const fc_kkf_noise_map *map)
{
    return map->model->noise.kind == FC_NOISE_COVARIOGRAM;
}

fc_kkf_noise_map fc_kkf_noise_create(fc_pool *pool, fc_kkf *model, fc_kkf_pass *pass, const double *seen,
                                     double unit, bool estimate_variance)
{
    const fc_index n = model->points.count;
    fc_kkf_noise_map map = {model, pass, seen, .floor = FLOOR * unit * unit};
    if (correlated(&map)) {
        map.count = fc_covariogram_free(&model->noise.covariogram);
        map.slope = fc_doubles(pool, map.count);
        map.anchor = fc_filled(pool, map.count, INFINITY);
        map.information = fc_doubles(pool, map.count * map.count);
        map.inverse = fc_doubles(pool, map.count * map.count);
        return map;
    }
    map.owner = FC_NEW(pool, fc_index, n);
    map.owned = fc_doubles(pool, n);
    for (fc_index i = 0; i < n; i++) {
        const bool shared = model->noise.kind == FC_NOISE_SCALAR;
        map.owner[i] = !estimate_variance ? -1 : shared ? 0 : seen[i] >= FEWEST_VALUES ? map.count : -1;
        if (map.owner[i] >= 0) {
            map.count = map.owner[i] + 1;
            map.owned[map.owner[i]] += seen[i];
        }
    }
    return map;
}

/* A coordinate is middle + half × tanh(θ / half) between its bounds. */
static void bounds_of(const fc_kkf_noise_map *map, double *middle, double *half)
{
    const fc_covariogram *c = &map->model->noise.covariogram;
    fc_covariogram_get(c, c->low, middle);
    fc_covariogram_get(c, c->high, half);
    for (fc_index j = 0; j < map->count; j++) {
        half[j] = (half[j] - middle[j]) / 2;
        middle[j] += half[j];
    }
}

void fc_kkf_noise_pack(const fc_kkf_noise_map *map, double *theta)
{
    const fc_kkf_noise *noise = &map->model->noise;
    if (!correlated(map)) {
        for (fc_index i = 0; i < map->model->points.count; i++)
            if (map->owner[i] >= 0)
                theta[map->owner[i]] = log(fmax(noise->variance[i] / map->floor - 1, 1e-12));
        return;
    }
    double middle[FC_COVARIOGRAM_SIZE], half[FC_COVARIOGRAM_SIZE];
    bounds_of(map, middle, half);
    fc_covariogram_get(&noise->covariogram, noise->covariogram.value, theta);
    for (fc_index j = 0; j < map->count; j++)
        theta[j] = half[j] * atanh(fmax(-1 + 1e-15, fmin(1 - 1e-15, (theta[j] - middle[j]) / half[j])));
}

void fc_kkf_noise_unpack(const fc_kkf_noise_map *map, const double *theta)
{
    fc_kkf_noise *noise = &map->model->noise;
    const fc_index n = map->model->points.count;
    if (!correlated(map)) {
        for (fc_index i = 0; i < n; i++)
            if (map->owner[i] >= 0)
                noise->variance[i] = map->floor * (1 + exp(theta[map->owner[i]]));
        return;
    }
    double middle[FC_COVARIOGRAM_SIZE], half[FC_COVARIOGRAM_SIZE], x[FC_COVARIOGRAM_SIZE];
    bounds_of(map, middle, half);
    for (fc_index j = 0; j < map->count; j++) {
        x[j] = middle[j] + half[j] * tanh(theta[j] / half[j]);
        map->slope[j] = pow(cosh(theta[j] / half[j]), -2);
    }
    fc_covariogram_set(&noise->covariogram, x);
    fc_fill(n, noise->covariogram.value[FC_NUGGET], noise->variance);
}

static void step_independent(const fc_kkf_noise_map *map, const double *theta, double *score, double *update,
                             const fc_loading_scores *loadings)
{
    FC_POOL(scratch, map->pass->layout.all);
    const fc_kkf *model = map->model;
    double *squares = fc_doubles(scratch, model->points.count), *pooled = fc_doubles(scratch, map->count);
    fc_independent_scores(map->pass->independent, map->pass->filter,
                          &(fc_loadings){model->fields, model->effect}, model->noise.variance, squares,
                          loadings);
    for (fc_index i = 0; i < model->points.count; i++)
        if (map->owner[i] >= 0)
            pooled[map->owner[i]] += squares[i] / map->floor;
    for (fc_index j = 0; j < map->count; j++) {
        const double variance = 1 + exp(theta[j]);
        score[j] = (pooled[j] / variance - map->owned[j]) / 2 * (1 - 1 / variance);
        update[j] = log(fmax(pooled[j] / map->owned[j] - 1, exp(theta[j] - 3)));
    }
}

/* ∂Σε / ∂ coordinate j. */
static void differentiate(const fc_kkf_noise_map *map, fc_index j, fc_dmatrix *derivative, fc_dmatrix *work)
{
    for (int side = 0; side < 2; side++) {
        fc_covariogram moved = map->model->noise.covariogram;
        double x[FC_COVARIOGRAM_SIZE];
        fc_covariogram_get(&moved, moved.value, x);
        x[j] += side ? DIFFERENCE : -DIFFERENCE;
        fc_covariogram_set(&moved, x);
        fc_covariogram_assemble(map->pass->layout.all, &moved, FC_NUGGET_AS_ERROR, map->model->points, false,
                                side ? derivative : work);
    }
    fc_dmatrix_combine(-0.5 / DIFFERENCE, work, 0.5 / DIFFERENCE, derivative);
}

/* ½ tr(Σε⁻¹ ∂Σε Σε⁻¹ ∂Σε) for each time's worth of values. It only shapes steps, so it is seldom renewed. */
static void renew_information(const fc_kkf_noise_map *map, fc_dmatrix *derivative, fc_dmatrix *work)
{
    FC_POOL(scratch, map->pass->layout.all);
    const fc_covariogram *c = &map->model->noise.covariogram;
    const fc_index n = map->model->points.count, count = map->count;
    double x[FC_COVARIOGRAM_SIZE], moved = 0, times = 0;
    fc_covariogram_get(c, c->value, x);
    for (fc_index j = 0; j < count; j++)
        moved = fmax(moved, fabs(x[j] - map->anchor[j]));
    if (fc_max_one(scratch->ctx, moved) < STALE_AFTER)
        return;
    fc_copy(count, x, map->anchor);
    for (fc_index i = 0; i < n; i++)
        times += map->seen[i] / (double)n;
    fc_dmatrix *products[FC_COVARIOGRAM_SIZE];
    for (fc_index a = 0; a < count; a++) {
        products[a] = fc_dmatrix_like(scratch, work);
        differentiate(map, a, derivative, work);
        fc_dmatrix_mul("NN", 1, fc_correlated_precision(map->pass->correlated), derivative, 0, products[a]);
        fc_dmatrix_transpose(products[a], work);
        for (fc_index b = 0; b <= a; b++)
            map->information[a * count + b] = map->information[b * count + a] =
                times / 2 * fc_dmatrix_dot(work, products[b]);
    }
}

static void step_correlated(const fc_kkf_noise_map *map, const double *theta, double *score, double *update,
                            const fc_loading_scores *loadings)
{
    FC_POOL(scratch, map->pass->layout.all);
    const fc_kkf *model = map->model;
    const fc_index count = map->count;
    fc_dmatrix *gradient = fc_dmatrix_like(scratch, fc_correlated_precision(map->pass->correlated));
    fc_correlated_scores(map->pass->correlated, map->pass->filter, &(fc_loadings){model->fields, model->effect},
                         gradient, loadings);
    fc_dmatrix *derivative = fc_dmatrix_like(scratch, gradient), *work = fc_dmatrix_like(scratch, gradient);
    for (fc_index j = 0; j < count; j++) {
        differentiate(map, j, derivative, work);
        score[j] = map->slope[j] * fc_dmatrix_dot(gradient, derivative) / 2;
    }
    renew_information(map, derivative, work);
    /* Where the squeezing flattens a parameter, its score stands in for the lost curvature: steps stay below 1. */
    for (fc_index a = 0; a < count; a++)
        for (fc_index b = 0; b < count; b++)
            map->inverse[a * count + b] =
                map->information[a * count + b] * map->slope[a] * map->slope[b] + (a == b ? fabs(score[a]) : 0);
    fc_invert_regularised(scratch->ctx, count, map->inverse);
    fc_kkf_noise_precondition(map, score, update);
    fc_axpy(count, 1, theta, update);
}

void fc_kkf_noise_step(const fc_kkf_noise_map *map, const double *theta, double *score, double *update,
                       const fc_loading_scores *loadings)
{
    (correlated(map) ? step_correlated : step_independent)(map, theta, score, update, loadings);
}

void fc_kkf_noise_precondition(const fc_kkf_noise_map *map, const double *v, double *out)
{
    if (correlated(map))
        fc_gemv('N', map->count, map->count, 1, map->inverse, map->count, v, 0, out);
    else
        for (fc_index j = 0; j < map->count; j++)
            out[j] = 2 * v[j] / map->owned[j];
}

void fc_kkf_noise_errors(fc_pool *pool, const fc_kkf_noise_map *map, const double *variances)
{
    fc_kkf *model = map->model;
    const fc_index n = model->points.count;
    if (map->count == 0)
        return;
    if (correlated(map)) {
        double scaled[FC_COVARIOGRAM_SIZE];
        for (fc_index j = 0; j < map->count; j++)
            scaled[j] = pow(map->slope[j], 2) * (variances ? variances[j] : map->inverse[j * (map->count + 1)]);
        fc_covariogram_set_errors(&model->noise.covariogram, scaled);
    }
    model->errors.noise_variance =
        fc_filled(pool, n, correlated(map) ? model->noise.covariogram.error[FC_NUGGET] : NAN);
    for (fc_index i = 0; !correlated(map) && i < n; i++)
        if (map->owner[i] >= 0)
            model->errors.noise_variance[i] =
                (model->noise.variance[i] - map->floor) *
                sqrt(variances ? variances[map->owner[i]] : 2 / map->owned[map->owner[i]]);
}

void fc_kkf_noise_weigh(const fc_kkf_noise_map *map, fc_index columns, const double *X, double *out)
{
    if (correlated(map))
        fc_dmatrix_apply(fc_correlated_precision(map->pass->correlated), columns, X, out);
    else
        for (fc_index at = 0; at < map->model->points.count * columns; at++)
            out[at] = X[at] / map->model->noise.variance[at / columns];
}

/* For correlated errors Σε / T would be EM's step, which crawls at a site with few values. Such a site adds a share
 * of the step that it would take with all others held. */
void fc_kkf_noise_effect_step(const fc_kkf_noise_map *map, const double *v, double *out)
{
    FC_POOL(scratch, map->pass->layout.all);
    const fc_index n = map->model->points.count;
    const double times = (double)map->pass->layout.times;
    double *precision = fc_doubles(scratch, n);
    if (correlated(map)) {
        fc_dmatrix_apply(fc_correlated_covariance(map->pass->correlated), 1, v, out);
        fc_dmatrix_diagonal(fc_correlated_precision(map->pass->correlated), precision);
    }
    for (fc_index i = 0; i < n; i++) {
        const double seen = fmax(1, map->seen[i]);
        out[i] = correlated(map) ? out[i] / times + v[i] * (1 / seen - 1 / times) / (2 * precision[i])
                                 : v[i] * map->model->noise.variance[i] / seen;
    }
}
