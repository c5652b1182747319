#include "analysis/plan.h"
#include "analysis/estimates.h"
#include "base/log.h"
#include "models/abilities.h"
#include "models/tiles/tiles.h"
#include "readers/times.h"
#include <gsl/gsl_cdf.h>

static fc_status plan_validation(const fc_params *params, const fc_network *network, fc_plan *plan)
{
    const fc_index n = network->sites.count, folds = fc_params_integer(params, "validate.folds");
    FC_TRY(fc_calendar_window(&network->calendar, params, "validate.from", "validate.to", &plan->score_times));
    const fc_index after_fit = fc_range_end(plan->fit_times), end = fc_range_end(plan->score_times);
    if (!fc_params_text(params, "validate.from") && after_fit < end)
        plan->score_times = (fc_range){after_fit, end - after_fit};
    if (fc_params_choice(params, "validate.leave_out") == 0)
        return FC_OK;
    if (n < 2)
        return FC_REJECT(params, "validate.leave_out", "needs two sites or more");
    plan->folds = folds < 0 ? n : fc_min(folds, n);
    plan->refit = fc_params_flag(params, "validate.refit") && !plan->load;
    return FC_OK;
}

/* No error, so that one --set can switch off a whole product. */
static void warn_of_idle_keys(const fc_context *ctx, const fc_plan *plan)
{
    const bool map = plan->map.places, simulation = plan->simulated_steps > 0;
    const struct {
        const char *key, *needs;
        bool used;
    } keys[] = {{"map.bounds", "map.grid", map},
                {"map.mask", "map.grid or map.sites", map},
                {"map.times", "map.grid or map.sites", map},
                {"map.basins", "map.grid or map.sites", map},
                {"map.mean", "map.grid or map.sites", map || plan->refit},
                {"map.sd", "map.grid or map.sites", map || plan->refit},
                {"simulate.map", "simulate.steps, and map.grid or map.sites", plan->scope.draws_map},
                {"validate.folds", "validate.leave_out", plan->folds > 0},
                {"validate.refit", "validate.leave_out", plan->folds > 0},
                {"simulate.realizations", "simulate.steps", simulation},
                {"simulate.seed", "simulate.steps", simulation}};
    for (fc_index k = 0; k < FC_COUNT(keys); k++)
        if (!keys[k].used && fc_params_changed(plan->params, keys[k].key))
            fc_warn(ctx, "%s does nothing without %s", keys[k].key, keys[k].needs);
}

static fc_status check_abilities(const fc_context *ctx, const fc_plan *plan)
{
    const fc_params *params = plan->params;
    if (plan->map.places)
        FC_TRY(fc_model_require(params, plan->map.raster ? "map.grid" : "map.sites", plan->model, FC_CAN_MAP));
    if (plan->refit)
        FC_TRY(fc_model_require(params, "validate.leave_out", plan->model, FC_CAN_MAP));
    if (plan->map.basin_count > 0)
        FC_TRY(fc_model_require(params, "map.basins", plan->model, FC_CAN_AVERAGE));
    if (plan->simulated_steps > 0)
        FC_TRY(fc_model_require(params, plan->conditional ? "simulate.conditional" : "simulate.steps",
                                plan->model, FC_CAN_SIMULATE));
    if (plan->scope.draws_map)
        FC_TRY(fc_model_require(params, "simulate.map", plan->model, FC_CAN_SIMULATE_MAP));
    if (plan->scope.calendar->season.days > 0 && !fc_model_can(plan->model, FC_CAN_SEPARATE_SEASONS))
        fc_warn(ctx, "%s takes the seasons as one unbroken series; stkf takes each on its own",
                plan->model->name);
    return FC_OK;
}

