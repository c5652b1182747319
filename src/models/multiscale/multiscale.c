/* The model's entry in the table, its size and its summary. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/multiscale/fitted.h"

/* The number of time scales that `auto` chooses on most networks. */
static const double USUAL_MEMORIES = 2;

static double state_size(const fc_multiscale_settings *s, const fc_data *data)
{
    const double memories = s->memory_count < 0 ? USUAL_MEMORIES : (double)s->memory_count;
    return (double)data->sites->count * memories;
}

static double memory(const void *settings, const fc_data *data, int ranks)
{
    (void)ranks;
    const fc_multiscale_settings *s = settings;
    const double n = (double)data->sites->count, T = (double)data->times.count;
    const double order = n * (double)(1 + 2 * s->harmonics);
    return fc_field_memory(n, state_size(s, data), T) + 10 * n * T + 5 * order * order + 100 * n * n;
}

static fc_cost cost(const void *settings, const fc_data *data, int ranks)
{
    (void)ranks;
    const double seen = (double)data->sites->count * (1 - data->gap_share), T = (double)data->times.count;
    const double p = state_size(settings, data);
    return (fc_cost){.flops = fc_field_operations(seen, p, T), .streamed = T * p * p};
}

static void describe(const fc_context *ctx, const void *fitted)
{
    FC_POOL(scratch, ctx);
    const fc_multiscale *model = fitted;
    const fc_fields *fields = &model->fields;
    const fc_index n = fields->sites;
    double variances[FC_MOST_FIELDS] = {0}, total = 0;
    for (fc_index k = 0; k < fields->count; k++) {
        for (fc_index i = 0; fields->ar[k] < 1 && i < n; i++)
            variances[k] += fields->covariance[(k * n + i) * n + i] / pow(model->amplitude[i], 2);
        total += variances[k];
    }
    const char *options = "";
    if (model->spread)
        options = ", seasonal spread";
    if (fields->adaptive)
        options = fc_format(scratch, "%s, adaptive", options);
    if (fields->coupled)
        options = fc_format(scratch, "%s, coupled", options);
    if (!isnan(model->floor))
        options = fc_format(scratch, "%s, with a floor", options);
    const char *elevation = "no elevation";
    if (model->elevation)
        elevation = fc_format(scratch, "elevation from %s", model->elevation);
    fc_say(ctx, "model       multiscale: %lld harmonics%s; %s", (long long)model->normals.terms / 2, options,
           elevation);
    for (fc_index k = 0; k < fields->count && fields->ar[k] < 1; k++) {
        const char *label = "fields", *time_scale = "no memory";
        if (k > 0) {
            label = "";
            time_scale = fc_format(scratch, "memory of %.3g steps", -1 / log(fields->ar[k]));
        }
        fc_say(ctx, "%-11s %-22s %3.0f%% of the variance, shrinkage %.3g", label, time_scale,
               100 * variances[k] / total, model->shrinkage[k]);
    }
}

static fc_index values_per_place(const void *fitted)
{
    return 2 * ((const fc_multiscale *)fitted)->stations->count;
}

const fc_model fc_multiscale_model = {
    .name = "multiscale",
    .keys = fc_multiscale_keys,
    .configure = fc_multiscale_configure,
    .fit = fc_multiscale_fit,
    .save = fc_multiscale_save,
    .load = fc_multiscale_load,
    .describe = describe,
    .condition = fc_multiscale_condition,
    .predict = fc_multiscale_predict,
    .maps = {.offered = true},
    .simulation = {.adapts = true, .at_stations = fc_multiscale_simulate},
    .updates = {.advance = fc_multiscale_advance,
                .save_state = fc_multiscale_save_state,
                .load_state = fc_multiscale_load_state},
    .planning = {.memory = memory, .cost = cost, .usual_passes = 8, .check = fc_multiscale_check},
    .shortcuts = {.values_per_place = values_per_place},
    .separates_seasons = true,
    .prefers_tiles = true};
