/* Writes the model to a result, and reads it back. The transfer models and their series stand under
 * /members/tfn, laid out as in a result of tfn. */
#include "models/stored.h"
#include "models/wellfield/fitted.h"

static const char *const TRANSFER = "/members/tfn";

enum { LEVEL, LEVEL_VARIANCE, SCALE, VARIANCE, DECAY, NUMBERS };
static const char *const NAMES[NUMBERS] = {"level", "level_variance", "residual_scale", "fallback_variance",
                                           "fallback_decay"};
static const char *const MEANINGS[NUMBERS] = {
    "mean head in the fit window, or without any what the other wells say of it",
    "of that, for a well without heads",
    "root mean squared residual, by which the member's are divided; 0 for a well that is alone",
    "of the noise about the level, for a well without a transfer model", "its time scale, in days"};

/* Every rank has all wells, so it goes through them all with a replicated writer. */
static void save_transfer(const fc_wellfield *model, fc_output *out, fc_pool *pool)
{
    fc_pool *alone = fc_pool_alone(pool);
    const fc_ragged wells = {.sites = *model->stations};
    const fc_tfn_network network = {&model->settings->task, model->settings->tfn};
    fc_well_writer writer = fc_well_writer_create(alone, out, &wells);
    writer.replicated = true;
    const char *outer = fc_output_enter(out, TRANSFER);
    fc_output_text(out, "/", "model", "tfn");
    fc_well_write_model(alone, &(fc_well_case){&network}, &writer);
    for (writer.site = 0; writer.site < model->stations->count; writer.site++) {
        FC_POOL(scratch, alone->ctx);
        const fc_wellfield_well *well = &model->wells[writer.site];
        const fc_well_case c = {.network = &network,
                                .well = {.millimetres = well->millimetres},
                                .fit = well->fit,
                                .has_model = fc_wellfield_has_transfer(well)};
        fc_well_write_model(scratch, &c, &writer);
    }
    (void)fc_well_writer_close(&writer); /* a replicated writer cannot fail */
    fc_output_leave(out, outer);
}

void fc_wellfield_save(const void *fitted, fc_output *out, fc_pool *pool)
{
    const fc_wellfield *model = fitted;
    const fc_index n = model->stations->count;
    double *table = fc_doubles(pool, NUMBERS * n);
    for (fc_index i = 0; i < n; i++) {
        const fc_wellfield_well *well = &model->wells[i];
        double numbers[NUMBERS] = {well->level, well->level_variance, well->scale};
        if (!fc_wellfield_has_transfer(well)) {
            numbers[VARIANCE] = well->fit.values[FC_TFN_VARIANCE];
            numbers[DECAY] = well->fit.values[FC_TFN_DECAY];
        }
        for (int k = 0; k < NUMBERS; k++)
            table[k * n + i] = numbers[k];
    }
    for (int k = 0; k < NUMBERS; k++)
        fc_put_parameter(out, pool, NAMES[k], "site", table + k * n, NULL, MEANINGS[k]);
    const char *residuals = model->member.model ? model->member.model->name : "alone";
    fc_output_text(out, "/parameters", "residuals", residuals);
    fc_map_moments_write(model->map, out, pool);
    save_transfer(model, out, pool);
    if (model->member.model)
        fc_member_save(&model->member, out, pool);
}

static fc_status load_wells(const fc_stored *from, fc_wellfield *model)
{
    const fc_input transfer = fc_input_within(from->in, TRANSFER);
    fc_stored_wells *stored;
    double *columns[NUMBERS];
    FC_TRY(fc_stored_wells_open(&transfer, &model->settings->tfn, model->stations, from->stored, from->order,
                                &stored));
    for (int k = 0; k < NUMBERS; k++)
        FC_TRY(fc_stored_by_site(from, NAMES[k], 1, &columns[k], NULL));
    for (fc_index i = 0; i < from->count; i++) {
        fc_wellfield_well *well = &model->wells[i];
        *well = (fc_wellfield_well){.level = columns[LEVEL][i],
                                    .level_variance = columns[LEVEL_VARIANCE][i],
                                    .scale = columns[SCALE][i]};
        FC_TRY(fc_stored_wells_fit(from->in->pool, stored, i, &well->fit, &well->millimetres));
        if (well->scale < 0 || (well->scale > 0 && !model->member.model))
            return fc_stored_damaged(from, NAMES[SCALE]);
        if (fc_wellfield_has_transfer(well))
            continue;
        well->fit.values[FC_TFN_VARIANCE] = columns[VARIANCE][i];
        well->fit.values[FC_TFN_DECAY] = columns[DECAY][i];
        if (columns[DECAY][i] <= 0)
            return fc_stored_damaged(from, NAMES[DECAY]);
        if (columns[VARIANCE][i] <= 0)
            return fc_stored_damaged(from, NAMES[VARIANCE]);
    }
    return FC_OK;
}

