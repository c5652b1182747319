/* Predictions at stations, at targets and of averages. */
#include "linalg/dense.h"
#include "models/stkf/posterior.h"

static const fc_index SLAB_PLACES = 256;

/* As a share of the sill, for weights among stations that may coincide. */
static const double LEAST_NUGGET = 1e-10;

fc_status fc_stkf_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                            double *loglik)
{
    const fc_stkf *model = fitted;
    const bool keeps = pool->ctx == model->pool->ctx; /* the eigenvectors serve again on the same ranks */
    fc_geometry geometry = fc_stkf_geometry(model, &model->is.covariogram);
    geometry.matrix = model->matrix;
    fc_space *space =
        keeps && *model->space ? *model->space : fc_space_create(keeps ? model->pool : pool, &geometry);
    *model->space = keeps ? space : *model->space;
    const fc_law law = model->matrix ? (fc_law){model->is.ar, 1, 0, model->is.noise} : fc_stkf_law(&model->is);
    fc_stkf_posterior *self = *posterior = FC_NEW(pool, fc_stkf_posterior, 1);
    *self =
        (fc_stkf_posterior){pool, model, fc_stkf_record(pool, model, data->values, data->times), .data = *data};
    self->field = fc_posterior_create(pool, fc_separable_create(pool, self->record, space), &law, loglik);
    if (self->field && loglik && model->past.times > 0) { /* given the past */
        FC_POOL(scratch, pool->ctx);
        const fc_separable_record *past =
            fc_stkf_record(scratch, model, data->values, (fc_range){data->times.first, 0});
        *loglik -= fc_separable_loglik(fc_separable_create(scratch, past, space), &law);
    }
    return self->field ? FC_OK : fc_stkf_singular(pool->ctx, model);
}

fc_status fc_stkf_need_kriging(fc_stkf_posterior *self)
{
    const fc_stkf *model = self->model;
    fc_covariogram regular = model->is.covariogram;
    regular.value[FC_NUGGET] = fmax(regular.value[FC_NUGGET], LEAST_NUGGET * regular.value[FC_SILL]);
    if (self->kriging.precision || fc_kriging_create(self->pool, fc_grid_create(self->pool), &regular,
                                                     model->points, 0, NULL, &self->kriging))
        return FC_OK;
    return fc_stkf_singular(self->pool->ctx, model);
}

fc_status fc_stkf_need_shifted(fc_stkf_posterior *self)
{
    if (self->shifted)
        return FC_OK;
    fc_stkf *other = FC_NEW(self->pool, fc_stkf, 1);
    void *posterior;
    *other = *self->model;
    other->mean += other->mean_error;
    other->start.mean = other->shifted_start;
    FC_TRY(fc_stkf_condition(self->pool, other, &self->data, &posterior, NULL));
    self->shifted = ((fc_stkf_posterior *)posterior)->field;
    return FC_OK;
}

/* Of the innovations of some targets with those of the stations. */
static double *covariances(fc_pool *pool, const fc_stkf *model, fc_points targets, bool strangers)
{
    const fc_index n = model->points.count;
    const double nugget = model->is.covariogram.value[FC_NUGGET];
    double *cross = fc_doubles(pool, targets.count * n);
    fc_covariogram_shared(pool->ctx, &model->is.covariogram, targets, model->points, cross);
    for (fc_index j = 0; nugget > 0 && !strangers && j < targets.count; j++) {
        const fc_index station = fc_points_only_one_at(model->points, targets.at[j]);
        if (station >= 0)
            cross[j * n + station] += nugget;
    }
    return cross;
}

