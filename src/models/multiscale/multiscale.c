/* The model's entry in the table, its size and its summary. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/multiscale/fitted.h"

/* What the time scales come to on most networks. */
static const double USUAL_MEMORIES = 2;

static double state_size(const fc_multiscale_settings *s, const fc_data *data)
{
    return (double)data->sites->count * (s->memory_count < 0 ? USUAL_MEMORIES : (double)s->memory_count);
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
    fc_say(ctx, "model       multiscale: %lld harmonics%s%s%s%s; %s%s", (long long)model->normals.terms / 2,
           model->spread ? ", seasonal spread" : "", fields->adaptive ? ", adaptive" : "",
           fields->coupled ? ", coupled" : "", isnan(model->floor) ? "" : ", with a floor",
           model->elevation ? "elevation from " : "no elevation", model->elevation ? model->elevation : "");
    for (fc_index k = 0; k < fields->count && fields->ar[k] < 1; k++)
        fc_say(ctx, "%-11s %-22s %3.0f%% of the variance, shrinkage %.3g", k == 0 ? "fields" : "",
               k == 0 ? "no memory" : fc_format(scratch, "memory of %.3g steps", -1 / log(fields->ar[k])),
               100 * variances[k] / total, model->shrinkage[k]);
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