fc_status fc_plan_create(fc_pool *pool, const fc_params *params, const fc_network *network, fc_plan *plan)
{
    const fc_index steps = fc_params_integer(params, "simulate.steps");
    *plan = (fc_plan){
        .params = params,
        .fit = {{(fc_optimizer)fc_params_choice(params, "fit.optimizer"),
                 fc_params_integer(params, "fit.max_iterations"), fc_params_real(params, "fit.tolerance")},
                (fc_error_method)fc_params_choice(params, "fit.standard_errors")},
        .load = fc_params_text(params, "fit.load"),
        .time_blocks = fc_params_integer(params, "parallel.time_blocks"),
        .forecast_steps = fc_params_integer(params, "forecast.steps"),
        .simulated_steps = steps < 0 ? network->calendar.count : steps,
        .realizations = fc_params_integer(params, "simulate.realizations"),
        .seed = (uint64_t)fc_params_integer(params, "simulate.seed"),
        .conditional = fc_params_flag(params, "simulate.conditional"),
        .level = fc_params_real(params, "output.level"),
        .threshold = fc_params_real(params, "output.threshold")};
    if (plan->conditional && !fc_params_changed(params, "simulate.steps"))
        plan->simulated_steps = network->calendar.count;
    plan->quantile = gsl_cdf_ugaussian_Pinv((1 + plan->level) / 2);
    FC_TRY(fc_plan_model(params, &plan->model));
    FC_TRY(fc_calendar_window(&network->calendar, params, "fit.from", "fit.to", &plan->fit_times));
    FC_TRY(fc_map_plan_create(pool, params, network, &plan->map));
    FC_TRY(plan_validation(params, network, plan));
    FC_TRY(fc_transform_configure(pool, params, "transform.steps", &network->calendar, &plan->transform));
    plan->scope =
        (fc_scope){&network->sites,
                   plan->map.places,
                   &network->calendar,
                   plan->fit_times,
                   plan->forecast_steps,
                   plan->load != NULL,
                   plan->refit,
                   plan->map.places && plan->simulated_steps > 0 && fc_params_flag(params, "simulate.map"),
                   plan->simulated_steps > 0,
                   plan->map.basin_count > 0};
    if (!plan->model)
        return plan->refit ? fc_sites_need_positions(pool->ctx, &network->sites) : FC_OK;
    warn_of_idle_keys(pool->ctx, plan);
    FC_TRY(check_abilities(pool->ctx, plan));
    FC_TRY(fc_configure_with_tiles(pool, params, &plan->scope, &plan->model, &plan->settings));
    return plan->refit ? fc_sites_need_positions(pool->ctx, &network->sites) : FC_OK;
}

double fc_plan_memory(const fc_plan *plan, const fc_network *network, int ranks)
{
    const double program = 40e6, times = (double)(network->calendar.count + plan->forecast_steps);
    const double record = (double)network->sites.count * times / ranks;
    const bool transformed = !fc_transform_is_none(&plan->transform);
    const fc_data data = {&network->sites,   &network->calendar, NULL, fc_range_all((fc_index)times),
                          plan->time_blocks, network->gap_share};
    const double slabs = 9 * fmin(record + (plan->map.places ? INFINITY : 0),
                                  fmax(FC_SLAB_VALUES, FC_SLAB_WIDTH * times / ranks));
    const double draws = 4 * (double)network->sites.count * (double)plan->simulated_steps / ranks;
    const double places = plan->map.places ? 2 * (double)plan->map.places->count : 0;
    return program +
           sizeof(double) * ((1 + transformed + 2 * (plan->folds > 0)) * record + fmax(slabs, draws) + places +
                             (plan->model ? fc_model_memory(plan->model, plan->settings, &data, ranks) : 0));
}

fc_cost fc_plan_cost(const fc_plan *plan, const fc_network *network, int ranks)
{
    const fc_data data = {&network->sites, &network->calendar, NULL,
                          plan->fit_times, plan->time_blocks,  network->gap_share};
    return plan->model && !plan->load ? fc_model_cost(plan->model, plan->settings, &data, ranks) : (fc_cost){0};
}
