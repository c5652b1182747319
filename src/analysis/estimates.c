#include "analysis/estimates.h"
#include "base/log.h"
#include "linalg/dense.h"

fc_status fc_predictor_create(fc_pool *pool, const fc_trained *trained, const fc_panel *values, fc_index times,
                              fc_predictor *predictor)
{
    const fc_data data = fc_trained_data(trained, values, fc_range_all(times));
    double loglik;
    *predictor = (fc_predictor){pool, trained};
    return trained->plan->model->condition(pool, trained->fitted, &data, &predictor->posterior, &loglik);
}

fc_index *fc_times_of(fc_pool *pool, fc_range times)
{
    fc_index *list = FC_NEW(pool, fc_index, times.count);
    for (fc_index i = 0; i < times.count; i++)
        list[i] = times.first + i;
    return list;
}

fc_panel fc_estimates_match(fc_pool *pool, const fc_estimates *estimates, const fc_panel *record,
                            fc_index first_site)
{
    fc_panel cells = fc_panel_like(pool, &estimates->prediction.mean);
    fc_panel_fetch(pool->ctx, record, estimates->request.times[0], first_site, &cells);
    return cells;
}

static void fit_surfaces(fc_predictor *predictor, const fc_frame *frame)
{
    const fc_trained *trained = predictor->trained;
    const fc_transform *transform = &trained->transform;
    const fc_model *model = trained->plan->model;
    const fc_index n = trained->network->sites.count;
    const fc_points points = fc_points_of(predictor->pool, frame, &trained->network->sites);
    double *values = fc_doubles(predictor->pool, n);
    predictor->surfaces = FC_NEW(predictor->pool, fc_surface, transform->width);
    for (fc_index j = 0; j < transform->width; j++) {
        fc_index own = 0;
        for (int any = 0; any < 2 && own == 0;
             any++) /* interpolated coefficients count only if there are no others */
            for (fc_index i = 0, at = j; i < n; i++, at += transform->width) {
                const bool counts = (any || transform->sites.variance[at] == 0) &&
                                    (!model->maps_from || model->maps_from(trained->fitted, i));
                values[i] = !counts                               ? NAN
                            : fc_transform_is_scale(transform, j) ? log(transform->sites.value[at])
                                                                  : transform->sites.value[at];
                own += counts;
            }
        predictor->surfaces[j] = fc_surface_fit(predictor->pool, points, values, 1);
    }
}

/* The stations' coefficients, kriged. */
static fc_site_transforms target_transforms(fc_pool *pool, fc_predictor *predictor, const fc_request *request)
{
    const fc_transform *transform = &predictor->trained->transform;
    const fc_index m = request->places.count, width = transform->width;
    const fc_site_transforms at = {fc_doubles(pool, m * width), fc_doubles(pool, m * width)};
    const fc_frame frame = fc_frame_of(&predictor->trained->network->sites);
    const fc_sites targets = fc_sites_part(pool, request->targets, request->places);
    const fc_points points = fc_points_of(pool, &frame, &targets);
    double *mean = fc_doubles(pool, m), *variance = fc_doubles(pool, m);
    if (!predictor->surfaces)
        fit_surfaces(predictor, &frame);
    for (fc_index j = 0; j < width; j++) {
        fc_surface_at(pool->ctx, &predictor->surfaces[j], points, mean, variance);
        for (fc_index i = 0; fc_transform_is_scale(transform, j) && i < m; i++)
            mean[i] = exp(mean[i]);
        fc_copy_block(m, 1, mean, 1, at.value + j, width);
        fc_copy_block(m, 1, variance, 1, at.variance + j, width);
    }
    return at;
}

static void undo_transform(fc_pool *pool, fc_predictor *predictor, fc_estimates *e)
{
    const fc_trained *trained = predictor->trained;
    const fc_panel *mean = &e->prediction.mean;
    const fc_site_transforms places =
        e->request.targets ? target_transforms(pool, predictor, &e->request) : trained->transform.sites;
    const fc_index first = mean->columns.first + (e->request.targets ? 0 : e->request.places.first);
    fc_moment moment = fc_moment_create(pool, &trained->transform);
    for (int k = 0; k < FC_SUMMARY_SIZE; k++)
        e->summary[k] = fc_panel_like(pool, mean);
    for (fc_index row = 0, at = 0; row < mean->rows.count; row++) {
        fc_moment_set(&trained->transform, &trained->network->calendar,
                      e->request.times[mean->rows.first + row], &moment);
        for (fc_index j = 0; j < mean->columns.count; j++, at++) {
            const fc_summary s = fc_transform_undo(&trained->transform, &places, first + j, &moment,
                                                   mean->values[at], e->prediction.signal_variance.values[at],
                                                   e->prediction.noise_variance[mean->columns.first + j],
                                                   trained->plan->quantile);
            e->summary[FC_MEAN].values[at] = s.mean;
            e->summary[FC_SD].values[at] = s.sd;
            e->summary[FC_SIGNAL_SD].values[at] = s.signal_sd;
            e->summary[FC_LOWER].values[at] = s.lower;
            e->summary[FC_UPPER].values[at] = s.upper;
        }
    }
}

fc_status fc_predictor_stream(fc_predictor *predictor, const fc_request *request, fc_index grain,
                              fc_slab_handler *handler, void *self)
{
    const fc_context *ctx = predictor->pool->ctx;
    const fc_model *model = predictor->trained->plan->model;
    const fc_index affordable = fc_min((fc_index)FC_SLAB_VALUES * ctx->size / request->time_count,
                                       FC_SLAB_VALUES / model->values_per_place(predictor->trained->fitted));
    const fc_index width = fc_max(1, fc_max(FC_SLAB_WIDTH, affordable) / grain) * grain;
    for (fc_index done = 0; done < request->places.count; done += width) {
        FC_POOL(slab, ctx);
        fc_estimates estimates = {*request};
        estimates.request.places =
            (fc_range){request->places.first + done, fc_min(width, request->places.count - done)};
        if (done > 0)
            fc_progress(ctx, "predicting at %s: %lld of %lld done",
                        request->targets ? "map targets" : "stations", (long long)done,
                        (long long)request->places.count);
        FC_TRY(model->predict(slab, predictor->posterior, &estimates.request, &estimates.prediction));
        undo_transform(slab, predictor, &estimates);
        FC_TRY(handler(self, slab, &estimates));
    }
    return FC_OK;
}
