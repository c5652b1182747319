/* The keys outside the model's own section. */
#include "analysis/wells/private.h"
#include "readers/times.h"
#include <gsl/gsl_cdf.h>

/* Refuses the keys that need a network with a regular step. */
static fc_status refuse_network_keys(fc_pool *pool, const fc_params *params, const char *model)
{
    const char *alone = fc_format(pool, "models of a whole network, and %s takes each well alone", model);
    const char *own_times = fc_format(pool, "%s keeps the times of each well", model);
    for (const fc_setting *s = params->settings; s < params->settings + params->count; s++)
        if (fc_key_is_listed(pool->ctx, s->key, "map|transform|validate.leave_out|simulate.map"))
            FC_TRY(fc_params_refuse(params, s->key->name, alone));
    FC_TRY(fc_params_refuse(params, "data.resample",
                            fc_format(pool, "models of a whole network, and %s", own_times)));
    if (fc_word_index("auto|rows|irregular", fc_params_text(params, "data.step")) < 0)
        return FC_REJECT(params, "data.step", "%s; %s.step is that of its simulation", own_times, model);
    return FC_OK;
}

static fc_status read_keys(fc_pool *pool, const fc_params *params, const fc_model *model, fc_wells *wells)
{
    assert(model->ragged.run_site);
    *wells = (fc_wells){.model = model};
    fc_ragged_task *task = &wells->task;
    *task = (fc_ragged_task){.params = params,
                             .load_path = fc_params_text(params, "fit.load"),
                             .horizon = fc_params_integer(params, "forecast.steps"),
                             .level = fc_params_real(params, "output.level"),
                             .threshold = fc_params_real(params, "output.threshold"),
                             .realizations = fc_params_integer(params, "simulate.realizations"),
                             .seed = (uint64_t)fc_params_integer(params, "simulate.seed")};
    task->quantile = gsl_cdf_ugaussian_Pinv((1 + task->level) / 2);
    FC_TRY(refuse_network_keys(pool, params, model->name));
    FC_TRY(fc_bounds_configure(params, &task->bounds));
    FC_TRY(fc_stamp_window(params, "fit.from", "fit.to", task->fit_window));
    FC_TRY(fc_stamp_window(params, "validate.from", "validate.to", wells->score_window));
    const fc_scope scope = {.horizon = task->horizon, .loads = task->load_path != NULL};
    return model->configure(pool, params, &scope, &wells->settings);
}

fc_status fc_wells_configure(fc_pool *pool, const fc_params *params, const fc_model *model, fc_wells *wells)
{
    FC_TRY(fc_agree(pool->ctx, read_keys(pool, params, model, wells)));
    fc_ragged_task *task = &wells->task;
    task->conditional = fc_params_flag(params, "simulate.conditional");
    task->simulated_steps = fc_params_integer(params, "simulate.steps");
    if (task->conditional && !fc_params_changed(params, "simulate.steps"))
        task->simulated_steps = -1;
    wells->score_start_given = fc_params_text(params, "validate.from") != NULL;
    return FC_OK;
}

fc_status fc_wells_configure_update(fc_pool *pool, const fc_params *params, const fc_model *model,
                                    fc_wells *wells, fc_wells_update_settings *update)
{
    FC_TRY(fc_agree(pool->ctx, read_keys(pool, params, model, wells)));
    wells->flag_limit = fc_params_real(params, "update.threshold");
    *update = (fc_wells_update_settings){.file = fc_params_text(params, "data.file"),
                                         .units = fc_params_text(params, "data.units"),
                                         .keep_sites = fc_params_text(params, "data.keep_sites"),
                                         .drop_sites = fc_params_text(params, "data.drop_sites")};
    return fc_params_refuse(params, "update.flagged",
                            "models of a whole network; take a flagged head out of the file");
}
