#include "models/kkf/noise.h"
#include "linalg/factor.h"

static const double FLOOR = 1e-6;
static const double FEWEST_VALUES = 3; /* for a site to have a variance of its own */

static bool correlated(const fc_kkf_noise_map *map)
{
    return map->model->noise.kind == FC_NOISE_COVARIOGRAM;
}

static void assemble(const void *self, const fc_context *ctx, const fc_covariogram *covariogram, fc_dmatrix *A)
{
    fc_covariogram_assemble(ctx, covariogram, FC_NUGGET_AS_ERROR, ((const fc_kkf *)self)->points, false, A);
}

fc_kkf_noise_map fc_kkf_noise_create(fc_pool *pool, fc_kkf *model, fc_kkf_pass *pass, const double *seen,
                                     double unit, bool estimate_variance)
{
    const fc_index n = model->points.count;
    fc_kkf_noise_map map = {model, pass, seen, .floor = FLOOR * unit * unit};
    if (correlated(&map)) {
        double times = 0;
        for (fc_index i = 0; i < n; i++)
            times += seen[i] / (double)n;
        map.scoring = fc_scoring_create(pool, &model->noise.covariogram, assemble, model, times);
        map.count = map.scoring.count;
        return map;
    }
    map.owner = FC_NEW(pool, fc_index, n);
    map.owned = fc_doubles(pool, n);
    map.excess = fc_doubles(pool, n);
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

void fc_kkf_noise_pack(const fc_kkf_noise_map *map, double *theta)
{
    if (correlated(map))
        fc_scoring_pack(&map->scoring, theta);
    for (fc_index i = 0; !correlated(map) && i < map->model->points.count; i++)
        if (map->owner[i] >= 0)
            theta[map->owner[i]] = log(fmax(map->model->noise.variance[i] / map->floor - 1, 1e-12));
}

/* The ranks share out these functions of each parameter, or they would be most of a pass on many ranks. */
static void map_shared(const fc_kkf_noise_map *map, double (*function)(double), const double *in, double *out)
{
    const fc_context *ctx = map->pass->layout.all;
    const fc_range own = fc_own_range(ctx, map->count);
    for (fc_index j = own.first; j < fc_range_end(own); j++)
        out[j] = function(in[j]);
    fc_share_rows(ctx, map->count, 1, out);
}

void fc_kkf_noise_unpack(const fc_kkf_noise_map *map, const double *theta)
{
    fc_kkf_noise *noise = &map->model->noise;
    if (correlated(map))
        fc_scoring_unpack(&map->scoring, theta);
    else
        map_shared(map, exp, theta, map->excess);
    for (fc_index i = 0; i < map->model->points.count; i++)
        if (correlated(map))
            noise->variance[i] = noise->covariogram.value[FC_NUGGET];
        else if (map->owner[i] >= 0)
            noise->variance[i] = map->floor * (1 + map->excess[map->owner[i]]);
}

static void step_independent(const fc_kkf_noise_map *map, double *score, double *update,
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
        const double variance = 1 + map->excess[j];
        score[j] = (pooled[j] / variance - map->owned[j]) / 2 * (1 - 1 / variance);
        update[j] = fmax(pooled[j] / map->owned[j] - 1, map->excess[j] * exp(-3));
    }
    map_shared(map, log, update, update);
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
    fc_scoring_score(&map->scoring, gradient, fc_correlated_precision(map->pass->correlated), score);
    fc_kkf_noise_precondition(map, score, update);
    fc_axpy(count, 1, theta, update);
}

void fc_kkf_noise_step(const fc_kkf_noise_map *map, const double *theta, double *score, double *update,
                       const fc_loading_scores *loadings)
{
    if (correlated(map))
        step_correlated(map, theta, score, update, loadings);
    else
        step_independent(map, score, update, loadings);
}

void fc_kkf_noise_precondition(const fc_kkf_noise_map *map, const double *v, double *out)
{
    if (correlated(map))
        fc_scoring_precondition(&map->scoring, v, out);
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
    if (correlated(map))
        fc_scoring_set_errors(&map->scoring, variances);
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
