/* Predictions at the stations, and maps. A target's signal is the ordinary kriging λᵀx of the stations' signal
 * plus an independent residual, so its variance is λᵀ V λ plus the kriging variance, with V the stations' whole
 * covariance. */
#include "linalg/dense.h"
#include "models/fitting.h"
#include "models/starx/posterior.h"

fc_status fc_starx_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                             double *loglik)
{
    const fc_starx *model = fitted;
    assert(data->sites->count == model->points.count);
    const fc_range known = fc_range_overlap(data->times, fc_range_all(data->values->times));
    fc_starx_posterior *self = *posterior = FC_NEW(pool, fc_starx_posterior, 1);
    *self = (fc_starx_posterior){pool, model, fc_grid_create_row(pool), data->times,
                                 fc_panel_by_times(pool, known.count, model->points.count)};
    fc_panel_fetch(pool->ctx, data->values, known.first, 0, &self->record);
    FC_TRY(fc_starx_system_start(pool, self->grid, model, known, &self->system));
    self->filter = fc_wide_filter_create(pool, self->grid, model->size, &self->record);
    for (int given = 0; given < 2; given++) {
        self->mean[given] = fc_panel_by_times(pool, data->times.count, model->size);
        self->variance[given] = fc_panel_like(pool, &self->mean[given]);
    }
    const fc_deviance deviance = fc_wide_filter_run(
        self->filter, &self->system.wide, &self->mean[FC_GIVEN_EARLIER], &self->variance[FC_GIVEN_EARLIER]);
    const double found = fc_deviance_loglik(deviance);
    if (loglik)
        *loglik = found;
    if (!fc_all(pool->ctx, found > -INFINITY))
        return FC_FAIL(
            pool->ctx, FC_FAILED,
            "the filter overflows: the dynamics are explosive over a long gap, or the parameters are "
            "not valid");
    return FC_OK;
}

typedef struct {
    fc_starx_posterior *posterior;
    double *diagonal; /* of the latest covariance */
} station_recorder;

/* An fc_wide_visitor. Stores the state's mean and variances given all data. */
static bool record_stations(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                            bool changed)
{
    const station_recorder *k = self;
    if (changed)
        fc_dmatrix_diagonal(covariance, k->diagonal);
    fc_panel_set_row(&k->posterior->mean[FC_GIVEN_ALL], t, mean);
    fc_panel_set_row(&k->posterior->variance[FC_GIVEN_ALL], t, k->diagonal);
    return true;
}

static void predict_stations(fc_pool *pool, fc_starx_posterior *self, const fc_request *request,
                             fc_prediction *out)
{
    const fc_starx *model = self->model;
    assert(request->given == FC_GIVEN_EARLIER || request->given == FC_GIVEN_ALL);
    assert(fc_range_end(request->places) <= model->points.count);
    if (request->given == FC_GIVEN_ALL && !self->smoothed) {
        station_recorder recorder = {self, fc_doubles(pool, model->size)};
        fc_starx_forecast(self, record_stations, &recorder);
        fc_wide_smooth(self->filter, &self->system.wide, NULL, record_stations, &recorder);
        self->smoothed = true;
    }
    const fc_index m = request->places.count, first = model->offset + request->places.first;
    const fc_range rows = fc_range_among(self->mean->rows, request->time_count, request->times);
    out->mean = fc_panel_create(pool, request->time_count, m, rows, fc_range_all(m));
    out->signal_variance = fc_panel_like(pool, &out->mean);
    out->noise_variance = model->noise.variance + request->places.first;
    for (fc_index row = rows.first; row < fc_range_end(rows); row++) {
        fc_copy(m, fc_panel_row(&self->mean[request->given], request->times[row]) + first,
                fc_panel_row(&out->mean, row));
        for (fc_index j = 0; j < m; j++)
            fc_panel_row(&out->signal_variance, row)[j] =
                fmax(0, fc_panel_row(&self->variance[request->given], request->times[row])[first + j]);
    }
}

