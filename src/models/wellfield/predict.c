/* Predictions at the wells: the simulation, plus the member's residual or the well's own noise. */
#include "linalg/dense.h"
#include "models/wellfield/fitted.h"

static void put_column(const fc_panel *panel, fc_index k, const double *values, const double *added)
{
    for (fc_index t = 0; t < panel->times; t++)
        fc_panel_row(panel, t)[k] = values[t] + (added ? added[t] : 0);
}

static fc_status follow_well(const fc_wellfield_posterior *self, fc_index k)
{
    FC_POOL(scratch, self->pool->ctx);
    const fc_index T = self->data.times.count;
    fc_well_case c;
    fc_well_prepare(scratch, self->wells, k, &c);
    const fc_wellfield_well *well = &self->model->wells[c.site];
    fc_well_take_model(&c, &well->fit, well->millimetres);
    if (fc_wellfield_has_transfer(well) && !c.has_model)
        return FC_FAIL(scratch->ctx, FC_BAD_INPUT, "%s: the model of well %s cannot be used: %s",
                       self->wells->params->path, self->data.sites->names[c.site],
                       fc_well_trouble_text(scratch, self->wells, c.supply.trouble, c.supply.culprit));
    if (c.has_model && self->model->settings->blind)
        fc_tfn_forget_future(&self->wells->stresses, &c.well);
    double *mean = fc_doubles(scratch, T), *variance = fc_doubles(scratch, T);
    fc_wellfield_simulate(scratch->ctx, &c, well->level, &self->data, mean, variance);
    for (fc_index t = 0; t < T; t++)
        fc_panel_row(&self->residuals, t)[k] -= mean[t];
    const fc_lone_noise noise =
        well->scale > 0 ? (fc_lone_noise){{NULL}}
                        : fc_lone_predict(scratch, self->model, &self->data, &self->residuals, c.site);
    for (int given = 0; given < 2; given++) {
        put_column(&self->means[given], k, mean, noise.means[given]);
        put_column(&self->variances[given], k, variance, noise.variances[given]);
    }
    return FC_OK;
}

fc_status fc_wellfield_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                                 double *loglik)
{
    const fc_wellfield *model = fitted;
    const fc_member *member = &model->member;
    fc_wellfield_posterior *self = *posterior = FC_NEW(pool, fc_wellfield_posterior, 1);
    fc_wells *wells;
    *self = (fc_wellfield_posterior){pool, model, *data};
    FC_TRY(fc_wellfield_read(pool, model->settings, data, true, &self->residuals, &wells));
    wells->has_models = true;
    self->wells = wells;
    for (int given = 0; given < 2; given++) {
        self->means[given] = fc_panel_like(pool, &self->residuals);
        self->variances[given] = fc_panel_like(pool, &self->residuals);
    }
    fc_status status = FC_OK;
    for (fc_index k = 0; status == FC_OK && k < self->residuals.columns.count; k++)
        status = follow_well(self, k);
    FC_TRY(fc_agree(pool->ctx, status));
    if (member->model)
        FC_TRY(member->model->condition(pool, member->fitted,
                                        fc_wellfield_scaled(pool, model, data, &self->residuals), &self->member,
                                        loglik));
    if (loglik)
        *loglik =
            (member->model ? *loglik : 0) + fc_wellfield_own_loglik(pool->ctx, model, data, &self->residuals);
    return FC_OK;
}

fc_status fc_wellfield_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *out)
{
    FC_POOL(scratch, pool->ctx);
    fc_wellfield_posterior *self = posterior;
    if (request->targets)
        return fc_wellfield_map(pool, self, request, out);
    const fc_index m = request->places.count;
    const fc_wellfield_well *wells = self->model->wells + request->places.first;
    fc_prediction inner = {0};
    if (self->member)
        FC_TRY(self->model->member.model->predict(scratch, self->member, request, &inner));
    out->mean =
        self->member ? fc_panel_like(pool, &inner.mean) : fc_panel_by_times(pool, request->time_count, m);
    out->signal_variance = fc_panel_like(pool, &out->mean);
    fc_panel_select(pool->ctx, &self->means[request->given], request->times, 0, request->places.first,
                    &out->mean);
    fc_panel_select(pool->ctx, &self->variances[request->given], request->times, 0, request->places.first,
                    &out->signal_variance);
    for (fc_index at = 0; self->member && at < fc_panel_size(&out->mean); at++) {
        const double scale = wells[out->mean.columns.first + at % out->mean.columns.count].scale;
        if (scale == 0)
            continue;
        out->mean.values[at] += scale * inner.mean.values[at];
        out->signal_variance.values[at] +=
            request->means_only ? 0 : scale * scale * inner.signal_variance.values[at];
    }
    double *noise = fc_doubles(pool, m);
    for (fc_index j = 0; j < m; j++)
        noise[j] = inner.noise_variance && wells[j].scale > 0 ? pow(wells[j].scale, 2) * inner.noise_variance[j]
                                                              : fc_tfn_error_variance(&wells[j].fit);
    out->noise_variance = noise;
    return FC_OK;
}
