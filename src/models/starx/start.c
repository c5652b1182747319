/* What the data allow, and starting values: each station as an AR(1) of its own. */
#include "linalg/dense.h"
#include "models/starx/estimate.h"
#include <gsl/gsl_statistics_double.h>

/* `auto` takes a full Q with this many values a site for each site. */
static const double VALUES_FOR_FULL = 30;

/* It takes about this many values to tell a site's measurement noise from its innovations. */
static const double VALUES_FOR_NOISE = 500;

static const double NOISE_SHARE = 0.1; /* of a station's one-step variance that R starts with */

static double median_of(fc_pool *pool, fc_index n, const double *values)
{
    double *known = fc_doubles(pool, n);
    size_t count = 0;
    for (fc_index i = 0; i < n; i++)
        if (!isnan(values[i]))
            known[count++] = values[i];
    return count > 0 ? gsl_stats_median(known, 1, count) : NAN;
}

/* Pairs are successive values, however far apart. Stations with fewer than three values take the others' medians. */
static void fit_autoregressions(fc_pool *pool, fc_starx_task *task)
{
    const fc_panel *x = task->data->values;
    const fc_range times = task->data->times;
    const fc_index n = x->sites;
    task->memory = fc_doubles(pool, 3 * n);
    task->unit = task->memory + n;
    task->first = task->unit + n;
    double *values = fc_doubles(pool, times.count);
    for (fc_index j = 0, i = x->columns.first; j < x->columns.count; j++, i++) {
        fc_index count = 0;
        for (fc_index t = times.first; t < fc_range_end(times); t++) {
            values[count] = fc_panel_row(x, t)[j];
            count += !isnan(values[count]);
        }
        task->first[i] = fc_panel_row(x, times.first)[j];
        task->memory[i] =
            count < 3 ? NAN
                      : fc_dot(count - 1, values, values + 1) /
                            fmax(fc_dot(count - 1, values, values), fc_dot(count - 1, values + 1, values + 1));
        for (fc_index k = 1; k < count; k++)
            task->unit[i] += pow(values[k] - task->memory[i] * values[k - 1], 2) / (double)(count - 1);
        task->unit[i] = count < 3 ? NAN : fmax(task->unit[i], 1e-6 * task->moments.variance[i]);
    }
    fc_sum(pool->ctx, 3 * n, task->memory);
    const double memory = median_of(pool, n, task->memory);
    task->typical_unit = median_of(pool, n, task->unit);
    for (fc_index i = 0; i < n; i++) {
        task->memory[i] = isnan(task->memory[i]) ? memory : task->memory[i];
        task->unit[i] = isnan(task->unit[i]) ? task->typical_unit : task->unit[i];
    }
}

/* The residuals' correlation, with zeros in the gaps so that it is positive semi-definite, shrunk toward the identity by
 * the weight of Schäfer & Strimmer (2005): the variance of its entries over their squares. */
static void shrink_correlation(fc_pool *pool, fc_starx_task *task)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = task->data->sites->count, T = task->data->times.count - 1;
    fc_panel now = fc_panel_by_times(scratch, T, n), before = fc_panel_like(scratch, &now);
    fc_panel_fetch(pool->ctx, task->data->values, task->data->times.first + 1, 0, &now);
    fc_panel_fetch(pool->ctx, task->data->values, task->data->times.first, 0, &before);
    for (fc_index at = 0; at < fc_panel_size(&now); at++) {
        const double residual = now.values[at] - task->memory[at % n] * before.values[at];
        now.values[at] = isnan(residual) ? 0 : residual;
        before.values[at] = now.values[at] * now.values[at];
    }
    double *C = task->correlation = fc_doubles(pool, 2 * n * n), *fourth = C + n * n,
           *norm = fc_doubles(scratch, n), noise = 0, signal = 0;
    fc_add_gram(now.rows.count, n, 1, now.values, C);
    fc_add_gram(now.rows.count, n, 1, before.values, fourth);
    fc_sum(pool->ctx, 2 * n * n, C);
    for (fc_index i = 0; i < n; i++)
        norm[i] = C[i * n + i] > 0 ? 1 / sqrt(C[i * n + i]) : 0;
    for (fc_index at = 0; at < n * n; at++) {
        const double scale = at / n == at % n ? 0 : norm[at / n] * norm[at % n];
        C[at] *= scale;
        noise += fourth[at] * scale * scale - C[at] * C[at] / (double)T;
        signal += C[at] * C[at];
    }
    task->shrinkage =
        isnan(task->settings->shrinkage) ? fmax(0.001, fmin(1, noise / signal)) : task->settings->shrinkage;
    fc_scale(n * n, 1 - task->shrinkage, C);
    fc_add_diagonal(n, 1, C);
}