/* Under an empirical Q a place is still the covariogram's kriging of the stations, plus what that leaves. */
static fc_status adapt(fc_stkf_posterior *self, fc_index m, double *cross, double *variance)
{
    FC_POOL(scratch, self->pool->ctx);
    const fc_index n = self->model->points.count;
    if (!self->model->matrix)
        return FC_OK;
    FC_TRY(fc_stkf_need_kriging(self));
    double *turned = fc_doubles(scratch, n * m), *solved = fc_doubles(scratch, n * m), *weights = turned;
    fc_transpose(m, n, cross, turned);
    fc_kriging_solve(&self->kriging, m, turned, NULL, solved, variance);
    fc_transpose(n, m, solved, weights);
    fc_mul("NN", m, n, n, 1, weights, self->model->matrix, 0, cross);
    for (fc_index j = 0; j < m; j++)
        variance[j] += fc_dot(n, weights + j * n, cross + j * n);
    return FC_OK;
}

/* Adds the mean and, where the time's own values do not give the trend, what the fit window says of it. */
static void complete(const fc_stkf_posterior *self, const fc_places *places, const fc_query *query,
                     const fc_prediction *out)
{
    FC_POOL(scratch, self->pool->ctx);
    const fc_stkf *model = self->model;
    const fc_index count = places->which.count, q = model->trend.size;
    const double own = model->is.covariogram.value[FC_SILL] + model->is.covariogram.value[FC_NUGGET];
    double *level = fc_doubles(scratch, count), *spread = fc_doubles(scratch, count);
    fc_gemv('N', count, q, 1, places->trend, q, model->trend_mean, 0, level);
    fc_quadratic_forms(count, q, places->trend, model->trend_covariance, q, fc_doubles(scratch, count * q),
                       spread);
    for (fc_index e = out->mean.rows.first; e < fc_range_end(out->mean.rows); e++) {
        double *mean = fc_panel_row(&out->mean, e), *variance = fc_panel_row(&out->signal_variance, e);
        const bool blind = query->ahead || !fc_separable_record_seen(self->record, query->times[e]);
        for (fc_index j = 0, place = places->paired ? e : 0; j < out->mean.sites; j++, place++) {
            const bool undetermined = isnan(variance[j]);
            mean[j] = model->mean + (undetermined ? 0 : mean[j]) + (blind || undetermined ? level[place] : 0);
            variance[j] = (undetermined ? own : variance[j]) + (blind || undetermined ? spread[place] : 0);
        }
    }
}

/* Predictions are linear in the mean, so its error adds the square of what a shift by that error changes. `totals` are the
 * sums of the places' weights, or NULL for ones. */
static fc_status add_mean_error(fc_stkf_posterior *self, const fc_places *places, fc_query query,
                                const double *totals, const fc_prediction *out)
{
    FC_POOL(scratch, self->pool->ctx);
    const double error = self->model->mean_error;
    FC_TRY(fc_stkf_need_shifted(self));
    const fc_panel mean = fc_panel_like(scratch, &out->mean), unused = fc_panel_like(scratch, &out->mean);
    query.means_only = true;
    if (!fc_posterior_predict(self->shifted, places, &query, &mean, &unused))
        return fc_stkf_singular(scratch->ctx, self->model);
    for (fc_index at = 0; at < fc_panel_size(&mean); at++) {
        const double change =
            mean.values[at] - out->mean.values[at] + error * (totals ? totals[mean.rows.first + at] : 1);
        out->signal_variance.values[at] += out->signal_variance.values[at] > 0 ? change * change : 0;
    }
    return FC_OK;
}

static fc_status answer(fc_pool *pool, fc_stkf_posterior *self, const fc_places *places, const double *totals,
                        const fc_request *request, fc_prediction *out)
{
    fc_index *times = FC_NEW(pool, fc_index, request->time_count);
    for (fc_index e = 0; e < request->time_count; e++)
        times[e] = self->model->past.times + request->times[e];
    const fc_query query = {request->given == FC_GIVEN_EARLIER, request->means_only, request->time_count,
                            times};
    out->mean = fc_panel_by_times(pool, request->time_count, places->paired ? 1 : places->which.count);
    out->signal_variance = fc_panel_like(pool, &out->mean);
    out->noise_variance = fc_filled(pool, out->mean.sites, self->model->is.noise);
    if (!(request->given == FC_GIVEN_OTHERS
              ? fc_posterior_leave_out(self->field, places->which, &query, &out->mean, &out->signal_variance)
              : fc_posterior_predict(self->field, places, &query, &out->mean, &out->signal_variance)))
        return fc_stkf_singular(pool->ctx, self->model);
    if (self->model->mean_error > 0 && request->given == FC_GIVEN_ALL && !request->means_only &&
        (request->targets || !request->left_out))
        FC_TRY(add_mean_error(self, places, query, totals, out));
    complete(self, places, &query, out);
    return FC_OK;
}

