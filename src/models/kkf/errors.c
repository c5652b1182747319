/* Standard errors. Those of the temporal parameters hold for the fields as they are; those of the fields' covariogram
 * allow for the other parameters. */
#include "linalg/factor.h"
#include "models/fitting.h"
#include "models/kkf/estimate.h"

static const double COVARIOGRAM_STEP = 0.02;

static double operations_of_pass(const fc_kkf_estimator *e)
{
    const double n = (double)e->model->points.count, T = (double)e->pass->layout.times;
    const double p = (double)e->model->system.size, k = (double)e->model->system.visible;
    const double listed = fmin(e->task->observations / T, n - e->task->observations / T);
    const double correlated = 8 * n * n * n + T * (6 * n * n + listed * listed * (2 * listed + 6 * k + 200));
    return T * (5e4 + 24 * p * p * p + n * (4 * k + 40) + 4 * listed * k * k) +
           (e->pass->correlated ? correlated : 0);
}

static void loading_errors(fc_pool *pool, const fc_kkf_estimator *e, const double *variances)
{
    fc_kkf *model = e->model;
    const fc_index n = model->points.count, k = model->system.visible, w = model->basis.width;
    const double sill = model->noise.kind == FC_NOISE_COVARIOGRAM ? model->noise.covariogram.value[FC_SILL] : 0;
    model->errors.effect = model->effect ? fc_filled(pool, n, NAN) : NULL;
    for (fc_index j = 0; model->errors.effect && j < e->effects.count; j++) {
        const fc_index i = e->effect_sites[j];
        model->errors.effect[i] = variances
                                      ? e->task->unit * sqrt(variances[e->effects.first + j])
                                      : sqrt((model->noise.variance[i] + sill) / e->task->moments.count[i]);
    }
    model->errors.mixing = model->mixing ? fc_doubles(pool, e->mixing.count) : NULL;
    for (fc_index j = 0; model->errors.mixing && j < e->mixing.count; j++)
        model->errors.mixing[j] =
            sqrt(variances ? variances[e->mixing.first + j]
                           : e->basis_inverse[j / k * (w + 1)] * e->moment_inverse[j % k * (k + 1)]);
}

/* Evaluates with the covariogram's coordinates a and b each moved by `step`; b may be -1. */
static void evaluate_moved(fc_kkf_estimator *e, fc_index a, fc_index b, double step, fc_em_point *point,
                           fc_em_report *report)
{
    FC_POOL(scratch, e->pass->layout.all);
    const fc_kkf_basis home = e->model->basis;
    fc_kkf_basis solved = home;
    double x[FC_COVARIOGRAM_SIZE];
    fc_covariogram_get(&home.covariogram, home.covariogram.value, x);
    x[a] += step;
    if (b >= 0)
        x[b] += step;
    point->loglik = -INFINITY;
    fc_copy(e->problem.size, e->theta, point->theta);
    if (fc_kkf_try_covariogram(scratch, e, &home, x, &solved))
        fc_em_evaluate(scratch->ctx, &e->problem, point, report);
    fc_kkf_set_basis(e->model, &home);
}

/* Minus the Hessian in the covariogram's coordinates, and in `cross` its rows against the other parameters. */
static void covariogram_curvature(fc_kkf_estimator *e, double loglik, double *curvature, double *cross,
                                  fc_em_report *report)
{
    FC_POOL(scratch, e->pass->layout.all);
    const fc_index size = e->problem.size, count = fc_covariogram_free(&e->model->basis.covariogram);
    const double h = COVARIOGRAM_STEP;
    fc_em_point up = fc_em_point_create(scratch, size), down = fc_em_point_create(scratch, size);
    for (fc_index a = 0; a < count; a++)
        for (fc_index b = -1; b < a; b++) {
            evaluate_moved(e, a, b, h, &up, report);
            evaluate_moved(e, a, b, -h, &down, report);
            const double along = (2 * loglik - up.loglik - down.loglik) / (h * h);
            if (b >= 0)
                curvature[a * count + b] = curvature[b * count + a] =
                    (along - curvature[a * count + a] - curvature[b * count + b]) / 2;
            else
                curvature[a * count + a] = along;
            for (fc_index i = 0; b < 0 && i < size; i++)
                cross[a * size + i] = (down.score[i] - up.score[i]) / (2 * h);
        }
}

static bool on_bound(const fc_covariogram *c)
{
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++)
        if (c->estimated[j] && j != FC_ANGLE &&
            (c->value[j] < 1.003 * c->low[j] || c->value[j] > 0.997 * c->high[j]))
            return true;
    return false;
}

/* By the Schur complement of the other parameters. They stay NaN on a bound, or where the top is not round. */
static void covariogram_errors(fc_kkf_estimator *e, fc_em_point *top, const double *covariance,
                               fc_em_report *report)
{
    FC_POOL(scratch, e->pass->layout.all);
    const fc_index size = e->problem.size, count = fc_covariogram_free(&e->model->basis.covariogram);
    if (count == 0 || on_bound(&e->model->basis.covariogram))
        return;
    double curvature[FC_COVARIOGRAM_SIZE * FC_COVARIOGRAM_SIZE], variances[FC_COVARIOGRAM_SIZE];
    double *cross = fc_doubles(scratch, count * size), *solved = fc_doubles(scratch, count * size);
    covariogram_curvature(e, top->loglik, curvature, cross, report);
    fc_em_evaluate(scratch->ctx, &e->problem, top, report);
    if (covariance)
        fc_mul("NN", count, size, size, 1, cross, covariance, 0, solved);
    for (fc_index a = 0; !covariance && a < count; a++)
        e->problem.precondition(e, cross + a * size, solved + a * size);
    fc_mul("NT", count, count, size, -1, cross, solved, 1, curvature);
    if (!fc_invert_positive(scratch->ctx, count, curvature, NULL))
        return;
    for (fc_index a = 0; a < count; a++)
        variances[a] = curvature[a * count + a];
    fc_covariogram_set_errors(&e->model->basis.covariogram, variances);
}

fc_error_method fc_kkf_standard_errors(fc_pool *pool, fc_kkf_estimator *estimator, fc_error_method method,
                                       fc_em_report *report)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index size = estimator->problem.size;
    method = fc_choose_errors(pool->ctx, method, estimator->parameters, operations_of_pass(estimator));
    if (method == FC_ERRORS_NONE)
        return method;

    fc_em_point top = fc_em_point_create(scratch, size);
    fc_kkf_estimator_pack(estimator); /* L becomes triangular, which fixes its rotation */
    fc_copy(size, estimator->theta, top.theta);
    fc_em_evaluate(pool->ctx, &estimator->problem, &top, report);
    double *covariance = NULL, *variances = NULL;
    if (method == FC_ERRORS_OBSERVED) {
        covariance = fc_doubles(scratch, size * size);
        variances = fc_doubles(scratch, size);
        estimator->model->errors.flat_directions =
            fc_em_covariance(pool->ctx, &estimator->problem, &top, covariance, report) -
            estimator->motion.redundant;
        fc_copy_block(size, 1, covariance, size + 1, variances, 1);
    }
    covariogram_errors(estimator, &top, covariance, report);
    fc_kkf_motion_errors(pool, &estimator->motion, covariance, size, &estimator->model->errors);
    fc_kkf_noise_errors(pool, &estimator->noise, variances ? variances + estimator->motion.count : NULL);
    loading_errors(pool, estimator, variances);
    return method;
}
