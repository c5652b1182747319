/* Simulated measurements at the stations. A conditional draw is a free one, x, corrected by what the record says
 * that x's own values at the same cells do not (Durbin & Koopman 2002): x + E[. | record] - E[. | x at those cells]. */
#include "analysis/estimates.h"
#include "analysis/products.h"
#include "analysis/synthetic.h"
#include "base/log.h"
#include "linalg/dense.h"

static const char *const PATH = "/simulate/values";

/* The check of a free series leaves out its first steps, at most this many, which remember the initial state. */
static const fc_index BURN_IN = 100;

typedef struct {
    fc_panel *total; /* by sites */
    double sign;
} accumulator;

static fc_status add_slab(void *self, fc_pool *pool, const fc_estimates *estimates)
{
    const accumulator *a = self;
    const fc_range places = estimates->request.places, columns = fc_range_overlap(a->total->columns, places);
    fc_panel part = fc_panel_create(pool, a->total->times, a->total->sites, a->total->rows, columns);
    fc_panel_fetch(pool->ctx, &estimates->prediction.mean, 0, -places.first, &part);
    for (fc_index t = 0; columns.count > 0 && t < part.times; t++)
        fc_axpy(columns.count, a->sign, fc_panel_row(&part, t),
                fc_panel_row(a->total, t) + columns.first - a->total->columns.first);
    return FC_OK;
}

/* total += sign × the signal's mean given `values`. */
static fc_status add_smoothed(const fc_context *ctx, const fc_trained *trained, const fc_panel *values,
                              double sign, fc_panel *total)
{
    FC_POOL(scratch, ctx);
    const fc_request request = {FC_GIVEN_ALL, NULL, fc_range_all(total->sites), total->times,
                                fc_times_of(scratch, fc_range_all(total->times))};
    fc_predictor predictor;
    FC_TRY(fc_predictor_create(scratch, trained, values, fc_max(total->times, values->times), &predictor));
    return fc_predictor_stream(&predictor, &request, 1, add_slab, &(accumulator){total, sign});
}

/* `expected` is the mean given the record. */
static fc_status condition(fc_pool *pool, const fc_trained *trained, const fc_panel *free,
                           const fc_panel *expected, fc_panel *draw)
{
    const fc_panel *record = &trained->values;
    fc_panel twin = fc_panel_like(pool, record);
    fc_panel_fetch(pool->ctx, free, 0, 0, &twin);
    for (fc_index at = 0; at < fc_panel_size(record); at++)
        twin.values[at] = isnan(record->values[at]) ? NAN : twin.values[at];
    FC_TRY(add_smoothed(pool->ctx, trained, &twin, -1, draw));
    fc_axpy(fc_panel_size(draw), 1, expected->values, draw->values);
    for (fc_index at = 0; at < fc_min(fc_panel_size(record), fc_panel_size(draw)); at++)
        draw->values[at] = isnan(record->values[at]) ? draw->values[at] : record->values[at];
    return FC_OK;
}

static void undo_transform(fc_pool *pool, const fc_trained *trained, fc_panel *draw)
{
    const fc_transform *transform = &trained->transform;
    fc_moment moment = fc_moment_create(pool, transform);
    for (fc_index t = 0; t < draw->times; t++) {
        double *row = fc_panel_row(draw, t);
        fc_moment_set(transform, &trained->network->calendar, t, &moment);
        for (fc_index i = 0; i < draw->columns.count; i++) /* an interval of no width is the value itself */
            row[i] = fc_transform_undo(transform, &transform->sites, draw->columns.first + i, &moment, row[i],
                                       0, 0, 0)
                         .lower;
    }
}

fc_status fc_write_simulation(fc_pool *pool, const fc_trained *trained, fc_output *out)
{
    const fc_plan *plan = trained->plan;
    const fc_network *network = trained->network;
    const fc_index n = network->sites.count, steps = plan->simulated_steps;
    if (steps == 0)
        return FC_OK;
    FC_POOL(scratch, pool->ctx);
    fc_output_counter(out, "/simulate/realization", plan->realizations, 1);
    fc_calendar_write(&network->calendar, out, scratch, "/simulate/time", NULL, fc_range_all(steps), NULL);
    fc_sites_write(&network->sites, out, scratch, "/simulate", "site", false);
    fc_output_count(out, "/simulate", "conditional", plan->conditional);
    FC_TRY(fc_output_define(out, PATH, "realization,time,site", "simulated measurement"));
    fc_network_label(network, out, PATH);

    fc_panel expected = fc_panel_by_sites(scratch, plan->conditional ? steps : 0, n);
    if (plan->conditional)
        FC_TRY(add_smoothed(pool->ctx, trained, &trained->values, 1, &expected));
    fc_signature record = fc_signature_create(scratch, &network->sites),
                 simulated = fc_signature_create(scratch, &network->sites);
    fc_signature_add(pool->ctx, &record, &trained->values, plan->fit_times);
    for (fc_index r = 0; r < plan->realizations; r++) {
        FC_POOL(one, pool->ctx);
        fc_panel free, draw = fc_panel_by_sites(one, steps, n);
        fc_progress(pool->ctx, "realization %lld of %lld", (long long)r + 1, (long long)plan->realizations);
        FC_TRY(plan->model->simulate(one, trained->fitted, (fc_stream){plan->seed, (uint64_t)r, 0},
                                     fc_max(steps, plan->conditional ? network->calendar.count : 0), &free));
        fc_panel_fetch(pool->ctx, &free, 0, 0, &draw);
        if (plan->conditional)
            FC_TRY(condition(one, trained, &free, &expected, &draw));
        const fc_index skipped = plan->conditional ? 0 : fc_min(BURN_IN, steps / 10);
        fc_signature_add(pool->ctx, &simulated, &draw, (fc_range){skipped, steps - skipped});
        undo_transform(one, trained, &draw);
        FC_TRY(fc_output_write(out, PATH, r, 0, &draw));
    }
    fc_say(pool->ctx, "simulation  %lld %s realizations of %lld steps", (long long)plan->realizations,
           plan->conditional ? "conditional" : "free", (long long)steps);
    fc_signature_compare(&record, &simulated, out, scratch);
    return FC_OK;
}