static fc_status choose_forms(fc_pool *pool, fc_starx_task *task)
{
    const fc_starx_settings *s = task->settings;
    const fc_sites *sites = task->data->sites;
    const double n = (double)sites->count, cells = n * (double)task->data->times.count;
    double fewest = INFINITY;
    for (fc_index i = 0; i < sites->count; i++)
        fewest = fmin(fewest, task->moments.count[i]);
    task->steady = fc_starx_is_steady(s, task->observations == cells);
    if (s->method == FC_EMSSE && !task->steady)
        return FC_REJECT(s->params, "starx.estimator",
                         "needs a fit window without gaps, and %.0f values are missing",
                         cells - task->observations);
    if ((s->innovations == FC_FORM_FULL || s->noise == FC_FORM_FULL) && fewest <= n + 1)
        return FC_REJECT(
            s->params, s->noise == FC_FORM_FULL ? "starx.noise" : "starx.state_covariance",
            "is singular unless every site has more values than there are sites, %.0f, and one has %.0f", n,
            fewest);
    task->noise = s->noise != FC_FORM_UNSET                    ? s->noise
                  : task->observations >= VALUES_FOR_NOISE * n ? FC_FORM_DIAGONAL
                                                               : FC_FORM_PROPORTIONAL;
    const bool correlated = fc_starx_is_correlated(s, sites->count);
    task->innovations = s->innovations != FC_FORM_UNSET ? s->innovations
                        : !correlated                   ? FC_FORM_DIAGONAL
                        : fewest >= VALUES_FOR_FULL * n ? FC_FORM_FULL
                        : sites->x                      ? FC_FORM_COVARIOGRAM
                                                        : FC_FORM_SHRUNK;
    if (task->innovations == FC_FORM_SHRUNK || task->innovations == FC_FORM_FULL)
        shrink_correlation(pool, task);
    return FC_OK;
}

fc_status fc_starx_task_create(fc_pool *pool, const fc_starx_settings *settings, const fc_data *data,
                               fc_starx_task *task)
{
    const char *path = fc_params_text(settings->params, "data.file");
    *task = (fc_starx_task){settings, data, fc_panel_moments(pool, data->values, data->times)};
    for (fc_index i = 0; i < data->sites->count; i++) {
        task->observations += task->moments.count[i];
        if (task->moments.count[i] >= 3 && !(task->moments.variance[i] > 0 && data->varies[i]))
            return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                           "%s: site %s is constant in the fit window, so it has no autoregression. Leave it "
                           "out (data.drop_sites)",
                           path, data->sites->names[i]);
    }
    fit_autoregressions(pool, task);
    if (isnan(task->typical_unit))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: no site has three values in the fit window", path);
    return choose_forms(pool, task);
}

fc_status fc_starx_check(fc_pool *pool, const void *settings, const fc_data *data)
{
    fc_starx_task task;
    return fc_starx_task_create(pool, settings, data, &task);
}

static void start_covariances(fc_pool *pool, const fc_starx_task *task, fc_starx *model)
{
    const fc_starx_settings *s = task->settings;
    const fc_index n = model->points.count;
    model->innovations.variance = fc_clone(pool, n, task->unit);
    model->noise.variance = fc_doubles(pool, n);
    fc_scale(n, 1 - 2 * NOISE_SHARE, model->innovations.variance);
    for (fc_index i = 0; i < n; i++)
        model->noise.variance[i] =
            !isnan(s->noise_variance)
                ? s->noise_variance
                : NOISE_SHARE * (s->noise == FC_FORM_SCALAR ? task->typical_unit : task->unit[i]);
    model->innovations.correlation = task->correlation ? fc_clone(pool, n * n, task->correlation) : NULL;
    model->shrinkage = task->shrinkage;
    if (s->noise == FC_FORM_FULL) {
        model->noise.correlation = fc_doubles(pool, n * n);
        fc_identity(n, model->noise.correlation);
    }
    model->innovations.covariogram = s->covariogram;
    if (task->innovations == FC_FORM_COVARIOGRAM)
        fc_covariogram_start(&model->innovations.covariogram, 2, fc_points_extent(model->points));
}

fc_status fc_starx_start(fc_pool *pool, const fc_starx_task *task, fc_starx_order order, fc_starx *model)
{
    const fc_starx_settings *s = task->settings;
    const fc_sites *stations = task->data->sites;
    const fc_index n = stations->count;
    *model = (fc_starx){stations,
                        stations->x ? fc_frame_of(stations) : (fc_frame){0},
                        .layer = s->layer,
                        .map_layer = s->map_layer,
                        .covariates = &s->covariates,
                        .order = order,
                        .innovations = {task->innovations},
                        .noise = {task->noise},
                        .steady = task->steady,
                        .initial_mean = fc_doubles(pool, n),
                        .initial_variance = fc_doubles(pool, n),
                        .first_values = task->steady ? fc_clone(pool, n, task->first) : NULL,
                        .first_position = fc_calendar_position(task->data->calendar, task->data->times.first),
                        .calendar = task->data->calendar};
    fc_starx_set_sizes(pool, model);
    FC_TRY(fc_starx_link(pool, s, task->moments.count, model));
    const double variance = median_of(pool, n, task->moments.variance);
    for (fc_index i = 0; i < n; i++) {
        model->initial_mean[i] = task->moments.count[i] > 0 ? task->moments.mean[i] : 0;
        model->initial_variance[i] = task->moments.count[i] >= 3 ? task->moments.variance[i] : variance;
        for (fc_index k = model->weights.start[i]; k < model->weights.start[i + 1]; k++)
            model->weights.value[k] = model->weights.index[k] == model->offset + i ? task->memory[i] : 0;
    }
    start_covariances(pool, task, model);
    return FC_OK;
}