typedef struct {
    const fc_starx_posterior *posterior;
    const fc_request *request;
    const fc_prediction *out;
    double *weights;  /* λᵀ, targets × state */
    double *residual; /* by target: the kriging variance */
    double *variance; /* by target: λᵀ V λ plus that */
    fc_index next;    /* the index among the requested times of the one to come */
    int direction;    /* -1 in the smoother, which goes backward, and +1 in the forecast */
    bool stale;       /* V has changed since `variance` was computed */
} map_recorder;

/* An fc_wide_visitor. At a requested time, stores the targets' mean λᵀ x and their variance. */
static bool record_targets(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                           bool changed)
{
    map_recorder *w = self;
    const fc_index m = w->request->places.count, p = w->posterior->model->size;
    w->stale |= changed;
    if (t != w->request->times[w->next])
        return true;
    if (w->stale) {
        fc_dmatrix_quadratic_forms(covariance, p, m, w->weights, w->variance);
        for (fc_index j = 0; j < m; j++)
            w->variance[j] = fmax(0, w->variance[j]) + w->residual[j];
        w->stale = false;
    }
    if (fc_range_holds(w->out->mean.rows, w->next))
        fc_gemv('N', m, p, 1, w->weights, p, mean, 0, fc_panel_row(&w->out->mean, w->next));
    fc_panel_set_row(&w->out->signal_variance, w->next, w->variance);
    w->next += w->direction;
    return fc_range_holds(fc_range_all(w->request->time_count), w->next);
}

/* Sets up ordinary kriging from the stations of the mapped layer. */
static fc_status prepare_kriging(fc_starx_posterior *self)
{
    const fc_starx *model = self->model;
    fc_local count = 0;
    self->kriged_from = FC_NEW(self->pool, fc_local, model->points.count);
    for (fc_local i = 0; i < model->points.count; i++)
        if (fc_starx_is_mapped(model, i))
            self->kriged_from[count++] = i;
    if (!fc_kriging_create(self->pool, self->grid, &model->map_covariogram,
                           fc_points_take(self->pool, model->points, count, self->kriged_from), 1,
                           fc_filled(self->pool, count, 1), &self->kriging))
        return fc_blame_closest(self->pool->ctx, model->stations, "the stations cannot be kriged",
                                "A map needs stations whose series differ");
    return FC_OK;
}

/* Runs the smoother for the requested times within the record, and the forecast for those past it. A target's
 * noise variance is the mean of the mapped stations'. */
static fc_status predict_targets(fc_pool *pool, fc_starx_posterior *self, const fc_request *request,
                                 fc_prediction *out)
{
    const fc_starx *model = self->model;
    if (!self->kriged_from)
        FC_TRY(prepare_kriging(self));
    const fc_index m = request->places.count, n = self->kriging.points.count, p = model->size;
    const fc_sites targets = fc_sites_part(pool, request->targets, request->places);
    double *weights = fc_doubles(pool, n * m), noise = 0;
    map_recorder w = {self, request, out, fc_doubles(pool, m * p), fc_doubles(pool, m), fc_doubles(pool, m)};
    fc_kriging_weights(&self->kriging, fc_points_of(pool, &model->frame, &targets), fc_filled(pool, m, 1), true,
                       weights, w.residual);
    for (fc_index i = 0; i < n; i++) {
        fc_copy_block(m, 1, weights + i * m, 1, w.weights + model->offset + self->kriged_from[i], p);
        noise += model->noise.variance[self->kriged_from[i]] / (double)n;
    }
    out->mean = fc_panel_by_times(pool, request->time_count, m);
    out->signal_variance = fc_panel_like(pool, &out->mean);
    out->noise_variance = fc_filled(pool, m, noise);

    const fc_index within =
        fc_range_among(fc_range_all(self->record.times), request->time_count, request->times).count;
    w.next = within - 1;
    w.direction = -1;
    if (within > 0)
        fc_wide_smooth(self->filter, &self->system.wide, NULL, record_targets, &w);
    w.next = within;
    w.direction = +1;
    if (within < request->time_count)
        fc_starx_forecast(self, record_targets, &w);
    return FC_OK;
}

fc_status fc_starx_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction)
{
    if (request->targets)
        return predict_targets(pool, posterior, request, prediction);
    predict_stations(pool, posterior, request, prediction);
    return FC_OK;
}