fc_status fc_wellfield_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                            const fc_local *order, void **fitted)
{
    const fc_wellfield_settings *s = settings;
    const fc_stored from = {in, stored, scope->stations->count, order};
    const char *residuals = fc_input_text(in, "/parameters", "residuals");
    fc_wellfield *model = FC_NEW(in->pool, fc_wellfield, 1);
    *fitted = model;
    *model = (fc_wellfield){s, scope->stations, FC_NEW(in->pool, fc_wellfield_well, from.count), s->member};
    if (!residuals)
        return fc_stored_damaged(&from, "residuals");
    if (fc_model_named(residuals) != s->member.model)
        return FC_REJECT(s->task.params, "wellfield.residuals", "%s was fitted with %s", in->path, residuals);
    FC_TRY(load_wells(&from, model));
    fc_wellfield_find_mapped(in->pool, model);
    FC_TRY(fc_map_moments_load(in, scope, &model->map));
    if (!s->member.model)
        return FC_OK;
    return fc_member_load(in, fc_wellfield_member_scope(in->pool, scope), stored, order, &model->member);
}

static void write_well(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    fc_well_note_input(pool, c, writer);
    fc_well_write_series(pool, c, NULL, writer);
}

/* Writes the transfer models' series at their own steps, over the posterior's first `times` times. They are
 * neither averaged over bins nor forecast. */
static fc_status save_series(const fc_wellfield_posterior *self, fc_index times, fc_output *out, fc_pool *pool)
{
    const fc_data *data = &self->data;
    fc_tfn_network network = *self->network;
    const fc_ragged *records = &network.task->records;
    const fc_steps *steps = &network.stresses.steps;
    const fc_index first = fc_step_of(steps, fc_calendar_stamp(data->calendar, data->times.first));
    const fc_index last = fc_step_of(steps, fc_calendar_stamp(data->calendar, data->times.first + times - 1));
    network.shown = (fc_range){first, last + 1 - first};
    network.settings.bins.step = 0;
    network.stresses.leads.count = 0;
    network.stresses.settings = &network.settings;

    fc_well_writer writer = fc_well_writer_create(pool, out, records);
    fc_tfn_declare_axes(pool, &network, out);
    write_well(pool, &(fc_well_case){&network}, &writer);
    for (fc_index k = 0; k < records->own.count; k++) {
        FC_POOL(scratch, pool->ctx);
        fc_well_case c;
        fc_well_prepare(scratch, &network, k, &c);
        const fc_wellfield_well *well = &self->model->wells[c.site];
        fc_well_take_model(&c, &well->fit, well->millimetres);
        writer.site = c.site;
        write_well(scratch, &c, &writer);
    }
    FC_TRY(fc_well_writer_close(&writer));
    fc_tfn_warn_of_inputs(&network, &writer);
    return FC_OK;
}

fc_status fc_wellfield_save_posterior(void *posterior, fc_index times, fc_output *out, fc_pool *pool)
{
    const fc_wellfield_posterior *self = posterior;
    const char *outer = fc_output_enter(out, TRANSFER);
    const fc_status status = save_series(self, times, out, pool);
    fc_output_leave(out, outer);
    FC_TRY(status);
    if (!self->member)
        return FC_OK;
    return fc_member_save_posterior(&self->model->member, self->member, times, self->data.times.count - times,
                                    out, pool);
}
