/* The model's entry in the table, and its summary. */
#include "base/log.h"
#include "models/wellfield/fitted.h"

static void describe(const fc_context *ctx, const void *fitted)
{
    FC_POOL(scratch, ctx);
    const fc_wellfield *model = fitted;
    const fc_index n = model->stations->count;
    double *lacking = fc_doubles(scratch, n);
    long long modelled = 0, joined = 0;
    for (fc_index i = 0; i < n; i++) {
        lacking[i] = !fc_wellfield_has_transfer(&model->wells[i]);
        modelled += lacking[i] == 0;
        joined += model->wells[i].scale > 0;
    }
    const char *residuals = "each is alone with its noise";
    if (model->member.model)
        residuals = fc_format(scratch, "the scaled residuals of %lld follow", joined);
    fc_say(ctx, "model       wellfield: tfn at %lld of %lld wells; %s", modelled, (long long)n, residuals);
    if (model->member.model)
        model->member.model->describe(ctx, model->member.fitted);
    if (modelled < n)
        fc_warn(ctx, "the mean head stands in for a transfer model at %s",
                fc_name_wells(scratch, model->stations, lacking));
}

static fc_status predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *out)
{
    if (request->targets)
        return fc_wellfield_predict_map(pool, posterior, request, out);
    return fc_wellfield_predict_wells(pool, posterior, request, out);
}

/* The stresses are not read yet, so each well counts as having its own station for each, over the whole
 * record. */
static double memory(const void *settings, const fc_data *data, int ranks)
{
    const fc_wellfield_settings *s = settings;
    const double wells = (double)data->sites->count, own_wells = ceil(wells / ranks);
    const fc_stamp end = fc_calendar_stamp(data->calendar, fc_range_end(data->times) - 1);
    const double steps = (double)(end - data->calendar->stamps[0]) / (double)s->tfn.step;
    const double panels = 13 * own_wells * (double)data->times.count;
    const double series = (100 + own_wells * (FC_TFN_WEATHER + s->tfn.part_count)) * steps;
    double doubles = panels + series + 1000 * wells;
    if (s->member.model)
        doubles += fc_model_memory(s->member.model, s->member.settings, data, ranks);
    return doubles;
}

static fc_index values_per_place(const void *fitted)
{
    const fc_member *member = &((const fc_wellfield *)fitted)->member;
    fc_index count = 2;
    if (member->model)
        count += fc_model_values_per_place(member->model, member->fitted);
    return count;
}

static bool maps_from(const void *fitted, fc_index station)
{
    return ((const fc_wellfield *)fitted)->wells[station].level_variance == 0;
}

const fc_model fc_wellfield_model = {.name = "wellfield",
                                     .keys = fc_wellfield_keys,
                                     .configure = fc_wellfield_configure,
                                     .fit = fc_wellfield_fit,
                                     .save = fc_wellfield_save,
                                     .load = fc_wellfield_load,
                                     .describe = describe,
                                     .condition = fc_wellfield_condition,
                                     .predict = predict,
                                     .maps = {.offered = true, .uses_station = maps_from},
                                     .updates = {.advance = fc_wellfield_advance,
                                                 .save_state = fc_wellfield_save_state,
                                                 .load_state = fc_wellfield_load_state},
                                     .planning = {.memory = memory, .check = fc_wellfield_check},
                                     .shortcuts = {.values_per_place = values_per_place},
                                     .nesting = {.has_members = true},
                                     .separates_seasons = true,
                                     .save_posterior = fc_wellfield_save_posterior};
