/* The model's entry in the table, and its summary. */
#include "models/wellfield/wellfield.h"
#include "base/log.h"
#include "models/wellfield/fitted.h"

static void describe(const fc_context *ctx, const void *fitted)
{
    FC_POOL(scratch, ctx);
    const fc_wellfield *model = fitted;
    const fc_index n = model->stations->count;
    double *lacking = fc_doubles(scratch, n), unused;
    long long modelled = 0, joined = 0;
    for (fc_index i = 0; i < n; i++) {
        lacking[i] = !fc_wellfield_has_transfer(&model->wells[i]);
        modelled += lacking[i] == 0;
        joined += model->wells[i].scale > 0;
    }
    fc_say(ctx, "model       wellfield: tfn at %lld of %lld wells; %s", modelled, (long long)n,
           model->member.model ? fc_format(scratch, "the scaled residuals of %lld follow", joined)
                               : "each is alone with its noise");
    if (model->member.model)
        model->member.model->describe(ctx, model->member.fitted);
    if (modelled < n)
        fc_warn(ctx, "the mean head stands in for a transfer model at %s",
                fc_wells_with(scratch, model->stations, lacking, &unused));
}

static fc_index values_per_place(const void *fitted)
{
    const fc_member *member = &((const fc_wellfield *)fitted)->member;
    return 2 + (member->model ? fc_model_values_per_place(member->model, member->fitted) : 0);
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
                                     .predict = fc_wellfield_predict,
                                     .maps = {.offered = true, .uses_station = maps_from},
                                     .updates = {.advance = fc_wellfield_advance,
                                                 .save_state = fc_wellfield_save_state,
                                                 .load_state = fc_wellfield_load_state},
                                     .planning = {.memory = fc_wellfield_memory, .check = fc_wellfield_check},
                                     .shortcuts = {.values_per_place = values_per_place},
                                     .nesting = {.has_members = true},
                                     .separates_seasons = true,
                                     .save_posterior = fc_wellfield_save_posterior};
