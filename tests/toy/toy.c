/* The toy's operations, and its entry in the table. */
#include "toy.h"
#include "base/log.h"
#include "models/fitting.h"
#include "models/stored.h"
#include "spatial/points.h"

/* The fitted model. Every rank has all of it. */
typedef struct {
    const fc_toy_settings *settings;
    const fc_sites *stations;
    double *mean;    /* by station */
    double variance; /* of the noise */
} toy;

/* Collective. The log-likelihood of the data's times. */
static double loglik_of(const fc_context *ctx, const toy *model, const fc_data *data)
{
    FC_POOL(scratch, ctx);
    /* The data's times may run past the record. A fetch gives NaN there, as in a gap. */
    fc_panel values = fc_panel_by_sites(scratch, data->times.count, model->stations->count);
    fc_panel_fetch(ctx, data->values, data->times.first, 0, &values);
    const fc_panel means = fc_panel_like(scratch, &values);
    for (fc_index t = 0; t < means.times; t++)
        fc_panel_set_row(&means, t, model->mean + means.columns.first);
    const fc_index size = fc_panel_size(&values);
    return fc_errors_loglik(ctx, size, values.values, means.values, fc_filled(scratch, size, model->variance));
}

/* Maximum likelihood, in closed form. A station without values gets the mean of all values. */
static fc_status fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted)
{
    (void)options;
    const fc_index n = data->sites->count;
    const fc_column_moments moments = fc_panel_moments(pool, data->values, data->times);
    double count = 0, sum = 0, squares = 0;
    report->parameters = 1;
    for (fc_index i = 0; i < n; i++) {
        if (moments.count[i] == 0)
            continue;
        report->parameters++;
        count += moments.count[i];
        sum += moments.count[i] * moments.mean[i];
        if (moments.count[i] > 1)
            squares += (moments.count[i] - 1) * moments.variance[i];
    }
    if (squares == 0) /* all ranks have the same moments, so they fail together */
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "toy needs a station whose values vary in the fit window");

    toy *model = *fitted = FC_NEW(pool, toy, 1);
    *model = (toy){settings, data->sites, fc_doubles(pool, n), squares / count};
    for (fc_index i = 0; i < n; i++)
        model->mean[i] = moments.count[i] > 0 ? moments.mean[i] : sum / count;

    report->errors = FC_ERRORS_NONE;
    report->loglik = loglik_of(pool->ctx, model, data);
    fc_em_record(pool->ctx, &report->em, report->loglik);
    return FC_OK;
}

static void save(const void *fitted, fc_output *out, fc_pool *pool)
{
    const toy *model = fitted;
    fc_put_parameter(out, pool, "mean", "site", model->mean, NULL, "of each station");
    fc_put_parameter(out, pool, "noise_variance", "", &model->variance, NULL, "of all stations");
}

/* The power is no part of the fit, so it comes from this run's settings. */
static fc_status load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                      const fc_local *order, void **fitted)
{
    const fc_stored from = {in, stored, scope->stations->count, order};
    toy *model = *fitted = FC_NEW(in->pool, toy, 1);
    *model = (toy){settings, scope->stations};
    FC_TRY(fc_stored_by_site(&from, "mean", 1, &model->mean, NULL));
    return fc_stored_number(&from, "noise_variance", 0, &model->variance, NULL);
}

static void describe(const fc_context *ctx, const void *fitted)
{
    const toy *model = fitted;
    fc_say(ctx, "model       toy: noise variance %.5g, power %g", model->variance, model->settings->power);
}

/* White noise tells nothing of other times or places, so the posterior is a copy of the fitted model. A model
 * with a memory would run its filter and smoother here. */
static fc_status condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                           double *loglik)
{
    toy *copy = *posterior = FC_NEW(pool, toy, 1);
    *copy = *(const toy *)fitted;
    if (loglik)
        *loglik = loglik_of(pool->ctx, copy, data);
    return FC_OK;
}

/* The weighted mean at a place. The least distance keeps the weight finite at a station itself. */
static double weighted_mean(const toy *model, fc_points stations, fc_point place)
{
    double sum = 0, total = 0;
    for (fc_index i = 0; i < stations.count; i++) {
        const double weight = pow(fmax(fc_distance(stations.at[i], place), 1e-12), -model->settings->power);
        sum += weight * model->mean[i];
        total += weight;
    }
    return sum / total;
}

/* The means at a range of the targets. */
static const double *map_means(fc_pool *pool, const toy *model, const fc_sites *targets, fc_range range)
{
    const fc_sites part = fc_sites_part(pool, targets, range);
    const fc_frame frame = fc_frame_of(model->stations);
    const fc_points stations = fc_points_of(pool, &frame, model->stations);
    const fc_points places = fc_points_of(pool, &frame, &part);
    double *means = fc_doubles(pool, range.count);
    for (fc_index j = 0; j < range.count; j++)
        means[j] = weighted_mean(model, stations, places.at[j]);
    return means;
}

/* One-step predictions, fills and forecasts are alike here, so request->given and request->times go unread. */
static fc_status predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction)
{
    const toy *model = posterior;
    prediction->mean = fc_panel_by_sites(pool, request->time_count, request->places.count);
    prediction->signal_variance = fc_panel_like(pool, &prediction->mean); /* zeros */
    prediction->noise_variance = fc_filled(pool, request->places.count, model->variance);

    /* This rank's places. Column j of the panels is place request->places.first + j. */
    const fc_range columns = prediction->mean.columns;
    const fc_range own = {request->places.first + columns.first, columns.count};
    const double *means =
        request->targets ? map_means(pool, model, request->targets, own) : model->mean + own.first;
    for (fc_index row = 0; row < request->time_count; row++)
        fc_panel_set_row(&prediction->mean, row, means);
    return FC_OK;
}

const fc_model fc_toy_model = {.name = "toy",
                               .keys = fc_toy_keys,
                               .configure = fc_toy_configure,
                               .fit = fit,
                               .save = save,
                               .load = load,
                               .describe = describe,
                               .condition = condition,
                               .predict = predict,
                               .maps = {.offered = true}};
