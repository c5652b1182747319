/* One iteration of EM. With weights W and regressors u(t), the stations follow x(t) = W u(t) + w(t). The state
 * follows
 *
 *     s(t) = F s(t-1) + b(t) + B w(t),
 *
 * where B is the loading and b the covariates' input. The smoother gives the gradients of the log-likelihood ℓ:
 * G = ∂ℓ/∂F, r(t) = ∂ℓ/∂b(t), and S = 2 ∂ℓ/∂Ω for the state's innovation covariance Ω. */
#include "models/starx/estimate.h"
#include "linalg/dense.h"

/* The relative residuals of conjugate gradients, in the M-step and where they only shape a step. */
static const double EXACT = 1e-8, ROUGH = 1e-3;

void fc_starx_estimator_pack(const fc_starx_estimator *estimator)
{
    const fc_starx_estimator *e = estimator;
    for (fc_index k = 0; k < e->links; k++)
        e->theta[k] = e->model->weights.value[k] * e->scale[k];
    fc_starx_covariance_pack(&e->innovations, e->theta + e->links);
    fc_starx_covariance_pack(&e->noise, e->theta + e->links + e->innovations.count);
}

static void unpack(const fc_starx_estimator *e, const double *theta)
{
    for (fc_index k = 0; k < e->links; k++)
        e->model->weights.value[k] = theta[k] / e->scale[k];
    fc_starx_covariance_unpack(&e->innovations, theta + e->links);
    fc_starx_covariance_unpack(&e->noise, theta + e->links + e->innovations.count);
}

/* The weights' part of out = I⁻¹ v. With D the diagonal of scales, it is D (the weights' information)⁻¹ D v. */
static void solve_weights(const fc_starx_estimator *e, const double *v, double tolerance, double *out)
{
    FC_POOL(scratch, e->latest->ctx);
    double *by_weight = fc_doubles(scratch, e->links);
    for (fc_index k = 0; k < e->links; k++)
        by_weight[k] = v[k] * e->scale[k];
    fc_starx_regression_solve(&e->regression, by_weight, tolerance, out);
    for (fc_index k = 0; k < e->links; k++)
        out[k] *= e->scale[k];
}

static void apply_inverse(const fc_starx_estimator *e, const double *v, double tolerance, double *out)
{
    const fc_index noise = e->links + e->innovations.count;
    solve_weights(e, v, tolerance, out);
    fc_starx_covariance_precondition(&e->innovations, v + e->links, out + e->links);
    fc_starx_covariance_precondition(&e->noise, v + noise, out + noise);
}

static void precondition(void *self, const double *v, double *out)
{
    apply_inverse(self, v, EXACT, out);
}

static void accelerate(void *self, const double *v, double *out)
{
    apply_inverse(self, v, ROUGH, out);
}

/* The smoothed regressors u(t) of this rank's times, times × regressors. */
static double *regressors_of(fc_pool *pool, const fc_starx_estimator *e, const fc_wide_sums *sums)
{
    const fc_starx *model = e->model;
    const fc_index p = model->size, u = model->weights.columns;
    const fc_range rows = sums->state.rows;
    double *regressors = fc_doubles(pool, rows.count * u);
    fc_copy_block(rows.count, p, sums->earlier.values, p, regressors, u);
    fc_copy_block(rows.count, model->same_time.count, sums->state.values + model->offset, p,
                  regressors + model->same_time.first, u);
    for (fc_index row = 0; row < rows.count; row++)
        fc_covariates_at(model->covariates, e->task->data->times.first + rows.first + row,
                         model->order.covariate, regressors + row * u + model->exogenous.first);
    return regressors;
}

/* The selection (rows × state) that puts x(t), out of a state, at its place among the regressors. */
static fc_sparse select_same_time(fc_pool *pool, const fc_starx *model, fc_index rows)
{
    return fc_sparse_selection(pool, rows, model->size, model->same_time.first, model->offset,
                               model->same_time.count);
}

/* J (rows × state): the derivative of the first `rows` regressors in the earlier state s(t-1). It is the
 * identity for that state itself, F's rows for x(t), and zero for the covariates. */
static fc_sparse regressor_jacobian(fc_pool *pool, const fc_starx *model, const fc_sparse *transition,
                                    fc_index rows)
{
    const fc_sparse state = fc_sparse_selection(pool, rows, model->size, 0, 0, model->size);
    const fc_sparse same_time = select_same_time(pool, model, rows);
    return fc_sparse_product(pool, &same_time, transition, &state);
}

