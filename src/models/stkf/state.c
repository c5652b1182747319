/* The model after part of a record. It keeps the values that the autoregression has not forgotten, which in a large network are
 * far fewer than a covariance of the stations, and need no filter. A small network with a long memory keeps the filter's state. */
#include "models/state.h"
#include "models/stkf/posterior.h"

static const fc_index LONGEST_PAST = 400, MOST_FILTERED = 300;

static fc_index state_size(const fc_stkf *model)
{
    return model->points.count * model->is.ar.order;
}

static fc_status keep_state(fc_pool *pool, fc_stkf_posterior *self, fc_range times, fc_stkf *later)
{
    fc_separable_state shifted = {0};
    if (later->mean_error > 0)
        FC_TRY(fc_stkf_need_shifted(self));
    if (!fc_posterior_state(pool, self->field, times, &later->start) ||
        (self->shifted && !fc_posterior_state(pool, self->shifted, times, &shifted)))
        return fc_stkf_singular(pool->ctx, later);
    later->shifted_start = shifted.mean;
    return FC_OK;
}

static fc_panel keep_values(fc_pool *pool, const fc_stkf_posterior *self, fc_index times, fc_index count)
{
    const fc_panel *past = &self->model->past;
    const fc_index fresh = fc_min(count, times), old = count - fresh;
    const fc_panel newer = fc_panel_rows(self->data.values,
                                         (fc_range){self->data.times.first + times - fresh, fresh}),
                   older = old > 0 ? fc_panel_rows(past, (fc_range){past->times - old, old})
                                   : fc_panel_rows(&newer, fc_range_all(0));
    return fc_panel_join(pool, &older, &newer);
}

fc_status fc_stkf_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced)
{
    fc_stkf_posterior *self = posterior;
    const fc_stkf *model = self->model;
    const fc_ar *ar = &model->is.ar;
    const fc_index next = self->data.times.first + times, at_hand = model->past.times + times,
                   reach = model->settings->spatial ? 0 : ar->order + fc_ar_reach(ar, FC_FORGOTTEN, at_hand);
    fc_index kept = 0;
    while (kept < fc_min(reach, at_hand) && !fc_calendar_opens_season(model->calendar, next - kept))
        kept++;
    const bool filters =
        (model->start.mean && kept == at_hand) || (kept > LONGEST_PAST && state_size(model) <= MOST_FILTERED);
    fc_stkf *later = *advanced = FC_NEW(pool, fc_stkf, 1);
    *later = *model;
    later->start.mean = later->shifted_start = NULL;
    later->past = keep_values(pool, self, times, filters ? 0 : kept);
    return filters ? keep_state(pool, self, (fc_range){at_hand - kept, kept}, later) : FC_OK;
}

fc_status fc_stkf_save_state(const void *advanced, fc_output *out, fc_pool *pool)
{
    const fc_stkf *model = advanced;
    fc_output_count(out, "/state", "past_times", model->past.times);
    if (!model->start.mean)
        return fc_state_put_panel(out, pool, "past", &model->past,
                                  "transformed values at the last times before the window");
    fc_state_put(out, pool, "filtered_mean", 1, state_size(model), model->start.mean,
                 "of the signal and its lags less the mean, given all times before the window");
    fc_state_put(out, pool, "shifted_mean", model->mean_error > 0, state_size(model), model->shifted_start,
                 "the same for a mean that is higher by its standard error");
    return fc_state_put_panel(out, pool, "filtered_covariance", &model->start.covariance, "of that state");
}

fc_status fc_stkf_load_state(const fc_input *in, const fc_scope *scope, void *fitted)
{
    fc_stkf *model = fitted;
    const fc_index size = state_size(model);
    fc_index times;
    FC_TRY(fc_state_count(in, "past_times", FC_MAX_TIMES, &times));
    model->past = fc_panel_by_sites(in->pool, times, scope->stations->count);
    if (!fc_input_has(in, "/state/filtered_mean"))
        return fc_state_get_panel(in, "past", &model->past);
    model->start.covariance = fc_panel_by_times(in->pool, size, size);
    FC_TRY(fc_state_get(in, "filtered_mean", size, &model->start.mean));
    FC_TRY(fc_state_get(in, "shifted_mean", model->mean_error > 0 ? size : 0, &model->shifted_start));
    return fc_state_get_panel(in, "filtered_covariance", &model->start.covariance);
}