/* Of some of a request's targets. */
static fc_status describe_targets(fc_pool *pool, const fc_stkf *model, const fc_request *request,
                                  fc_range which, double **cross, double **trend)
{
    const fc_sites part = fc_sites_part(pool, request->targets, which);
    *cross = covariances(pool, model, fc_points_of(pool, &model->trend.frame, &part), request->left_out);
    *trend = NULL;
    return model->trend.size > 0 ? fc_trend_at(pool, &model->trend, &part, trend) : FC_OK;
}

fc_status fc_stkf_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction)
{
    FC_POOL(scratch, pool->ctx);
    fc_stkf_posterior *self = posterior;
    const fc_stkf *model = self->model;
    const fc_index m = request->places.count, q = model->trend.size;
    if (!request->targets)
        return answer(
            pool, self,
            &(fc_places){request->places, .trend = q ? model->trend_fields + request->places.first * q : NULL},
            NULL, request, prediction);
    double *cross, *trend,
        *variance = fc_filled(scratch, m,
                              model->is.covariogram.value[FC_SILL] + model->is.covariogram.value[FC_NUGGET]);
    FC_TRY(describe_targets(scratch, model, request, request->places, &cross, &trend));
    FC_TRY(adapt(self, m, cross, variance));
    return answer(pool, self, &(fc_places){fc_range_all(m), cross, variance, trend}, NULL, request, prediction);
}

fc_status fc_stkf_average(void *posterior, const fc_request *request, const double *weights, double *variance)
{
    fc_stkf_posterior *self = posterior;
    const fc_stkf *model = self->model;
    const fc_context *ctx = self->pool->ctx;
    FC_POOL(pool, ctx);
    const fc_index m = request->targets->count, n = model->points.count, q = model->trend.size,
                   T = request->time_count;
    double *cross = fc_doubles(pool, T * n), *trend = fc_doubles(pool, T * q), *own = fc_doubles(pool, T);
    for (fc_index first = 0; first < m; first += SLAB_PLACES) {
        FC_POOL(scratch, ctx);
        const fc_range slab = {first, fc_min(SLAB_PLACES, m - first)};
        double *each, *fields;
        FC_TRY(describe_targets(scratch, model, request, slab, &each, &fields));
        fc_gemm("NN", T, n, slab.count, 1, weights + first, m, each, n, 1, cross, n);
        fc_gemm("NN", T, q, slab.count, 1, weights + first, m, fields, q, 1, trend, q);
    }
    fc_covariogram_of_sums(ctx, &model->is.covariogram,
                           fc_points_of(pool, &model->trend.frame, request->targets), T, weights, own);
    FC_TRY(adapt(self, T, cross, own));
    double *totals = fc_doubles(pool, T);
    fc_gemv('N', T, m, 1, weights, m, fc_filled(pool, m, 1), 0, totals);
    fc_prediction out;
    FC_TRY(answer(pool, self, &(fc_places){fc_range_all(T), cross, own, trend, true}, totals, request, &out));
    fc_copy(out.mean.rows.count, out.signal_variance.values, variance + out.mean.rows.first);
    fc_share_rows(ctx, T, 1, variance);
    return FC_OK;
}

bool fc_stkf_leaves_out(void *posterior)
{
    return fc_posterior_leaves_out(((fc_stkf_posterior *)posterior)->field);
}
