/* Simulated measurements at the stations, and the signal on the map. A conditional draw is a free one, x, corrected by what the
 * record says that x's own values at the same cells do not (Durbin & Koopman 2002): x + E[. | record] - E[. | x at those cells].
 * Where a model adapts, x's errors are first scaled to the standard deviations that the record gives. */
#include "analysis/products.h"
#include "analysis/synthetic.h"
#include "base/log.h"
#include "linalg/dense.h"

/* The check of a free series leaves out its first steps, at most this many, which remember the initial state. */
static const fc_index BURN_IN = 100;

/* The stations, or the map. Panels are by sites. */
typedef struct {
    const char *path;
    fc_request request;
    fc_panel expected, variance; /* given the record; the latter only unless the request is for means alone */
    fc_site_transforms transforms;
} scene;

static void copy_slab(fc_pool *pool, const fc_panel *slab, fc_range places, const fc_panel *whole)
{
    const fc_range columns = fc_range_overlap(whole->columns, places);
    fc_panel part = fc_panel_create(pool, whole->times, whole->sites, whole->rows, columns);
    fc_panel_fetch(pool->ctx, slab, 0, -places.first, &part);
    for (fc_index t = 0; columns.count > 0 && t < part.times; t++)
        fc_copy(columns.count, fc_panel_row(&part, t),
                fc_panel_row(whole, t) + columns.first - whole->columns.first);
}

static fc_status take_slab(void *self, fc_pool *pool, const fc_estimates *estimates)
{
    const scene *s = self;
    copy_slab(pool, &estimates->prediction.mean, estimates->request.places, &s->expected);
    if (!s->request.means_only)
        copy_slab(pool, &estimates->prediction.signal_variance, estimates->request.places, &s->variance);
    return FC_OK;
}

static fc_status expect(fc_pool *pool, fc_predictor *predictor, scene *s)
{
    const fc_request *r = &s->request;
    s->expected = fc_panel_by_sites(pool, r->time_count, r->places.count);
    if (!r->means_only)
        s->variance = fc_panel_like(pool, &s->expected);
    return fc_predictor_stream(predictor, r, 1, take_slab, s);
}

static fc_status set_scene(fc_pool *pool, fc_predictor *predictor, scene *s, fc_output *out)
{
    const fc_trained *trained = predictor->trained;
    const fc_request *r = &s->request;
    const char *group = r->targets ? "/simulate/map" : "/simulate";
    s->path = fc_format(pool, "%s/values", group);
    fc_output_counter(out, fc_format(pool, "%s/realization", group), trained->plan->realizations, 1);
    fc_calendar_write(&trained->network->calendar, out, pool, fc_format(pool, "%s/time", group), NULL,
                      fc_range_all(r->time_count), r->times);
    FC_TRY(fc_output_define(
        out, s->path,
        fc_format(pool, "realization,time,%s", fc_write_places(pool, trained, group, r->targets != NULL, out)),
        r->targets ? "simulated signal" : "simulated measurement"));
    if (!r->targets || !trained->plan->map.raster)
        fc_network_label(trained->network, out, s->path);
    else if (trained->network->units)
        fc_output_text(out, s->path, "units", trained->network->units);
    s->transforms = trained->transform.sites;
    if (r->targets) {
        FC_TRY(fc_predictor_need_targets(predictor));
        s->transforms = fc_targets_at(pool, &predictor->targets, r->targets);
    }
    s->transforms.variance = fc_doubles(pool, r->places.count * trained->transform.width);
    return trained->plan->conditional ? expect(pool, predictor, s) : FC_OK;
}

/* The map at its times and those of the forecast. */
static fc_request map_request(fc_pool *pool, const fc_plan *plan)
{
    const fc_index T = plan->scope.calendar->count, count = plan->map.time_count + plan->forecast_steps;
    fc_index *times = FC_NEW(pool, fc_index, count);
    for (fc_index i = 0; i < count; i++)
        times[i] = i < plan->map.time_count ? plan->map.times[i] : T + i - plan->map.time_count;
    return (fc_request){FC_GIVEN_ALL, plan->map.places, fc_range_all(plan->map.places->count), count, times,
                        true};
}