/* M = Σ u(t) u(t)ᵀ + J (Σ cov s(t-1)) Jᵀ for the smoothed regressors u. With layers this leaves out the small
 * part of x(t)'s uncertainty that does not come from s(t-1). The M-step is then a scoring step; the score is
 * exact. */
static fc_dmatrix *moments_of(fc_pool *pool, const fc_starx *model, const fc_starx_system *system,
                              const fc_wide_sums *sums, const double *regressors)
{
    FC_POOL(scratch, pool->ctx);
    fc_dmatrix *moments;
    if (model->weights.columns == model->size) { /* J is the identity */
        moments = fc_dmatrix_like(pool, sums->uncertainty);
        fc_dmatrix_combine(1, sums->uncertainty, 0, moments);
    } else {
        const fc_sparse J =
            regressor_jacobian(scratch, model, &system->wide.transition, model->weights.columns);
        moments = fc_dmatrix_sandwich(pool, &J, sums->uncertainty);
    }
    fc_dmatrix_add_outer(moments, 1, sums->state.rows.count, regressors, regressors);
    return moments;
}

/* G = Σ E[r(t) s(t-1)ᵀ], with further columns for the regressors x(t). Those are x's columns of G Fᵀ + S Ω,
 * which is Σ E[r(t) s(t)ᵀ] without the part that comes from the input b(t). */
static fc_dmatrix *with_same_time(fc_pool *pool, const fc_starx_estimator *e, const fc_wide_system *wide,
                                  const fc_wide_sums *sums)
{
    const fc_starx *model = e->model;
    const fc_index p = model->size, width = fc_range_end(model->same_time);
    const fc_sparse same_time = select_same_time(pool, model, width);
    const fc_sparse J = regressor_jacobian(pool, model, &wide->transition, width);
    fc_dmatrix *square = fc_dmatrix_like(pool, wide->covariance),
               *result = fc_dmatrix_create(pool, e->grid, p, width);
    fc_dmatrix *transposed = fc_dmatrix_create(pool, e->grid, width, p),
               *part = fc_dmatrix_like(pool, transposed);
    fc_dmatrix_transpose(sums->transition_score, square);
    fc_dmatrix_sparse_mul(&J, square, transposed);
    fc_dmatrix_mul("NN", 1, wide->covariance, sums->covariance_score, 0, square);
    fc_dmatrix_sparse_mul(&same_time, square, part);
    fc_dmatrix_combine(1, part, 1, transposed);
    fc_dmatrix_transpose(transposed, result);
    return result;
}

/* ∂ℓ/∂W = Σ E[Bᵀ r(t) u(t)ᵀ], at the links. The part of u that is random comes from G. The known part is summed
 * here: z(t) for a covariate, and the input b(t) for a regressor x(t). */
static void score_weights(const fc_starx_estimator *e, const fc_starx_system *system, const fc_wide_sums *sums,
                          const double *regressors, double *score)
{
    FC_POOL(scratch, e->latest->ctx);
    const fc_starx *model = e->model;
    const fc_sparse *links = &model->weights, back = fc_sparse_transpose(scratch, &system->loading);
    const fc_index n = links->rows, p = model->size, rows = sums->state.rows.count;
    const fc_dmatrix *gradient = sums->transition_score;
    if (model->same_time.count > 0)
        gradient = with_same_time(scratch, e, &system->wide, sums);
    if (!system->plain) {
        fc_dmatrix *by_station = fc_dmatrix_create(scratch, e->grid, n, fc_range_end(model->same_time));
        fc_dmatrix_sparse_mul(&back, gradient, by_station);
        gradient = by_station;
    }
    fc_dmatrix_sample(gradient, links, score);
    if (links->columns == p)
        return;

    double *of_inputs = fc_doubles(scratch, e->links), *share = fc_doubles(scratch, n);
    for (fc_index row = 0; row < rows; row++) {
        const double *input = system->wide.inputs.values + row * p + model->offset;
        fc_sparse_apply(&back, 1, sums->input_score.values + row * p, 0, share);
        for (fc_index i = 0; i < n; i++)
            for (fc_index k = links->start[i]; k < links->start[i + 1]; k++) {
                const fc_index j = links->index[k];
                if (j >= model->exogenous.first)
                    of_inputs[k] += share[i] * regressors[row * links->columns + j];
                else if (j >= p)
                    of_inputs[k] += share[i] * input[j - p];
            }
    }
    fc_sum(scratch->ctx, e->links, of_inputs);
    fc_axpy(e->links, 1, of_inputs, score);
}

