/* The prediction groups. Each carries its own axes, so that it opens on its own with dates and names. */
#include "analysis/products.h"
#include "analysis/scores.h"
#include "analysis/update/update.h"
#include "base/log.h"

static const char *const NAMES[FC_SUMMARY_SIZE] = {"mean", "sd", "signal_sd", "lower", "upper", "exceedance"};

typedef struct {
    const fc_trained *trained;
    fc_output *out;
    const char *path;
    const fc_tally *tally; /* with the next two, or NULL */
    const fc_residuals *residuals;
    fc_ahead *recent;
    fc_index first_row; /* of the request in hand */
} product;

const char *fc_write_times(fc_pool *pool, const fc_trained *trained, const char *group, fc_index count,
                           const fc_index *times, fc_output *out)
{
    const bool ahead = times[0] >= trained->network->calendar.count;
    if (ahead)
        fc_output_counter(out, fc_format(pool, "%s/lead", group), count, 1);
    fc_calendar_write(&trained->network->calendar, out, pool, fc_format(pool, "%s/time", group),
                      ahead ? "lead" : NULL, fc_range_all(count), times);
    fc_output_real(out, group, "level", trained->plan->level);
    if (!isnan(trained->plan->threshold))
        fc_output_real(out, group, "threshold", trained->plan->threshold);
    return ahead ? "lead" : "time";
}

const char *fc_write_places(fc_pool *pool, const fc_trained *trained, const char *group, bool on_map,
                            fc_output *out)
{
    const fc_map_plan *map = &trained->plan->map;
    if (on_map && map->raster) {
        fc_raster_write(map->raster, out, pool, group);
        return "y,x";
    }
    fc_sites_write(on_map ? map->places : &trained->network->sites, out, pool, group,
                   on_map ? "target" : "site", false);
    return on_map ? "target" : "site";
}

void fc_mask_map(const fc_map_plan *map, fc_index first, const fc_panel *panel)
{
    for (fc_index at = 0; map->inside && at < fc_panel_size(panel); at++)
        if (!map->inside[first + panel->columns.first + at % panel->columns.count])
            panel->values[at] = NAN;
}

static fc_status define_group(fc_pool *pool, const product *g, const fc_request *request)
{
    const fc_plan *plan = g->trained->plan;
    const fc_network *network = g->trained->network;
    const bool ahead = request->times[0] >= network->calendar.count,
               gridded = request->targets && plan->map.raster;
    const char *const meanings[] = {"expected value",
                                    "standard deviation of a new measurement",
                                    "standard deviation without measurement error",
                                    "lower end of the interval for a new measurement",
                                    "upper end of the interval for a new measurement",
                                    "probability that a new measurement is above the threshold"};
    const char *times = fc_write_times(pool, g->trained, g->path, request->time_count, request->times, g->out);
    const char *dimensions = fc_format(
        pool, "%s,%s", times, fc_write_places(pool, g->trained, g->path, request->targets != NULL, g->out));
    const char *positions = gridded ? "" : fc_sites_coordinates(&network->sites);
    const char *coordinates =
        fc_format(pool, "%s%s%s", ahead ? "time" : "", ahead && *positions ? " " : "", positions);
    for (int k = 0; k < fc_summary_size(plan); k++) {
        const char *path = fc_format(pool, "%s/%s", g->path, NAMES[k]);
        FC_TRY(fc_output_define(g->out, path, dimensions, meanings[k]));
        if (*coordinates)
            fc_output_text(g->out, path, "coordinates", coordinates);
        if (network->units && k != FC_EXCEEDANCE)
            fc_output_text(g->out, path, "units", network->units);
        if (gridded && network->sites.geographic)
            fc_output_text(g->out, path, "grid_mapping", "crs");
    }
    return FC_OK;
}

static fc_status take_slab(void *self, fc_pool *pool, const fc_estimates *estimates)
{
    const product *g = self;
    const fc_index first = estimates->request.places.first;
    for (int k = 0; k < fc_summary_size(g->trained->plan); k++) {
        const fc_panel *panel = &estimates->summary[k];
        if (estimates->request.targets)
            fc_mask_map(&g->trained->plan->map, first, panel);
        FC_TRY(fc_output_write_from(g->out, fc_format(pool, "%s/%s", g->path, NAMES[k]), -1, g->first_row,
                                    first, panel));
    }
    if (g->tally) {
        const fc_panel measured = fc_estimates_match(pool, estimates, &g->trained->network->values, first);
        fc_tally_add(g->tally, estimates, &measured, g->trained->plan->score_times, NULL);
        fc_residuals_add(pool, g->residuals, estimates, &g->trained->values);
        return fc_ahead_take(g->recent, pool, estimates);
    }
    return FC_OK;
}

