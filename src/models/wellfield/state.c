/* The state from which an update goes on: the member's, and the noise of the wells that are alone. The transfer
 * models have none, because they are simulated anew from the stresses. */
#include "models/wellfield/fitted.h"

/* Gives `next` the filtered noise at the last of the posterior's first `times` times. */
static void advance_alone(fc_pool *pool, const fc_wellfield_posterior *self, fc_index times, fc_wellfield *next)
{
    const fc_index n = next->stations->count;
    fc_panel seen = self->residuals;
    seen.times = seen.rows.count = times;
    next->state_time = fc_calendar_stamp(self->data.calendar, self->data.times.first + times - 1);
    next->state_mean = fc_doubles(pool, n);
    next->state_share = fc_doubles(pool, n);
    for (fc_index i = seen.columns.first; i < fc_range_end(seen.columns); i++) {
        FC_POOL(scratch, pool->ctx);
        if (next->wells[i].scale > 0)
            continue;
        const fc_wellfield_noise noise =
            fc_wellfield_noise_predict(scratch, self->model, &self->data, &seen, i);
        next->state_mean[i] = noise.means[FC_GIVEN_ALL][times - 1];
        next->state_share[i] =
            noise.variances[FC_GIVEN_ALL][times - 1] / next->wells[i].fit.values[FC_TFN_VARIANCE];
    }
    fc_sum(pool->ctx, n, next->state_mean);
    fc_sum(pool->ctx, n, next->state_share);
}

fc_status fc_wellfield_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced)
{
    const fc_wellfield_posterior *self = posterior;
    fc_wellfield *next = FC_NEW(pool, fc_wellfield, 1);
    assert(times <= self->data.times.count);
    *next = *self->model;
    *advanced = next;
    if (times > 0) {
        advance_alone(pool, self, times, next);
    } else if (next->state_mean) {
        next->state_mean = fc_clone(pool, next->stations->count, next->state_mean);
        next->state_share = fc_clone(pool, next->stations->count, next->state_share);
    }
    if (!self->member)
        return FC_OK;
    return next->member.model->updates.advance(pool, self->member, times, &next->member.fitted);
}

fc_status fc_wellfield_save_state(const void *advanced, fc_output *out, fc_pool *pool)
{
    const fc_wellfield *model = advanced;
    if (model->state_mean) {
        fc_output_array(out, "/state/noise", "site", model->state_mean, "the noise of a well that is alone");
        fc_output_array(out, "/state/noise_share", "site", model->state_share,
                        "its variance, as a share of the stationary one");
        fc_output_count(out, "/state/noise", "seconds_since_1970", model->state_time);
    }
    if (!model->member.model)
        return FC_OK;
    return fc_member_save_state(&model->member, out, pool);
}

static fc_status load_alone(const fc_input *in, const fc_scope *scope, fc_wellfield *model)
{
    const fc_index n = model->stations->count;
    const double time = fc_input_real(in, "/state/noise", "seconds_since_1970");
    FC_TRY(fc_input_array(in, "/state/noise", n, &model->state_mean));
    FC_TRY(fc_input_array(in, "/state/noise_share", n, &model->state_share));
    bool valid = time < (double)scope->calendar->stamps[0];
    for (fc_index i = 0; i < n; i++)
        valid &= isfinite(model->state_mean[i]) && model->state_share[i] >= 0;
    if (!valid)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: /state/noise is damaged", in->path);
    model->state_time = (fc_stamp)time;
    return FC_OK;
}

fc_status fc_wellfield_load_state(const fc_input *in, const fc_scope *scope, void *fitted)
{
    fc_wellfield *model = fitted;
    if (fc_input_has(in, "/state/noise"))
        FC_TRY(load_alone(in, scope, model));
    if (!model->member.model)
        return FC_OK;
    return fc_member_load_state(in, fc_wellfield_member_scope(in->pool, scope), &model->member);
}
