/* The fitted model in a result, and back. The transfer models stand under /members/tfn, as in a result of their own. */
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

static void save_transfer(const fc_wellfield *model, fc_output *out, fc_pool *pool)
{
    fc_pool *alone = fc_pool_alone(pool);
    fc_well_writer writer = {
        alone, out, &(fc_ragged){*model->stations}, -1, FC_OK, {.pool = alone}, .replicated = true};
    const char *outer = fc_output_enter(out, TRANSFER);
    fc_output_text(out, "/", "model", "tfn");
    fc_well_write_model(alone, &(fc_well_case){&model->settings->wells}, &writer);
    for (writer.site = 0; writer.site < model->stations->count; writer.site++) {
        FC_POOL(scratch, alone->ctx);
        const fc_wellfield_well *well = &model->wells[writer.site];
        fc_well_write_model(scratch,
                            &(fc_well_case){&model->settings->wells, .well = {.millimetres = well->millimetres},
                                            .fit = well->fit, fc_wellfield_has_transfer(well)},
                            &writer);
    }
    (void)fc_well_writer_close(&writer); /* it only takes notes */
    fc_output_leave(out, outer);
}

void fc_wellfield_save(const void *fitted, fc_output *out, fc_pool *pool)
{
    const fc_wellfield *model = fitted;
    const fc_index n = model->stations->count;
    double *table = fc_doubles(pool, NUMBERS * n);
    for (fc_index i = 0; i < n; i++) {
        const fc_wellfield_well *well = &model->wells[i];
        const bool falls_back = !fc_wellfield_has_transfer(well);
        const double numbers[NUMBERS] = {well->level, well->level_variance, well->scale,
                                         falls_back ? well->fit.values[FC_TFN_VARIANCE] : 0,
                                         falls_back ? well->fit.values[FC_TFN_DECAY] : 0};
        for (int k = 0; k < NUMBERS; k++)
            table[k * n + i] = numbers[k];
    }
    for (int k = 0; k < NUMBERS; k++)
        fc_put_parameter(out, pool, NAMES[k], "site", table + k * n, NULL, MEANINGS[k]);
    fc_output_text(out, "/parameters", "residuals", model->member.model ? model->member.model->name : "alone");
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
    FC_TRY(fc_stored_wells_open(&transfer, &model->settings->wells.settings, model->stations, from->stored,
                                from->order, &stored));
    for (int k = 0; k < NUMBERS; k++)
        FC_TRY(fc_stored_by_site(from, NAMES[k], 1, &columns[k], NULL));
    for (fc_index i = 0; i < from->count; i++) {
        fc_wellfield_well *well = &model->wells[i];
        *well = (fc_wellfield_well){.level = columns[LEVEL][i], columns[LEVEL_VARIANCE][i], columns[SCALE][i]};
        FC_TRY(fc_stored_wells_fit(from->in->pool, stored, i, &well->fit, &well->millimetres));
        if (well->scale < 0 || (well->scale > 0 && !model->member.model))
            return fc_stored_damaged(from, NAMES[SCALE]);
        if (fc_wellfield_has_transfer(well))
            continue;
        well->fit.values[FC_TFN_VARIANCE] = columns[VARIANCE][i];
        well->fit.values[FC_TFN_DECAY] = columns[DECAY][i];
        if (columns[VARIANCE][i] <= 0 || columns[DECAY][i] <= 0)
            return fc_stored_damaged(from, NAMES[columns[DECAY][i] <= 0 ? DECAY : VARIANCE]);
    }
    return FC_OK;
}

fc_status fc_wellfield_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                            const fc_local *order, void **fitted)
{
    const fc_wellfield_settings *s = settings;
    const fc_stored from = {in, stored, scope->stations->count, order};
    const char *residuals = fc_input_text(in, "/parameters", "residuals");
    fc_wellfield *model = *fitted = FC_NEW(in->pool, fc_wellfield, 1);
    *model = (fc_wellfield){s, scope->stations, FC_NEW(in->pool, fc_wellfield_well, from.count), s->member};
    if (!residuals)
        return fc_stored_damaged(&from, "residuals");
    if (fc_model_named(residuals) != s->member.model)
        return FC_REJECT(s->wells.params, "wellfield.residuals", "%s was fitted with %s", in->path, residuals);
    FC_TRY(load_wells(&from, model));
    fc_wellfield_find_mapped(in->pool, model);
    FC_TRY(fc_map_moments_load(in, scope, &model->map));
    return s->member.model
               ? fc_member_load(in, fc_wellfield_inner_scope(in->pool, scope), stored, order, &model->member)
               : FC_OK;
}

static void write_well(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    fc_well_note_input(pool, c, writer);
    fc_well_write_series(pool, c, NULL, writer);
}

/* At the steps from the first of some times to the last. */
static fc_status save_courses(const fc_wellfield_posterior *self, fc_index times, fc_output *out, fc_pool *pool)
{
    const fc_data *data = &self->data;
    fc_wells w = *self->wells;
    const fc_steps *steps = &w.stresses.steps;
    const fc_index first = fc_step_of(steps, fc_calendar_stamp(data->calendar, data->times.first)),
                   last = fc_step_of(steps, fc_calendar_stamp(data->calendar, data->times.first + times - 1));
    w.shown = (fc_range){first, last + 1 - first};
    w.settings.bins.step = w.stresses.leads.count = 0;
    w.stresses.settings = &w.settings;
    fc_well_writer writer = {pool, out, &w.records, -1, FC_OK, {.pool = pool}};
    fc_wells_declare_axes(pool, &w, out);
    write_well(pool, &(fc_well_case){&w}, &writer);
    for (fc_index k = 0; k < w.records.own.count; k++) {
        FC_POOL(scratch, pool->ctx);
        fc_well_case c;
        fc_well_prepare(scratch, &w, k, &c);
        const fc_wellfield_well *well = &self->model->wells[writer.site = c.site];
        fc_well_take_model(&c, &well->fit, well->millimetres);
        write_well(scratch, &c, &writer);
    }
    FC_TRY(fc_well_writer_close(&writer));
    fc_wells_remark(&w, &writer);
    return FC_OK;
}

fc_status fc_wellfield_save_posterior(void *posterior, fc_index times, fc_output *out, fc_pool *pool)
{
    const fc_wellfield_posterior *self = posterior;
    const char *outer = fc_output_enter(out, TRANSFER);
    const fc_status status = save_courses(self, times, out, pool);
    fc_output_leave(out, outer);
    FC_TRY(status);
    return self->member ? fc_member_save_posterior(&self->model->member, self->member, times,
                                                   self->data.times.count - times, out, pool)
                        : FC_OK;
}