static fc_status write_group(fc_predictor *predictor, product g, fc_given given, bool on_map,
                             fc_index time_count, const fc_index *times)
{
    FC_POOL(scratch, predictor->pool->ctx);
    const fc_map_plan *map = &g.trained->plan->map;
    const fc_sites *places = on_map ? map->places : &g.trained->network->sites;
    if (!places || time_count == 0)
        return FC_OK;
    fc_request request = {given, on_map ? places : NULL, fc_range_all(places->count), time_count, times};
    FC_TRY(define_group(scratch, &g, &request));
    const fc_model *model = g.trained->plan->model;
    const fc_index height = on_map && model->shortcuts.times_per_map
                                ? model->shortcuts.times_per_map(predictor->posterior)
                                : time_count;
    for (; g.first_row < time_count; g.first_row += height) {
        request.times = times + g.first_row;
        request.time_count = fc_min(height, time_count - g.first_row);
        FC_TRY(fc_predictor_stream(predictor, &request, on_map && map->raster ? map->raster->shape[0] : 1,
                                   take_slab, &g));
    }
    return FC_OK;
}

static void write_scores(fc_pool *pool, const fc_trained *trained, const fc_tally *tally, fc_output *out)
{
    const fc_plan *plan = trained->plan;
    const fc_calendar *calendar = &trained->network->calendar;
    const char *from = fc_calendar_label(pool, calendar, plan->score_times.first);
    const char *to = fc_calendar_label(pool, calendar, fc_range_end(plan->score_times) - 1);
    const bool held_out =
        !plan->load && !trained->own_years && fc_range_overlap(plan->score_times, plan->fit_times).count == 0;
    fc_tally persistence, climatology;
    fc_tally_finish(pool->ctx, tally);
    fc_output_text(out, "/scores", "from", from);
    fc_output_text(out, "/scores", "to", to);
    fc_output_count(out, "/scores", "held_out", held_out);
    fc_say(pool->ctx, "scores      %s to %s, %s; intervals of %g%%", from, to,
           held_out     ? "held out of the fit"
           : plan->load ? "with a loaded model"
                        : "not held out of the fit",
           100 * plan->level);
    fc_say(pool->ctx, "  one step     %s", fc_tally_write(tally, "onestep", out, pool));
    if (trained->earlier) /* the baselines need the record */
        return;
    fc_tally_baselines(pool, plan, trained->network, &persistence, &climatology);
    fc_say(pool->ctx, "  persistence  %s", fc_tally_write(&persistence, "persistence", out, pool));
    fc_say(pool->ctx, "  climatology  %s", fc_tally_write(&climatology, "climatology", out, pool));
    if (!held_out && !plan->load && !trained->own_years && fc_params_text(plan->params, "validate.from"))
        fc_warn(pool->ctx, "the scored times overlap the fit window, which flatters the model. Set fit.to "
                           "before validate.from");
}

fc_status fc_write_predictions(fc_pool *pool, const fc_trained *trained, fc_output *out)
{
    FC_POOL(scratch, pool->ctx);
    const fc_plan *plan = trained->plan;
    const fc_index n = trained->network->sites.count, T = trained->network->calendar.count,
                   leads = plan->forecast_steps;
    const fc_index *times = fc_range_list(scratch, fc_range_all(T + leads));
    const fc_tally tally = fc_tally_create(scratch, n, true);
    const fc_residuals residuals = fc_residuals_create(scratch, n);
    fc_ahead recent = fc_ahead_create(scratch, fc_remembered_times(trained), n);
    fc_predictor p;
    FC_TRY(fc_predictor_create(scratch, trained, &trained->values, T + leads, &p));
    FC_TRY(write_group(&p, (product){trained, out, "/onestep", &tally, &residuals, &recent}, FC_GIVEN_EARLIER,
                       false, T, times));
    FC_TRY(write_group(&p, (product){trained, out, "/smooth"}, FC_GIVEN_ALL, false, T, times));
    FC_TRY(write_group(&p, (product){trained, out, "/map"}, FC_GIVEN_ALL, true, plan->map.time_count,
                       plan->map.times));
    FC_TRY(write_group(&p, (product){trained, out, "/forecast"}, FC_GIVEN_ALL, false, leads, times + T));
    FC_TRY(write_group(&p, (product){trained, out, "/forecast/map"}, FC_GIVEN_ALL, true, leads, times + T));
    if (plan->model->save_posterior)
        FC_TRY(plan->model->save_posterior(p.posterior, T, out, scratch));
    if (plan->map.places)
        fc_say(pool->ctx, "map         %lld places x %lld times", (long long)plan->map.places->count,
               (long long)plan->map.time_count);
    if (p.targets.trained && !isnan(p.targets.power)) {
        fc_say(pool->ctx, "            with sd = %.4g mean^%.4g", p.targets.factor, p.targets.power);
        fc_output_real(out, "/map", "sd_factor", p.targets.factor);
        fc_output_real(out, "/map", "sd_power", p.targets.power);
    }
    FC_TRY(fc_write_basins(&p, "/basin", plan->map.time_count, plan->map.times, out));
    FC_TRY(fc_write_basins(&p, "/forecast/basin", leads, times + T, out));
    if (leads > 0)
        fc_say(pool->ctx, "forecast    %lld steps, to %s", (long long)leads,
               fc_calendar_label(scratch, &trained->network->calendar, T + leads - 1));
    fc_residuals_write(&residuals, out, scratch);
    write_scores(scratch, trained, &tally, out);
    return fc_write_state(&p, &recent, out);
}
