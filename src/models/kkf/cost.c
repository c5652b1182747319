/* The size of a model before it is fitted, and the memory and work that follow. */
#include "models/kkf/fitted.h"
#include "models/pass.h"

/* Arrays of sites × fields that every rank holds: the fields and their basis; and, in a search of the covariogram, the first,
 * the best and the latest basis beside them. */
static const double FIELD_COPIES = 3, SEARCH_COPIES = 4;

/* The most fields that `auto` tries: they leave half the stations' freedom, and four times for each state; eight where
 * every state is a predictor of every other. */
fc_index fc_kkf_most_fields(const fc_kkf_settings *settings, fc_index stations, fc_index times)
{
    const fc_kkf_settings *s = settings;
    const fc_index q = s->trend.size, lags = s->dynamics.motion <= FC_AR ? s->dynamics.order : 1;
    const fc_index needed = s->dynamics.motion == FC_SEPARATE ? 2 * s->dynamics.order - q : 0;
    const fc_index supported = fc_min(
        fc_min((stations - q) / 2, times / ((s->dynamics.motion == FC_UNCONSTRAINED ? 8 : 4) * lags) - q),
        s->place_count - q);
    return fc_max(fc_max(0, needed), fc_min(s->most_fields, supported));
}

static fc_pass_shape shape_of(const fc_kkf_settings *s, const fc_data *data)
{
    const fc_index n = data->sites->count, T = data->times.count;
    const fc_index w = s->trend.size + (s->choice.count < 0 ? fc_kkf_most_fields(s, n, T) : s->choice.count);
    const fc_index p =
        w * (s->dynamics.motion <= FC_AR ? s->dynamics.order : 1 + (s->dynamics.motion == FC_LEVEL_SLOPE));
    return fc_pass_shape_of(data, p, w);
}

static double parameters_of(const fc_pass_shape *shape)
{
    return (double)(shape->visible * (shape->size + shape->visible) + shape->sites);
}

double fc_kkf_memory(const void *settings, const fc_data *data, int ranks)
{
    const fc_kkf_settings *s = settings;
    const fc_pass_shape shape = shape_of(s, data);
    const fc_index m = s->place_count, r = shape.visible - s->trend.size;
    const double n = (double)shape.sites, record = n * (double)shape.times / ranks, square = n * n / ranks;
    const double filter =
        fc_filter_memory(shape.times / fc_pass_blocks(&shape, ranks) + 1, shape.size, shape.visible);
    const double fields = r == 0 || m == 0 ? 0 : fc_spectrum_memory(m, s->choice.from_last ? m : r + 3, ranks);
    const double noise = s->noise == FC_NOISE_COVARIOGRAM ? 10 * square + 6 * record : 1.2 * record;
    const double copies =
        FIELD_COPIES +
        (fc_covariogram_free(&s->covariogram) > 0 || s->choice.count < 0 || s->empirical) * SEARCH_COPIES;
    return filter + fields + (s->empirical ? 2 * square + 5 * record : 0) + noise +
           fc_em_memory(parameters_of(&shape), ranks) + copies * (n + 3 * (double)m) * (double)shape.visible;
}

fc_cost fc_kkf_cost(const void *settings, const fc_data *data, int ranks)
{
    const fc_kkf_settings *s = settings;
    const fc_pass_shape shape = shape_of(s, data);
    const double n = (double)shape.sites;
    fc_cost cost = fc_pass_cost(&shape, ranks);
    cost.flops += 40 * pow((double)shape.size, 3); /* the M-step, which every rank takes */
    cost.streamed += 50 * parameters_of(&shape);
    if (s->noise == FC_NOISE_COVARIOGRAM) /* an inverse, two products, and three with the record */
        fc_cost_dense(&cost, 5 + 6 * (double)shape.times / n, n, ranks);
    return cost;
}