static fc_status condition(const fc_predictor *given, const fc_panel *free, fc_index times, fc_index count,
                           const scene *scenes, fc_panel *draws)
{
    FC_POOL(scratch, given->pool->ctx);
    const fc_panel *record = &given->trained->values;
    fc_panel twin = fc_panel_like(scratch, record);
    fc_predictor predictor;
    fc_panel_fetch(scratch->ctx, free, 0, 0, &twin);
    for (fc_index at = 0; at < fc_panel_size(record); at++)
        twin.values[at] = isnan(record->values[at]) ? NAN : twin.values[at];
    FC_TRY(fc_predictor_create(scratch, given->trained, &twin, times, &predictor));
    for (fc_index k = 0; k < count; k++) {
        scene own = scenes[k];
        FC_TRY(expect(scratch, &predictor, &own));
        for (fc_index at = 0; at < fc_panel_size(&draws[k]); at++) {
            double error = draws[k].values[at] - own.expected.values[at];
            if (!own.request.means_only && own.variance.values[at] > 0)
                error *= sqrt(scenes[k].variance.values[at] / own.variance.values[at]);
            draws[k].values[at] = scenes[k].expected.values[at] + error;
        }
    }
    for (fc_index at = 0; at < fc_min(fc_panel_size(record), fc_panel_size(draws)); at++)
        draws->values[at] = isnan(record->values[at]) ? draws->values[at] : record->values[at];
    return FC_OK;
}

/* An interval of no width is the value itself. */
static void undo_transform(fc_pool *pool, const fc_trained *trained, const scene *s, fc_panel *draw)
{
    const fc_transform *transform = &trained->transform;
    fc_moment moment = fc_moment_create(pool, transform);
    for (fc_index e = 0; e < draw->times; e++) {
        double *row = fc_panel_row(draw, e);
        fc_moment_set(transform, &trained->network->calendar, s->request.times[e], &moment);
        for (fc_index i = 0; i < draw->columns.count; i++)
            row[i] =
                fc_transform_undo(transform, &s->transforms, draw->columns.first + i, &moment, row[i], 0, 0, 0)
                    .lower;
    }
    if (s->request.targets)
        fc_mask_map(&trained->plan->map, 0, draw);
}

fc_status fc_write_simulation(fc_pool *pool, const fc_trained *trained, fc_output *out)
{
    const fc_plan *plan = trained->plan;
    const fc_network *network = trained->network;
    const fc_index n = network->sites.count, steps = plan->simulated_steps, count = 1 + plan->scope.draws_map;
    if (steps == 0)
        return FC_OK;
    FC_POOL(scratch, pool->ctx);
    const bool given = plan->conditional || plan->scope.draws_map;
    const fc_index times =
        fc_max(steps, given ? network->calendar.count + plan->scope.draws_map * plan->forecast_steps : 0);
    scene scenes[2] = {
        {.request = {FC_GIVEN_ALL, NULL, fc_range_all(n), steps, fc_range_list(scratch, fc_range_all(steps)),
                     !plan->model->simulation.adapts}}};
    if (plan->scope.draws_map)
        scenes[1].request = map_request(scratch, plan);
    fc_predictor predictor = {scratch, trained};
    if (given)
        FC_TRY(fc_predictor_create(scratch, trained, &trained->values, times, &predictor));
    for (fc_index k = 0; k < count; k++)
        FC_TRY(set_scene(scratch, &predictor, &scenes[k], out));
    fc_output_count(out, "/simulate", "conditional", plan->conditional);

    fc_signature record = fc_signature_create(scratch, &network->sites),
                 simulated = fc_signature_create(scratch, &network->sites);
    fc_signature_add(pool->ctx, &record, &trained->values, plan->fit_times);
    for (fc_index r = 0; r < plan->realizations; r++) {
        FC_POOL(one, pool->ctx);
        const fc_stream stream = {plan->seed, (uint64_t)r, 0};
        fc_panel free[2], draws[2];
        fc_progress(pool->ctx, "realization %lld of %lld", (long long)r + 1, (long long)plan->realizations);
        FC_TRY(plan->model->simulation.at_stations(one, trained->fitted, stream, times, &free[0]));
        if (count > 1)
            FC_TRY(
                plan->model->simulation.on_map(one, predictor.posterior, stream, &scenes[1].request, &free[1]));
        for (fc_index k = 0; k < count; k++) {
            draws[k] = fc_panel_by_sites(one, scenes[k].request.time_count, scenes[k].request.places.count);
            fc_panel_fetch(pool->ctx, &free[k], 0, 0, &draws[k]);
        }
        if (plan->conditional)
            FC_TRY(condition(&predictor, &free[0], times, count, scenes, draws));
        const fc_index skipped = plan->conditional ? 0 : fc_min(BURN_IN, steps / 10);
        fc_signature_add(pool->ctx, &simulated, &draws[0], (fc_range){skipped, steps - skipped});
        for (fc_index k = 0; k < count; k++) {
            undo_transform(one, trained, &scenes[k], &draws[k]);
            FC_TRY(fc_output_write(out, scenes[k].path, r, 0, &draws[k]));
        }
    }
    fc_say(pool->ctx, "simulation  %lld %s realizations of %lld steps%s", (long long)plan->realizations,
           plan->conditional ? "conditional" : "free", (long long)steps, count > 1 ? ", and of the map" : "");
    fc_signature_compare(&record, &simulated, out, scratch);
    return FC_OK;
}
