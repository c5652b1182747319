/* Updates. An advanced model keeps the last values, as far back as the autoregression remembers. In a large
 * network those are far fewer numbers than a covariance of the stations, and they need no filter. A small
 * network with a long memory keeps the filter's state instead. */
#include "models/state.h"
#include "models/stkf/posterior.h"

/* The filter's state is kept in place of more than LONGEST_PAST times, if its size is at most MOST_FILTERED. */
static const fc_index LONGEST_PAST = 400, MOST_FILTERED = 300;

static fc_index state_size(const fc_stkf *model)
{
    return model->points.count * model->parameters.ar.order;
}

/* Gives the model `later` the filter's state after the given times of the posterior's record. */
static fc_status take_filter_state(fc_pool *pool, fc_stkf_posterior *self, fc_range times, fc_stkf *later)
{
    fc_separable_state shifted = {0};
    if (later->mean_error > 0)
        FC_TRY(fc_stkf_prepare_shifted(self));
    if (!fc_posterior_state(pool, self->field, times, &later->start) ||
        (self->shifted && !fc_posterior_state(pool, self->shifted, times, &shifted)))
        return fc_stkf_singular(pool->ctx, later);
    later->shifted_start = shifted.mean;
    return FC_OK;
}

/* The last `count` rows of the model's past followed by the first `times` times of the posterior's data. */
static fc_panel last_values(fc_pool *pool, const fc_stkf_posterior *self, fc_index times, fc_index count)
{
    const fc_panel *past = &self->model->past;
    const fc_index fresh = fc_min(count, times), old = count - fresh;
    assert(old <= past->times);
    const fc_panel newer =
        fc_panel_rows(self->data.values, (fc_range){self->data.times.first + times - fresh, fresh});
    fc_panel older = fc_panel_rows(&newer, fc_range_all(0));
    if (old > 0)
        older = fc_panel_rows(past, (fc_range){past->times - old, old});
    return fc_panel_join(pool, &older, &newer);
}

fc_status fc_stkf_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced)
{
    fc_stkf_posterior *self = posterior;
    const fc_stkf *model = self->model;
    const fc_ar *ar = &model->parameters.ar;
    const fc_index next = self->data.times.first + times, available = model->past.times + times;
    fc_index remembered = 0;
    if (!model->settings->spatial)
        remembered = ar->order + fc_ar_reach(ar, FC_NEGLIGIBLE_WEIGHT, available);
    fc_index kept = 0; /* the remembered times that are in the same season as the next */
    while (kept < fc_min(remembered, available) && !fc_calendar_opens_season(model->calendar, next - kept))
        kept++;
    fc_stkf *later = *advanced = FC_NEW(pool, fc_stkf, 1);
    *later = *model;
    later->start.mean = later->shifted_start = NULL;

    const bool start_still_counts = model->start.mean && kept == available;
    const bool state_is_cheaper = kept > LONGEST_PAST && state_size(model) <= MOST_FILTERED;
    if (start_still_counts || state_is_cheaper) {
        later->past = last_values(pool, self, times, 0);
        return take_filter_state(pool, self, (fc_range){available - kept, kept}, later);
    }
    later->past = last_values(pool, self, times, kept);
    return FC_OK;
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
    const fc_index shifted_size = model->mean_error > 0 ? size : 0;
    FC_TRY(fc_state_get(in, "shifted_mean", shifted_size, &model->shifted_start));
    return fc_state_get_panel(in, "filtered_covariance", &model->start.covariance);
}
