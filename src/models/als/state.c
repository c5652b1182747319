/* Makes the model's state after part of a record, writes it to /state, and reads it back. */
#include "models/state.h"
#include "linalg/dense.h"
#include "models/als/slopes.h"

static fc_index times_held(const fc_als *model, fc_index steps)
{
    return fc_min(steps, FC_ALS_RECENT_TIMES + model->form.lags);
}

/* Sets the state's gain and moments to those after all times of `filled`. */
static void keep_regressions(fc_pool *pool, const fc_als *model, const fc_panel *filled, fc_als_state *state)
{
    FC_POOL(scratch, pool->ctx);
    fc_als_slopes *s = fc_als_slopes_create(scratch, model, filled, filled->times);
    const fc_index m = s->size, n = filled->sites, end = filled->times;
    state->gain = end > fc_als_first_update(model) ? s->gains[end - 1] : model->state.gain;
    if (model->form.neighbours < 0) {
        fc_als_advance_through(&s->moments, &s->design, filled, end);
        state->mean = fc_clone(pool, m + n, s->moments.mean);
        state->C = fc_dmatrix_to_panel(pool, s->moments.C, m);
        state->D = fc_dmatrix_to_panel(pool, s->moments.D, n);
        return;
    }
    state->regressions = fc_panel_by_times(pool, n, fc_als_station_state_size(m));
    for (fc_index i = 0; i < s->sites.count; i++) {
        FC_POOL(own, s->pool->ctx);
        const fc_als_moments moments = fc_als_station_moments(own, s, i, end);
        double *row = state->regressions.values + i * fc_als_station_state_size(m);
        fc_copy(m + 1, moments.mean, row);
        fc_copy(m * m, fc_dmatrix_columns(moments.C).values, row + m + 1);
        fc_copy(m, fc_dmatrix_columns(moments.D).values, row + m + 1 + m * m);
    }
}

fc_als_state fc_als_state_after(fc_pool *pool, const fc_als *model, const fc_als_pass *pass, fc_index times)
{
    assert(times >= 0 && times <= pass->record->times);
    const fc_index steps = fc_als_dropped_times(model) + times, held = times_held(model, steps);
    const fc_range last = {times - held, held};
    const fc_panel record = fc_panel_rows(pass->record, last), filled = fc_panel_rows(&pass->filled, last),
                   all = fc_panel_rows(&pass->filled, fc_range_all(times));
    fc_als_state state = {steps, fc_panel_clone(pool, &record), fc_panel_clone(pool, &filled),
                          fc_covariates_past(pool, model->covariates, last),
                          .errors = fc_als_error_statistics(pool, model, pass, times)};
    keep_regressions(pool, model, &all, &state);
    fc_als_sweeps_after(pool, model, pass->record, times, state.sweeps);
    return state;
}

enum { TABLES = 8 };
static const char *const NAMES[TABLES] = {"past",        "past_filled", "moments",      "cross_moments",
                                          "regressions", "errors",      "causal_sweep", "forward_sweep"};
static const char *const MEANINGS[TABLES] = {
    "transformed values at the last times before the window",
    "the same with their gaps filled",
    "C",
    "D, transposed",
    "by site: the running means, C and D",
    "by site: the running variances of the one-step errors, and their counts",
    "of the smoother that fills gaps for the forecasts",
    "of the smoother that also sees the next time"};

static const fc_panel *table_of(const fc_als_state *s, int k)
{
    return (const fc_panel *[TABLES]){&s->record,      &s->filled, &s->C,     &s->D,
                                      &s->regressions, &s->errors, s->sweeps, s->sweeps + 1}[k];
}

fc_status fc_als_save_state(const void *advanced, fc_output *out, fc_pool *pool)
{
    const fc_als *model = advanced;
    const fc_als_state *s = &model->state;
    fc_output_count(out, "/state", "steps", s->steps);
    fc_state_put(out, pool, "gain", 1, 1, &s->gain, "of the latest update");
    fc_state_put(out, pool, "means", 1, s->C.times + s->D.times, s->mean,
                 "of the predictors, then of the responses");
    fc_covariates_put_past(model->covariates, s->record.times, s->covariates, out, pool);
    for (int k = 0; k < TABLES; k++) {
        fc_panel table = *table_of(s, k);
        if (k >= TABLES - 2 && table.times == 1 && pool->ctx->rank > 0)
            table.rows.count = 0; /* every rank has the sweeps of a small network */
        FC_TRY(fc_state_put_panel(out, pool, NAMES[k], &table, MEANINGS[k]));
    }
    return FC_OK;
}

fc_status fc_als_load_state(const fc_input *in, const fc_scope *scope, void *fitted)
{
    fc_pool *pool = in->pool;
    fc_als *model = fitted;
    fc_als_state *s = &model->state;
    const fc_als_design shape = fc_als_design_create(pool, model, 0);
    const fc_index n = scope->stations->count, m = fc_als_predictor_count(&shape);
    double *gain;
    FC_TRY(fc_state_count(in, "steps", INT32_MAX, &s->steps));
    FC_TRY(fc_state_get(in, "gain", 1, &gain));
    s->gain = *gain;
    s->record = fc_panel_by_sites(pool, times_held(model, s->steps), n);
    s->filled = fc_panel_like(pool, &s->record);
    if (model->form.neighbours < 0) {
        s->C = fc_panel_by_times(pool, m, m);
        s->D = fc_panel_by_times(pool, n, m);
    } else {
        s->regressions = fc_panel_by_times(pool, n, fc_als_station_state_size(m));
    }
    s->errors = fc_panel_by_times(pool, n, FC_ALS_ERROR_SIZE);
    s->sweeps[FC_ALS_CAUSAL] = fc_als_sweeps_create(pool, model, FC_ALS_CAUSAL);
    s->sweeps[FC_ALS_FORWARD] = fc_als_sweeps_create(pool, model, FC_ALS_FORWARD);
    for (int k = 0; k < TABLES; k++)
        FC_TRY(fc_state_get_panel(in, NAMES[k], table_of(s, k)));
    FC_TRY(fc_state_get(in, "means", s->C.times + s->D.times, &s->mean));
    return fc_covariates_get_past(in, model->covariates, s->record.times, &s->covariates);
}
