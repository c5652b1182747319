/* The model after part of a record. It keeps the values that the autoregression has not forgotten, which in a large network are
 * far fewer than a covariance of the stations, and need no filter through the record. */
#include "models/state.h"
#include "models/stkf/posterior.h"

fc_status fc_stkf_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced)
{
    const fc_stkf_posterior *self = posterior;
    const fc_stkf *model = self->model;
    const fc_index next = self->data.times.first + times, at_hand = model->past.times + times;
    const fc_index reach =
        model->settings->spatial ? 0 : model->is.ar.order + fc_ar_reach(&model->is.ar, FC_FORGOTTEN, at_hand);
    fc_index kept = 0;
    while (kept < fc_min(reach, at_hand) && !fc_calendar_opens_season(model->calendar, next - kept))
        kept++;
    const fc_index fresh = fc_min(kept, times);
    const fc_panel newer = fc_panel_rows(self->data.values, (fc_range){next - fresh, fresh}),
                   older = kept > fresh ? fc_panel_rows(&model->past, (fc_range){at_hand - kept, kept - fresh})
                                        : fc_panel_rows(&newer, fc_range_all(0));
    fc_stkf *later = *advanced = FC_NEW(pool, fc_stkf, 1);
    *later = *model;
    later->past = fc_panel_join(pool, &older, &newer);
    return FC_OK;
}

fc_status fc_stkf_save_state(const void *advanced, fc_output *out, fc_pool *pool)
{
    const fc_stkf *model = advanced;
    fc_output_count(out, "/state", "past_times", model->past.times);
    return fc_state_put_panel(out, pool, "past", &model->past,
                              "transformed values at the last times before the window");
}

fc_status fc_stkf_load_state(const fc_input *in, const fc_scope *scope, void *fitted)
{
    fc_stkf *model = fitted;
    fc_index times;
    FC_TRY(fc_state_count(in, "past_times", FC_MAX_TIMES, &times));
    model->past = fc_panel_by_sites(in->pool, times, scope->stations->count);
    return fc_state_get_panel(in, "past", &model->past);
}
