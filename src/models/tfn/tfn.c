/* The model's entry in the table: the operations of the group `ragged` in models/model.h. */
#include "base/log.h"
#include "models/tfn/results.h"

static fc_status configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings)
{
    *settings = FC_NEW(pool, fc_tfn_settings, 1);
    return fc_tfn_configure(pool, params, scope->loads, *settings);
}

static void describe_stresses(fc_pool *pool, const fc_tfn_stresses *stresses)
{
    const fc_tfn_settings *s = stresses->settings;
    const fc_steps *steps = &stresses->steps;
    const char *names = s->files[FC_TFN_OWN_MODEL].text ? ", your own model" : "";
    for (int part = 0; part < s->part_count; part++)
        names = fc_format(pool, "%s, %s", names, s->parts[part].name);
    names = *names ? names + 2 : "none";
    fc_say(pool->ctx, "stresses    %s; %lld steps, %s to %s", names, (long long)stresses->spanned,
           fc_format_time(pool, steps->origin, true, false),
           fc_format_time(pool, steps->origin + (stresses->spanned - 1) * steps->step, true, false));
}

static fc_status prepare(fc_pool *pool, const void *settings, fc_ragged_task *task, void **prepared)
{
    fc_tfn_network *network = FC_NEW(pool, fc_tfn_network, 1);
    *prepared = network;
    network->task = task;
    network->settings = *(const fc_tfn_settings *)settings;
    FC_TRY(fc_tfn_stresses_read(pool, &network->settings, task, NULL, &network->stresses));
    const fc_tfn_stresses *stresses = &network->stresses;
    const fc_steps *steps = &stresses->steps;
    fc_ragged_describe(pool->ctx, &task->records);
    describe_stresses(pool, stresses);
    task->forecast_end = steps->origin + (fc_range_end(stresses->leads) - 1) * steps->step;

    /* An update writes its series from the end of the earlier result on, and has too few heads for the
     * checks. */
    fc_index first = 0;
    if (task->old_counts) {
        first = fc_max(0, fc_min(fc_step_of(steps, task->old_end), stresses->spanned - 1));
        network->settings.outputs[FC_TFN_CHECKS] = false;
    }
    network->shown = (fc_range){first, stresses->spanned - first};

    network->simulated_steps = task->simulated_steps < 0 ? stresses->spanned : task->simulated_steps;
    if (network->simulated_steps > steps->count)
        return FC_REJECT(task->params, "simulate.steps", "the stresses and the forecast span only %lld steps",
                         (long long)steps->count);
    if (!task->load_path)
        return FC_OK;
    network->has_models = true;
    return fc_agree(pool->ctx,
                    fc_tfn_open_stored(pool, &network->settings, task, "fit.load", &network->stored));
}

static fc_status check(fc_pool *pool, const void *prepared)
{
    return fc_tfn_check_inputs(pool, prepared);
}

/* Collective. A rank holds about 100 series along the steps as work space, and three for each station that it
 * takes. */
static double memory(const fc_context *ctx, const fc_tfn_network *network, int ranks)
{
    const fc_ragged *records = &network->task->records;
    const double program = 40e6;
    const double wells = (double)records->sites.count;
    const double heads = (double)records->starts[records->sites.count];
    double series = 100 + (double)network->task->realizations * (network->simulated_steps > 0);
    for (int k = 0; k < FC_TFN_STRESSES; k++) {
        const fc_tfn_stress *stress = &network->stresses.inputs[k];
        double taken = 0;
        for (fc_index j = 0; j < stress->stations.count; j++)
            taken += stress->series[j].values != NULL;
        taken = fmin(fc_sum_one(ctx, taken), (double)stress->stations.count);
        series += 3 * fmin(taken, ceil(wells / ranks));
    }
    const double steps = (double)network->stresses.steps.count;
    return program + sizeof(double) * (series * steps + 5 * heads / ranks + 200 * wells);
}

static double result_size(const fc_tfn_network *network)
{
    const fc_tfn_settings *s = &network->settings;
    const fc_ragged *records = &network->task->records;
    const bool *outputs = s->outputs;
    const double series = 5 * (outputs[FC_TFN_SIMULATION] + outputs[FC_TFN_SMOOTH]) +
                          outputs[FC_TFN_CONTRIBUTIONS] * s->part_count;
    const fc_index forecast = 5 * network->stresses.leads.count;
    const fc_index draws = network->task->realizations * network->simulated_steps;
    const fc_index responses =
        (fc_index)outputs[FC_TFN_RESPONSES] * 4 * (s->part_count + 1) * s->response_steps;
    const double per_well =
        series * (double)network->shown.count + (double)(forecast + draws + responses + 500);
    const double per_head = 2 + 7 * outputs[FC_TFN_ONESTEP];
    const double heads = (double)records->starts[records->sites.count];
    return sizeof(double) * ((double)records->sites.count * per_well + heads * per_head);
}

static fc_ragged_sizes sizes(const void *prepared, int ranks)
{
    const fc_tfn_network *network = prepared;
    return (fc_ragged_sizes){memory(network->task->params->pool->ctx, network, ranks), result_size(network)};
}

static fc_status run_site(fc_pool *pool, const void *prepared, fc_stage_id stage, fc_well_writer *writer,
                          fc_ragged_site *site)
{
    const fc_tfn_network *network = prepared;
    fc_well_case c = {network};
    if (fc_well_writer_declares(writer)) {
        fc_tfn_declare_axes(pool, network, writer->out);
    } else {
        const double start = fc_clock();
        fc_well_prepare(pool, network, writer->site - network->task->records.own.first, &c);
        FC_TRY(fc_well_find_model(pool, stage, &c));
        site->fit_seconds = fc_clock() - start;
    }
    fc_well_note_input(pool, &c, writer);
    fc_well_write_model(pool, &c, writer);
    fc_well_write_checks(pool, &c, writer);
    const fc_tfn_history history = fc_well_write_onestep(pool, &c, site, writer);
    fc_well_write_series(pool, &c, &history, writer);
    return FC_OK;
}

static fc_status finish(const void *prepared, const fc_well_writer *writer)
{
    const fc_tfn_network *network = prepared;
    fc_tfn_warn_of_inputs(network, writer);
    FC_TRY(fc_tfn_report_failures(network, writer));
    fc_tfn_warn_of_noise_fits(writer);
    fc_tfn_write_totals(network, writer);
    fc_tfn_describe(network, writer);
    return FC_OK;
}

const fc_model fc_tfn_model = {.name = "tfn",
                               .keys = fc_tfn_keys,
                               .configure = configure,
                               .ragged = {.read_tails = fc_tfn_read_tails,
                                          .prepare = prepare,
                                          .check = check,
                                          .sizes = sizes,
                                          .run_site = run_site,
                                          .finish = finish}};