/* Gives the diagonal of Q⁻¹, and gives the regression all of Q⁻¹ unless Q is diagonal. False if Q is
 * singular. */
static bool invert_innovations(fc_starx_estimator *e, const fc_starx_system *system, double *diagonal)
{
    const fc_index n = e->model->points.count;
    e->regression.precision = NULL;
    for (fc_index i = 0; i < n; i++)
        diagonal[i] = 1 / e->model->innovations.variance[i];
    if (e->model->innovations.form == FC_FORM_DIAGONAL)
        return true;
    fc_dmatrix *precision = fc_dmatrix_like(e->latest, system->innovations);
    double logdet;
    fc_dmatrix_combine(1, system->innovations, 0, precision);
    if (!fc_dmatrix_invert(precision, &logdet))
        return false;
    e->regression.precision = precision;
    fc_dmatrix_diagonal(precision, diagonal);
    return true;
}

/* The scores and M-steps of Q and R, after that of the weights. 2 ∂ℓ/∂Q is Bᵀ S B. A full R is part of Ω, so
 * its gradient is the block of S for y(t). With a diagonal Q and no ridge, the weights' step Δ lowers a
 * station's Σ E[w²] / variance by scoreᵀ Δ, which is `explained`. */
static void step_covariances(const fc_starx_estimator *e, const fc_starx_system *system,
                             const fc_wide_sums *sums, fc_em_point *point)
{
    FC_POOL(scratch, e->latest->ctx);
    const fc_starx *model = e->model;
    const fc_index n = model->points.count, first = e->links, noise = first + e->innovations.count;
    const fc_sparse back = fc_sparse_transpose(scratch, &system->loading),
                    measured = fc_sparse_selection(scratch, n, model->size, 0, 0, n);
    const fc_dmatrix *S = sums->covariance_score;
    if (!system->plain)
        S = fc_dmatrix_sandwich(scratch, &back, S);
    double *diagonal = fc_doubles(scratch, n), *explained = fc_doubles(scratch, n);
    fc_dmatrix_diagonal(S, diagonal);
    for (fc_index i = 0; !e->regression.precision && model->ridge == 0 && i < n; i++)
        for (fc_index k = model->weights.start[i]; k < model->weights.start[i + 1]; k++)
            explained[i] += point->score[k] * (point->update[k] - point->theta[k]);
    const fc_starx_gradient of_Q = {diagonal, S, system->innovations, e->regression.precision, explained};
    fc_starx_covariance_step(&e->innovations, &of_Q, point->theta + first, point->score + first,
                             point->update + first);
    fc_starx_gradient of_R = {.diagonal = sums->noise_score};
    if (model->noise.form == FC_FORM_FULL)
        of_R.whole = fc_dmatrix_sandwich(scratch, &measured, sums->covariance_score);
    fc_starx_covariance_step(&e->noise, &of_R, point->theta + noise, point->score + noise,
                             point->update + noise);
}

/* The filter and smoother at point->theta, then the score and the M-step. The ridge takes
 * Σ penalty × weight² / 2 off the log-likelihood. */
static void evaluate(void *self, fc_em_point *point)
{
    fc_starx_estimator *e = self;
    FC_POOL(scratch, e->latest->ctx);
    const fc_starx *model = e->model;
    const fc_range times = e->task->data->times;
    double *precision = fc_doubles(scratch, model->points.count);
    unpack(e, point->theta);
    fc_pool_release(e->latest);
    const fc_starx_system system = fc_starx_system_create(scratch, e->grid, model, times);
    const fc_wide_sums sums = fc_wide_sums_create(scratch, &system.wide, times.count);
    point->loglik = -INFINITY;
    if (!invert_innovations(e, &system, precision))
        return;
    if (model->steady)
        e->deviance = fc_wide_steady_pass(&system.wide, e->record, e->predicted, e->tolerance, &sums);
    else
        e->deviance = fc_wide_filter_run(e->filter, &system.wide, NULL, NULL);
    if (!fc_all(scratch->ctx, fc_deviance_loglik(e->deviance) > -INFINITY))
        return;
    if (!model->steady)
        fc_wide_smooth(e->filter, &system.wide, &sums, NULL, NULL);

    const double *regressors = regressors_of(scratch, e, &sums);
    point->loglik = fc_deviance_loglik(e->deviance);
    score_weights(e, &system, &sums, regressors, point->score);
    for (fc_index i = 0; i < model->points.count; i++)
        for (fc_index k = model->weights.start[i]; k < model->weights.start[i + 1]; k++) {
            const double weight = model->weights.value[k];
            point->loglik -= e->penalty[k] * weight * weight / 2;
            point->score[k] = e->held[i] ? 0 : (point->score[k] - e->penalty[k] * weight) / e->scale[k];
        }
    e->regression.moments = moments_of(e->latest, model, &system, &sums, regressors);
    fc_starx_regression_factor(e->latest, &e->regression, precision);
    const double tolerance = point->wants_update ? EXACT : INFINITY; /* which takes no iteration */
    solve_weights(e, point->score, tolerance, point->update);
    fc_axpy(e->links, 1, point->theta, point->update);
    step_covariances(e, &system, &sums, point);
}

