/* Updates: the filter's state after part of a record becomes the model's initial state, and is stored in
 * /state. */
#include "models/state.h"
#include "models/starx/posterior.h"

fc_status fc_starx_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced)
{
    FC_POOL(scratch, pool->ctx);
    const fc_starx_posterior *self = posterior;
    assert(times >= 0 && times <= self->record.times);
    fc_dmatrix *covariance = fc_dmatrix_like(scratch, self->system.wide.covariance);
    fc_starx *later = *advanced = FC_NEW(pool, fc_starx, 1);
    *later = *self->model;
    later->filtered_mean = fc_doubles(pool, later->size);
    fc_wide_filter_after(self->filter, &self->system.wide, times, later->filtered_mean, covariance);
    later->filtered_covariance = fc_dmatrix_to_panel(pool, covariance, later->size);
    later->past_covariates =
        fc_covariates_past(pool, later->covariates, (fc_range){self->times.first + times, 0});
    return FC_OK;
}

fc_status fc_starx_save_state(const void *advanced, fc_output *out, fc_pool *pool)
{
    const fc_starx *model = advanced;
    assert(model->filtered_mean);
    fc_covariates_put_past(model->covariates, 0, model->past_covariates, out, pool);
    fc_state_put(out, pool, "filtered_mean", 1, model->size, model->filtered_mean,
                 "of the state, given all times before the window");
    return fc_state_put_panel(out, pool, "filtered_covariance", &model->filtered_covariance, "of that state");
}

fc_status fc_starx_load_state(const fc_input *in, const fc_scope *scope, void *fitted)
{
    (void)scope;
    fc_starx *model = fitted;
    FC_TRY(fc_covariates_get_past(in, model->covariates, 0, &model->past_covariates));
    model->covariates = fc_covariates_resume(in->pool, model->covariates, 0, model->past_covariates, 0);
    model->filtered_covariance = fc_panel_by_times(in->pool, model->size, model->size);
    FC_TRY(fc_state_get(in, "filtered_mean", model->size, &model->filtered_mean));
    return fc_state_get_panel(in, "filtered_covariance", &model->filtered_covariance);
}
