/* The fit: the stations' moments, then ρ and λ of the smoother and of the forecasts. */
#include "linalg/dense.h"
#include "models/als/fitted.h"
#include <math.h>

/* The cost leaves out the first steps of the record, at most so many and so much of it, in which the regression is still poor. */
static const fc_index WARM_UP = 100, WARM_UP_PARTS = 5;

/* Beyond so many predictors the surface stops where it rises. */
static const fc_index MANY_PREDICTORS = 300;
enum { MOST_GROUPS = FC_ALS_SURFACE_ROWS * FC_ALS_SURFACE_COLUMNS };

typedef struct {
    const fc_context *ctx;
    fc_als_runner *runner;
    fc_panel measured; /* as the runner's forecasts, with NaN where they are not scored */
    bool by_mae;
} trial;

static double forecasting_cost(void *self, fc_als_point point)
{
    const trial *f = self;
    const double *forecasts = fc_als_runner_forecasts(f->runner)->values;
    double sum = 0, count = 0;
    if (!fc_als_runner_run(f->runner, point))
        return INFINITY;
    for (fc_index at = 0; at < fc_panel_size(&f->measured); at++) {
        const double error = fabs(f->measured.values[at] - forecasts[at]);
        sum += error >= 0 ? (f->by_mae ? error : error * error) : 0;
        count += error >= 0;
    }
    return pow(fc_sum_one(f->ctx, sum) / fc_sum_one(f->ctx, count), f->by_mae ? 1 : 0.5);
}

static void tune(fc_pool *pool, fc_als *model, const fc_data *data, const fc_panel *filled, fc_range scored)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_als_settings *s = model->settings;
    const fc_als_design shape = fc_als_shape(scratch, model, 0);
    const fc_index n = data->sites->count, T = fc_range_end(scored), m = fc_als_size(&shape);
    const fc_index groups =
        m < FC_ALS_SHARED_SIZE && n * T <= FC_ALS_FEW_VALUES ? fc_min(ctx->size, MOST_GROUPS) : 1;
    fc_context *group = fc_split(scratch, (int)(ctx->rank % groups));
    group->quiet = true;
    FC_POOL(own, group);
    fc_panel copy = fc_panel_by_sites(own, T, n);
    fc_panel_fetch(ctx, filled, 0, 0, &copy);
    trial f = {group, fc_als_runner_create(own, model, &copy, T, data->time_blocks), .by_mae = s->by_mae};
    f.measured = fc_panel_like(own, fc_als_runner_forecasts(f.runner));
    fc_panel_fetch(ctx, data->values, 0, 0, &f.measured);
    fc_fill(fc_range_overlap(f.measured.rows, fc_range_all(scored.first)).count * f.measured.columns.count, NAN,
            f.measured.values);
    const fc_als_strategy strategy = s->by_metropolis      ? FC_ALS_METROPOLIS
                                     : m > MANY_PREDICTORS ? FC_ALS_SURFACE_WHILE_IT_FALLS
                                                           : FC_ALS_WHOLE_SURFACE;
    model->forecasting = fc_als_tune(pool,
                                     &(fc_als_tuning){s->forecasting, model->scale, strategy, s->draws,
                                                      scored.count, s->seed, groups, forecasting_cost, &f},
                                     &model->trials);
}

static fc_range scored_times(const fc_als_settings *s, fc_range window)
{
    const fc_index end = fc_range_end(window), first = s->form.lags + 1;
    return fc_range_overlap(window,
                            (fc_range){first + fc_min(WARM_UP, fc_max(0, end - first) / WARM_UP_PARTS), end});
}

static bool tunes(fc_als_point point)
{
    return isnan(point.rho) || isnan(point.lambda);
}

fc_status fc_als_check(fc_pool *pool, const void *settings, const fc_data *data)
{
    const fc_als_settings *s = settings;
    const double *counts = fc_panel_moments(pool, data->values, scored_times(s, data->times)).count;
    if (data->values->times <= s->form.lags ||
        (tunes(s->forecasting) && fc_largest_magnitude(data->sites->count, counts) == 0))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "too few times for als.lags = %lld: the %s has no values after the first %lld times",
                       (long long)s->form.lags,
                       data->values->times <= s->form.lags ? "record"
                                                           : "fit window, on which ρ and λ are tuned,",
                       (long long)(data->values->times <= s->form.lags ? s->form.lags
                                                                       : scored_times(s, data->times).first));
    return FC_OK;
}