/* Sets each link's scale and ridge penalty, marks the held stations, and counts the free weights. A station's
 * own lags have no penalty. */
static void scale_links(fc_starx_estimator *e)
{
    const fc_starx *model = e->model;
    const fc_sparse *links = &model->weights;
    const fc_index n = links->rows;
    const double *variance = model->initial_variance;
    for (fc_index i = 0; i < n; i++) {
        e->held[i] = e->task->moments.count[i] < 3;
        for (fc_index k = links->start[i]; k < links->start[i + 1]; k++) {
            const fc_index j = links->index[k], exogenous = j - model->exogenous.first;
            double spread;
            if (exogenous >= 0)
                spread = model->covariates->sd[exogenous % model->covariates->count];
            else
                spread = sqrt(variance[j % n]);
            e->scale[k] = spread > 0 ? spread / sqrt(variance[i]) : 1;
            const bool own_lag = j < model->size && j % n == i;
            if (!own_lag)
                e->penalty[k] = model->ridge * e->scale[k] * e->scale[k];
            e->parameters += !e->held[i];
        }
    }
}

fc_starx_estimator *fc_starx_estimator_create(fc_pool *pool, const fc_starx_task *task, const fc_panel *record,
                                              double tolerance, fc_starx *model)
{
    const fc_index n = model->points.count, links = model->weights.start[n];
    const double times = (double)record->times;
    assert(record->sites == n && record->times == task->data->times.count && model->weights.rows == n);
    fc_starx_estimator *e = FC_NEW(pool, fc_starx_estimator, 1);
    *e = (fc_starx_estimator){task,
                              model,
                              fc_grid_create_row(pool),
                              record,
                              .tolerance = fmin(1e-9, fmax(1e-13, tolerance / 1e3)),
                              .links = links,
                              .scale = fc_doubles(pool, links),
                              .penalty = fc_doubles(pool, links),
                              .held = FC_NEW(pool, bool, n)};
    e->latest = fc_pool_within(pool);
    if (model->steady)
        e->predicted = fc_dmatrix_create(pool, e->grid, model->size, model->size);
    else
        e->filter = fc_wide_filter_create(pool, e->grid, model->size, record);
    scale_links(e);
    e->regression =
        (fc_starx_regression){pool->ctx, e->grid, &model->weights, .penalty = e->penalty, .held = e->held};

    /* By station: the number of values from which its variance in Q, and in R, is estimated. */
    double *steps = fc_doubles(pool, n), *values = fc_doubles(pool, n);
    const bool estimates_noise = isnan(task->settings->noise_variance);
    for (fc_index i = 0; i < n; i++) {
        if (!e->held[i])
            steps[i] = times;
        if (estimates_noise && (!e->held[i] || fc_starx_shares_variance(model->noise.form)))
            values[i] = fmax(task->moments.count[i], 1e-9);
    }
    const double *noise_unit = task->step_variance;
    if (model->noise.form == FC_FORM_SCALAR)
        noise_unit = fc_filled(pool, n, task->typical_step_variance);
    e->innovations =
        fc_starx_covariance_map_create(pool, &model->innovations, task->step_variance, steps, times);
    e->noise = fc_starx_covariance_map_create(pool, &model->noise, noise_unit, values, times);
    e->parameters += e->innovations.count + e->noise.count;
    const fc_index size = links + e->innovations.count + e->noise.count;
    e->problem = (fc_em_problem){e,
                                 size,
                                 task->observations,
                                 evaluate,
                                 precondition,
                                 accelerate,
                                 fc_scoring_memory(&e->innovations.scoring)};
    e->theta = fc_doubles(pool, e->problem.size);
    return e;
}
