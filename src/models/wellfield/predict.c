/* Predictions at the wells: the simulation, plus the member's residual times the scale, or else the well's own
 * noise. */
#include "linalg/dense.h"
#include "models/wellfield/fitted.h"

/* Sets local column k of a panel by sites to the simulation's values, plus the noise's unless those are
 * NULL. */
static void put_column(const fc_panel *panel, fc_index k, const double *simulation, const double *noise)
{
    for (fc_index t = 0; t < panel->times; t++) {
        fc_panel_row(panel, t)[k] = simulation[t];
        if (noise)
            fc_panel_row(panel, t)[k] += noise[t];
    }
}

/* Not collective. Fills own well k's columns of the posterior's panels. That of the residuals holds its heads
 * on entry. */
static fc_status condition_well(const fc_wellfield_posterior *self, fc_index k)
{
    FC_POOL(scratch, self->pool->ctx);
    const fc_tfn_network *network = self->network;
    const fc_index T = self->data.times.count;
    fc_well_case c;
    fc_well_prepare(scratch, network, k, &c);
    const fc_wellfield_well *well = &self->model->wells[c.site];
    fc_well_take_model(&c, &well->fit, well->millimetres);
    if (fc_wellfield_has_transfer(well) && !c.has_model)
        return FC_FAIL(scratch->ctx, FC_BAD_INPUT, "%s: the model of well %s cannot be used: %s",
                       network->task->params->path, self->data.sites->names[c.site],
                       fc_tfn_failure_text(scratch, network, c.report.failure, c.report.faulty_input));
    if (c.has_model && self->model->settings->hides_future)
        fc_tfn_hide_future(&network->stresses, &c.well);
    double *mean = fc_doubles(scratch, T), *variance = fc_doubles(scratch, T);
    fc_wellfield_simulate(scratch->ctx, &c, well->level, &self->data, mean, variance);
    for (fc_index t = 0; t < T; t++)
        fc_panel_row(&self->residuals, t)[k] -= mean[t];
    fc_wellfield_noise noise = {{NULL}};
    if (!(well->scale > 0))
        noise = fc_wellfield_noise_predict(scratch, self->model, &self->data, &self->residuals, c.site);
    for (int given = 0; given < FC_WELLFIELD_GIVENS; given++) {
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
    assert(data->sites->count == model->stations->count);
    fc_wellfield_posterior *self = FC_NEW(pool, fc_wellfield_posterior, 1);
    *self = (fc_wellfield_posterior){pool, model, *data};
    *posterior = self;
    fc_tfn_network *network;
    FC_TRY(fc_wellfield_read(pool, model->settings, data, true, &self->residuals, &network));
    network->has_models = true;
    self->network = network;
    for (int given = 0; given < FC_WELLFIELD_GIVENS; given++) {
        self->means[given] = fc_panel_like(pool, &self->residuals);
        self->variances[given] = fc_panel_like(pool, &self->residuals);
    }
    fc_status status = FC_OK;
    for (fc_index k = 0; status == FC_OK && k < self->residuals.columns.count; k++)
        status = condition_well(self, k);
    FC_TRY(fc_agree(pool->ctx, status));
    if (member->model) {
        const fc_data *scaled = fc_wellfield_member_data(pool, model, data, &self->residuals);
        FC_TRY(member->model->condition(pool, member->fitted, scaled, &self->member, loglik));
    } else if (loglik) {
        *loglik = 0;
    }
    if (loglik)
        *loglik += fc_wellfield_own_loglik(pool->ctx, model, data, &self->residuals);
    return FC_OK;
}

/* `wells` are the requested ones, and `out` is spread over the ranks as `residuals` is. */
static void add_residuals(const fc_wellfield_well *wells, const fc_prediction *residuals, bool means_only,
                          const fc_prediction *out)
{
    for (fc_index at = 0; at < fc_panel_size(&out->mean); at++) {
        const double scale = wells[out->mean.columns.first + at % out->mean.columns.count].scale;
        if (scale == 0)
            continue;
        out->mean.values[at] += scale * residuals->mean.values[at];
        if (!means_only)
            out->signal_variance.values[at] += scale * scale * residuals->signal_variance.values[at];
    }
}

fc_status fc_wellfield_predict_wells(fc_pool *pool, const fc_wellfield_posterior *self,
                                     const fc_request *request, fc_prediction *out)
{
    assert(!request->targets && request->given != FC_GIVEN_OTHERS);
    FC_POOL(scratch, pool->ctx);
    const fc_index first = request->places.first, m = request->places.count;
    const fc_wellfield_well *wells = self->model->wells + first;
    fc_prediction residuals = {0};
    if (self->member) {
        FC_TRY(self->model->member.model->predict(scratch, self->member, request, &residuals));
        out->mean = fc_panel_like(pool, &residuals.mean);
    } else {
        out->mean = fc_panel_by_times(pool, request->time_count, m);
    }
    out->signal_variance = fc_panel_like(pool, &out->mean);
    fc_panel_select(pool->ctx, &self->means[request->given], request->times, 0, first, &out->mean);
    fc_panel_select(pool->ctx, &self->variances[request->given], request->times, 0, first,
                    &out->signal_variance);
    if (self->member)
        add_residuals(wells, &residuals, request->means_only, out);
    double *noise = fc_doubles(pool, m);
    for (fc_index j = 0; j < m; j++)
        if (residuals.noise_variance && wells[j].scale > 0)
            noise[j] = pow(wells[j].scale, 2) * residuals.noise_variance[j];
        else
            noise[j] = fc_tfn_error_variance(&wells[j].fit);
    out->noise_variance = noise;
    return FC_OK;
}
