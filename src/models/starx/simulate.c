/* Synthetic series: s(t) = F s(t-1) + input × z(t) + loading × w(t) for the state, and y(t) = x(t) + v(t). This
 * equals the paper's generation equation, which runs on y and takes the noise of earlier times off again.
 * Covariates past their end are drawn from their own autoregressions. */
#include "linalg/dense.h"
#include "models/starx/fitted.h"

enum { INITIAL_STREAM = 1, STATE_STREAM, NOISE_STREAM, COVARIATE_STREAM };

/* One draw of N(0, A) for each time, as a panel by times. A is destroyed. Its diagonal is raised slightly, so
 * that a singular A has a Cholesky factor too. */
static fc_status draw(fc_pool *pool, fc_dmatrix *A, fc_stream stream, uint64_t purpose, fc_index times,
                      fc_panel *draws)
{
    const fc_columns own = fc_dmatrix_columns(A);
    double logdet;
    *draws = fc_panel_by_times(pool, times, own.rows);
    stream.purpose = purpose;
    for (fc_index at = 0; at < fc_panel_size(draws); at++)
        draws->values[at] = fc_random_normal(stream, at % own.rows, draws->rows.first + at / own.rows);
    for (fc_index k = 0; k < own.count; k++) {
        double *diagonal = &own.values[k * own.rows + own.index[k]];
        *diagonal = *diagonal > 0 ? *diagonal * (1 + 1e-10) : 1e-200;
    }
    if (!fc_dmatrix_cholesky(A, &logdet))
        return FC_FAIL(pool->ctx, FC_FAILED,
                       "a covariance of the model is not positive definite, so it cannot be simulated");
    fc_dmatrix_apply_rows('N', A, draws->rows.count, draws->values, draws->values);
    return FC_OK;
}

/* Moves the covariates' departures d from their forecast on to time t: d(t) = AR coefficient × d(t-1) + shocks.
 * `departure` holds d(t), d(t-1), ... */
static void disturb_covariates(const fc_starx *model, fc_stream stream, fc_index t, double *departure)
{
    const fc_covariates *c = model->covariates;
    if (model->exogenous.count == 0 || t < c->known)
        return;
    stream.purpose = COVARIATE_STREAM;
    fc_copy(model->exogenous.count - c->count, departure, departure + c->count);
    for (fc_index j = 0; j < c->count; j++)
        departure[j] *= c->ar[j];
    for (fc_index k = 0; k < c->shock_count; k++)
        fc_axpy(c->count, fc_random_normal(stream, k, t), c->shocks + k * c->count, departure);
}

fc_status fc_starx_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                            fc_panel *values)
{
    const fc_starx *model = fitted;
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index n = model->points.count, p = model->size;
    const fc_grid *grid = fc_grid_create_row(scratch);
    fc_starx_system system;
    fc_panel start, shocks;
    FC_TRY(fc_starx_system_start(scratch, grid, model, fc_range_all(times), &system));
    FC_TRY(draw(scratch, system.wide.initial_covariance, stream, INITIAL_STREAM, 1, &start));
    FC_TRY(draw(scratch, system.innovations, stream, STATE_STREAM, times, &shocks));
    FC_TRY(draw(pool, fc_starx_covariance_matrix(scratch, grid, &model->noise), stream, NOISE_STREAM, times,
                values));
    fc_sparse_apply(&system.loading, shocks.rows.count, shocks.values, 1, system.wide.inputs.values);

    double *state = fc_doubles(scratch, p), *next = fc_doubles(scratch, p),
           *departure = fc_doubles(scratch, model->exogenous.count);
    fc_panel_share_row(ctx, &start, 0, state);
    fc_axpy(p, 1, system.wide.initial_mean, state);
    for (fc_index t = 0; t < times; t++) {
        disturb_covariates(model, stream, t, departure);
        fc_panel_share_row(ctx, &system.wide.inputs, t, next);
        fc_sparse_apply(&system.input, 1, departure, 1, next);
        fc_sparse_apply(&system.wide.transition, 1, state, 1, next);
        fc_copy(p, next, state);
        if (fc_range_holds(values->rows, t))
            fc_axpy(n, 1, state + model->offset, fc_panel_row(values, t));
    }
    return FC_OK;
}
