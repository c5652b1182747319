/* Predictions. The model knows no measurement error, so a value that was seen is its own signal. */
#include "linalg/dense.h"
#include "models/als/fitted.h"
#include "models/kriged_map.h"

typedef struct {
    fc_pool *pool;
    const fc_als *model;
    fc_als_pass *pass;
    fc_index times;

    /* When first needed. The first two are by sites, given the whole record, and run on through the forecast. */
    fc_panel mean, variance;
    fc_panel others; /* each cell from all others */
    fc_kriged_map *map;
} posterior_state;

fc_status fc_als_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                           double *loglik)
{
    const fc_als *model = fitted;
    posterior_state *self = *posterior = FC_NEW(pool, posterior_state, 1);
    *self = (posterior_state){pool, model, model->pass, fc_range_end(data->times)};
    if (!model->pass || model->ctx != pool->ctx || model->pass->record != data->values)
        FC_TRY(fc_als_pass_create(pool, model, data, &self->pass));
    if (loglik)
        *loglik = fc_als_loglik(pool->ctx, self->pass, data->times);
    return FC_OK;
}

static fc_status complete(posterior_state *self)
{
    const fc_panel *z = self->pass->record;
    if (self->mean.values)
        return FC_OK;
    self->mean = fc_panel_by_sites(self->pool, self->times, z->sites);
    self->variance = fc_panel_like(self->pool, &self->mean);
    if (self->pass->gappy || self->model->settings->leave_one_out) {
        self->others = fc_panel_like(self->pool, z);
        fc_als_estimate_all(self->pool->ctx, self->model, z, &self->others, &self->variance);
    }
    for (fc_index at = 0; at < fc_panel_size(z); at++) {
        const bool seen = !isnan(z->values[at]);
        self->mean.values[at] = seen ? z->values[at] : self->others.values[at];
        self->variance.values[at] *= !seen;
    }
    return self->times > z->times
               ? fc_als_forecast(self->pool->ctx, self->model, self->pass, &self->mean, &self->variance)
               : FC_OK;
}

static fc_kriged_map *fit_map(const posterior_state *self)
{
    FC_POOL(scratch, self->pool->ctx);
    const fc_panel errors = fc_panel_clone(scratch, self->pass->record);
    fc_axpy(fc_panel_size(&errors), -1, self->pass->mean.values, errors.values);
    return fc_kriged_map_fit(self->pool, self->model->stations, &self->pass->filled, &errors,
                             self->model->settings->fit_times);
}

fc_status fc_als_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction)
{
    posterior_state *self = posterior;
    const bool ahead = request->given == FC_GIVEN_EARLIER;
    if (!ahead)
        FC_TRY(complete(self));
    prediction->noise_variance = fc_doubles(pool, request->places.count);
    if (request->targets) {
        self->map = self->map ? self->map : fit_map(self);
        fc_kriged_map_predict(pool, self->map, &self->mean, &self->variance, self->pass->record->times, request,
                              prediction);
        return FC_OK;
    }
    prediction->mean = fc_panel_by_times(pool, request->time_count, request->places.count);
    prediction->signal_variance = fc_panel_like(pool, &prediction->mean);
    fc_panel_select(pool->ctx, ahead ? &self->pass->mean : &self->mean, request->times, 0,
                    request->places.first, &prediction->mean);
    fc_panel_select(pool->ctx, ahead ? &self->pass->variance : &self->variance, request->times, 0,
                    request->places.first, &prediction->signal_variance);
    return FC_OK;
}

fc_status fc_als_save_posterior(void *posterior, fc_index times, fc_output *out, fc_pool *pool)
{
    (void)times;
    posterior_state *self = posterior;
    if (self->model->settings->leave_one_out) {
        FC_TRY(complete(self));
        FC_TRY(fc_output_define(out, "/diagnostics/leave_one_out", "time,site",
                                "transformed value as estimated from all others"));
        FC_TRY(fc_output_write(out, "/diagnostics/leave_one_out", -1, 0, &self->others));
    }
    return fc_als_write_snapshots(pool, self->model, self->pass, out);
}
