/* The state-space form (6). With Φ₀ the weights on the layer above at the same time,
 *
 *     x(t) = A (Φ s(t-1) + Ψ z(t) + w(t)),        A = (I - Φ₀)⁻¹ = I + Φ₀ + Φ₀² + ...,
 *
 * where s is the state and z(t) includes its lags. The series ends, because no layer depends on one below it.
 * The loading B puts A in the state's rows for x(t), and in those for y(t) if R is full. So
 *
 *     F = B Φ + the shift of the lags,        input = B Ψ,        state covariance = B Q Bᵀ (+ R for y). */
#include "linalg/dense.h"
#include "models/starx/fitted.h"

static const double SETTLE_TOLERANCE = 1e-13;

/* Some columns of the weights. */
static fc_sparse weights_on(fc_pool *pool, const fc_starx *model, fc_range regressors)
{
    const fc_sparse pick = fc_sparse_selection(pool, model->weights.columns, regressors.count, regressors.first,
                                               0, regressors.count);
    return fc_sparse_product(pool, &model->weights, &pick, NULL);
}

/* B, state × stations. */
static fc_sparse loading_of(fc_pool *pool, const fc_starx *model)
{
    const fc_index n = model->points.count, p = model->size;
    const fc_sparse identity = fc_sparse_selection(pool, n, n, 0, 0, n),
                    above = weights_on(pool, model, model->same_time);
    fc_sparse A = identity;
    for (fc_sparse power = above; power.start[n] > 0; power = fc_sparse_product(pool, &above, &power, NULL))
        A = fc_sparse_product(pool, &above, &A, &identity);
    const fc_sparse signal = fc_sparse_selection(pool, p, n, model->offset, 0, n),
                    measured = fc_sparse_selection(pool, p, n, 0, 0, model->offset);
    const fc_sparse first = fc_sparse_product(pool, &measured, &A, NULL);
    return fc_sparse_product(pool, &signal, &A, &first);
}

bool fc_starx_starts_steady(const fc_starx *model, fc_index t)
{
    return model->steady && !model->filtered_mean &&
           fc_calendar_position(model->calendar, t) == model->first_position;
}

static void set_initial_state(fc_pool *pool, const fc_starx *model, bool steady, fc_wide_system *wide)
{
    if (model->filtered_mean) {
        wide->initial_mean = model->filtered_mean;
        fc_dmatrix_from_panel(pool->ctx, &model->filtered_covariance, wide->initial_covariance);
        return;
    }
    const fc_index n = model->points.count;
    const fc_columns own = fc_dmatrix_columns(wide->initial_covariance);
    double *mean = fc_doubles(pool, model->size);
    const double *by_station = steady ? model->first_values : model->initial_mean;
    for (fc_index i = 0; i < model->size; i++)
        mean[i] = by_station[i % n];
    for (fc_index k = 0; !steady && k < own.count; k++)
        own.values[k * own.rows + own.index[k]] = model->initial_variance[own.index[k] % n];
    wide->initial_mean = mean;
}

fc_starx_system fc_starx_system_create(fc_pool *pool, const fc_grid *grid, const fc_starx *model,
                                       fc_range times)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->points.count, p = model->size;
    assert(model->weights.rows == n && model->weights.columns == fc_range_end(model->exogenous));
    fc_starx_system s = {{pool->ctx, p, n}, p == n && model->same_time.count == 0, loading_of(pool, model)};
    const fc_sparse lagged = weights_on(scratch, model, fc_range_all(p)),
                    exogenous = weights_on(scratch, model, model->exogenous);
    const fc_sparse shift =
        fc_sparse_selection(scratch, p, p, model->offset + n, model->offset, p - model->offset - n);
    s.wide.transition = fc_sparse_product(pool, &s.loading, &lagged, &shift);
    s.wide.transposed = fc_sparse_transpose(pool, &s.wide.transition);
    s.input = fc_sparse_product(pool, &s.loading, &exogenous, NULL);

    s.innovations = fc_starx_covariance_matrix(pool, grid, &model->innovations);
    fc_dmatrix *covariance = s.innovations;
    if (!s.plain)
        covariance = fc_dmatrix_sandwich(pool, &s.loading, s.innovations);
    s.wide.noise = model->noise.variance;
    if (model->noise.form == FC_FORM_FULL) { /* y(t) is a state, which is measured without error */
        s.wide.noise = fc_doubles(pool, n);
        const fc_sparse measured = fc_sparse_selection(scratch, p, n, 0, 0, n);
        const fc_dmatrix *R = fc_starx_covariance_matrix(scratch, grid, &model->noise);
        fc_dmatrix_combine(1, fc_dmatrix_sandwich(scratch, &measured, R), 1, covariance);
    }
    s.wide.covariance = covariance;
    s.wide.unseen = model->empty;
    s.wide.initial_covariance = fc_dmatrix_like(pool, covariance);
    set_initial_state(pool, model, fc_starx_starts_steady(model, times.first), &s.wide);

    s.wide.inputs = fc_panel_by_times(pool, times.count, p);
    double *z = fc_doubles(scratch, model->exogenous.count);
    for (fc_index t = s.wide.inputs.rows.first;
         model->exogenous.count > 0 && t < fc_range_end(s.wide.inputs.rows); t++) {
        fc_covariates_at(model->covariates, times.first + t, model->order.covariate, z);
        fc_sparse_apply(&s.input, 1, z, 0, fc_panel_row(&s.wide.inputs, t));
    }
    return s;
}

fc_status fc_starx_system_start(fc_pool *pool, const fc_grid *grid, const fc_starx *model, fc_range times,
                                fc_starx_system *system)
{
    FC_POOL(scratch, pool->ctx);
    *system = fc_starx_system_create(pool, grid, model, times);
    if (fc_starx_starts_steady(model, times.first) &&
        !fc_wide_solve_riccati(&system->wide, fc_dmatrix_like(scratch, system->wide.covariance),
                               SETTLE_TOLERANCE))
        return FC_FAIL(pool->ctx, FC_FAILED, "the filter has no steady state for these parameters");
    return FC_OK;
}