static double mean_around(const fc_als *model, const fc_column_moments *moments, fc_index i)
{
    double sum = 0, total = 0;
    for (fc_index j = 0; j < model->stations->count; j++)
        if (moments->count[j] > 0) {
            sum += fc_als_closeness(model, i, j) * moments->mean[j];
            total += fc_als_closeness(model, i, j);
        }
    return sum / total;
}

/* A station that is empty or constant in the fit window takes its figures from the others. */
static void summarise(fc_pool *pool, fc_als *model, const fc_data *data)
{
    const fc_index n = data->sites->count;
    const fc_column_moments moments = fc_panel_moments(pool, data->values, data->times);
    double varying = 0;
    fc_als_locate(pool, model);
    for (fc_index i = 0; i < n; i++) {
        model->scale += moments.variance[i] > 0 ? moments.variance[i] : 0;
        varying += moments.variance[i] > 0;
    }
    model->scale = varying > 0 ? model->scale / varying : 1;
    for (fc_index i = 0; i < n; i++) {
        moments.mean[i] = moments.count[i] > 0 ? moments.mean[i] : mean_around(model, &moments, i);
        moments.variance[i] = moments.variance[i] > 0 ? moments.variance[i] : model->scale;
    }
    model->site_mean = moments.mean;
    model->site_variance = moments.variance;
    model->form.amplitude = isnan(model->form.amplitude) ? sqrt(model->scale) : model->form.amplitude;
}

static fc_map_moments *map_moments(fc_pool *pool, const fc_als *model, fc_range times)
{
    FC_POOL(scratch, pool->ctx);
    const fc_panel errors = fc_panel_clone(scratch, model->pass->record);
    fc_axpy(fc_panel_size(&errors), -1, model->pass->mean.values, errors.values);
    return fc_map_moments_create(pool, model->stations, &model->pass->filled, &errors, times);
}

fc_status fc_als_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted)
{
    (void)options;
    FC_POOL(scratch, pool->ctx);
    const fc_als_settings *s = settings;
    const fc_range scored = scored_times(s, data->times);
    const fc_index end = fc_range_end(data->times);
    const bool gappy = fc_als_has_gaps(pool->ctx, data->values, end),
               smooths = tunes(s->smoothing) && scored.count > 0 &&
                         (s->leave_one_out || fc_als_has_gaps(pool->ctx, data->values, data->values->times));
    fc_als *model = *fitted = FC_NEW(pool, fc_als, 1);
    *model = (fc_als){s,
                      data->sites,
                      data->calendar,
                      s->form,
                      s->forecasting,
                      s->smoothing,
                      &s->covariates,
                      .ctx = pool->ctx};
    FC_TRY(fc_als_check(scratch, s, data));
    summarise(pool, model, data);
    model->smoothing = smooths ? fc_als_tune_smoother(pool->ctx, model, data->values, scored)
                               : fc_als_untuned(s->smoothing, model->scale);
    if (tunes(s->forecasting)) {
        const fc_panel filled = gappy ? fc_als_fill(scratch, model, data->values, end) : *data->values;
        tune(pool, model, data, &filled, scored);
    }
    FC_TRY(fc_als_pass_create(pool, model, data, &model->pass));
    model->map = fc_sites_are_placed(data->sites) ? map_moments(pool, model, data->times) : NULL;
    report->loglik = fc_als_loglik(pool->ctx, model->pass, data->times);
    report->parameters = (isnan(s->forecasting.rho) != 0) + (isnan(s->forecasting.lambda) != 0);
    report->errors = FC_ERRORS_NONE;
    report->em.passes = model->trials.count + 1;
    fc_em_record(pool->ctx, &report->em, report->loglik);
    return FC_OK;
}
