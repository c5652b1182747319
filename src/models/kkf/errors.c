/* Standard errors. Those of the dynamics, the noise and the loadings take the basis as known. Those of the
 * fields' covariogram allow for the estimation of all other parameters. */
#include "linalg/factor.h"
#include "models/fitting.h"
#include "models/kkf/estimate.h"

static const double COVARIOGRAM_STEP = 0.02; /* of finite differences in its coordinates */

/* A rough count. The filter works on a time's values or on its gaps, whichever are fewer: `listed` of them. */
static double operations_of_pass(const fc_kkf_estimator *e)
{
    const double n = (double)e->model->points.count, T = (double)e->pass->layout.times;
    const double p = (double)e->model->system.size, k = (double)e->model->system.visible;
    const double listed = fmin(e->task->observations / T, n - e->task->observations / T);
    const double correlated = 8 * n * n * n + T * (6 * n * n + listed * listed * (2 * listed + 6 * k + 200));
    const double operations = T * (5e4 + 24 * p * p * p + n * (4 * k + 40) + 4 * listed * k * k);
    return e->pass->correlated ? operations + correlated : operations;
}

/* `variances` are those of θ. If that is NULL, an effect has the error of a mean of independent values. */
static double *effect_errors(fc_pool *pool, const fc_kkf_estimator *e, const double *variances)
{
    const fc_kkf_noise *noise = &e->model->noise;
    const double sill = noise->kind == FC_NOISE_COVARIOGRAM ? noise->covariogram.value[FC_SILL] : 0;
    double *errors = fc_filled(pool, e->model->points.count, NAN);
    for (fc_index j = 0; j < e->effects.count; j++) {
        const fc_index i = e->effect_sites[j];
        if (variances)
            errors[i] = e->task->unit * sqrt(variances[e->effects.first + j]);
        else
            errors[i] = sqrt((noise->variance[i] + sill) / e->task->moments.count[i]);
    }
    return errors;
}

/* Without `variances`, var γ_ij = ((Bᵀ Σε⁻¹ B)⁻¹)_ii ((Σ E[α αᵀ])⁻¹)_jj for the basis B. */
static double *mixing_errors(fc_pool *pool, const fc_kkf_estimator *e, const double *variances)
{
    const fc_index k = e->model->system.visible, w = e->model->basis.width;
    double *errors = fc_doubles(pool, e->mixing.count);
    for (fc_index j = 0; j < e->mixing.count; j++)
        if (variances)
            errors[j] = sqrt(variances[e->mixing.first + j]);
        else
            errors[j] = sqrt(e->basis_inverse[j / k * (w + 1)] * e->moment_inverse[j % k * (k + 1)]);
    return errors;
}

/* Evaluates `point` with the covariogram's coordinates a and b each moved by `step`, or only a if b is -1. */
static void evaluate_moved(fc_kkf_estimator *e, fc_index a, fc_index b, double step, fc_em_point *point,
                           fc_em_report *report)
{
    FC_POOL(scratch, e->pass->layout.all);
    const fc_kkf_basis base = e->model->basis;
    fc_kkf_basis solved = base;
    double x[FC_COVARIOGRAM_SIZE];
    fc_covariogram_to_coordinates(&base.covariogram, base.covariogram.value, x);
    x[a] += step;
    if (b >= 0)
        x[b] += step;
    point->loglik = -INFINITY;
    fc_copy(e->problem.size, e->theta, point->theta);
    if (fc_kkf_try_covariogram(scratch, e, &base, x, &solved))
        fc_em_evaluate(scratch->ctx, &e->problem, point, report);
    fc_kkf_set_basis(e->model, &base);
}

/* Minus the Hessian of ℓ, by central differences: `curvature` among the covariogram's coordinates (count ×
 * count), and `cross` between them and θ (count × size). Along e_a + e_b the curvature is C_aa + 2 C_ab + C_bb,
 * which gives C_ab. */
static void covariogram_curvature(fc_kkf_estimator *e, double loglik, double *curvature, double *cross,
                                  fc_em_report *report)
{
    FC_POOL(scratch, e->pass->layout.all);
    const fc_index size = e->problem.size, count = fc_covariogram_estimated_count(&e->model->basis.covariogram);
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

/* The covariogram's coordinates have the covariance (C - X V Xᵀ)⁻¹, with C and X the curvature and its cross
 * terms from above. V is the `covariance` of θ, or its inverse complete-data information if that is NULL. The
 * errors stay NaN if a parameter is on a bound, or if that matrix is not positive definite. */
static void covariogram_errors(fc_kkf_estimator *e, fc_em_point *maximum, const double *covariance,
                               fc_em_report *report)
{
    FC_POOL(scratch, e->pass->layout.all);
    const fc_index size = e->problem.size, count = fc_covariogram_estimated_count(&e->model->basis.covariogram);
    if (count == 0 || on_bound(&e->model->basis.covariogram))
        return;
    double curvature[FC_COVARIOGRAM_SIZE * FC_COVARIOGRAM_SIZE], variances[FC_COVARIOGRAM_SIZE];
    double *cross = fc_doubles(scratch, count * size), *solved = fc_doubles(scratch, count * size);
    covariogram_curvature(e, maximum->loglik, curvature, cross, report);
    fc_em_evaluate(scratch->ctx, &e->problem, maximum, report);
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

    fc_kkf *model = estimator->model;
    fc_em_point maximum = fc_em_point_create(scratch, size);
    fc_kkf_estimator_pack(estimator); /* L becomes triangular, which fixes its rotation */
    fc_copy(size, estimator->theta, maximum.theta);
    fc_em_evaluate(pool->ctx, &estimator->problem, &maximum, report);
    double *covariance = NULL, *variances = NULL, *noise_variances = NULL;
    if (method == FC_ERRORS_OBSERVED) {
        covariance = fc_doubles(scratch, size * size);
        variances = fc_doubles(scratch, size);
        noise_variances = variances + estimator->dynamics.count;
        const fc_index flat = fc_em_covariance(pool->ctx, &estimator->problem, &maximum, covariance, report);
        model->errors.flat_directions = flat - estimator->dynamics.redundant;
        fc_copy_block(size, 1, covariance, size + 1, variances, 1);
    }
    covariogram_errors(estimator, &maximum, covariance, report);
    fc_kkf_dynamics_errors(pool, &estimator->dynamics, covariance, size, &model->errors);
    fc_kkf_noise_errors(pool, &estimator->noise, noise_variances);
    if (model->effect)
        model->errors.effect = effect_errors(pool, estimator, variances);
    if (model->mixing)
        model->errors.mixing = mixing_errors(pool, estimator, variances);
    return method;
}
