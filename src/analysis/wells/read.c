/* All that precedes the first fit. */
#include "analysis/wells/private.h"
#include "base/log.h"
#include "readers/network.h"
#include "readers/times.h"
#include <gsl/gsl_cdf.h>

static fc_status refuse_others(const fc_params *params)
{
    for (const fc_setting *s = params->settings; s < params->settings + params->count; s++)
        if (fc_key_is_listed(params->pool->ctx, s->key, "map|transform|validate.leave_out|simulate.map"))
            FC_TRY(fc_params_refuse(params, s->key->name,
                                    "models of a whole network, and tfn takes each well alone"));
    FC_TRY(fc_params_refuse(params, "data.resample",
                            "models of a whole network, and tfn keeps the times of each well"));
    if (fc_word_index("auto|rows|irregular", fc_params_text(params, "data.step")) < 0)
        return FC_REJECT(params, "data.step",
                         "tfn keeps the times of each well; tfn.step is that of its simulation");
    return FC_OK;
}

static fc_status read_request(fc_pool *pool, const fc_params *params, fc_wells *w)
{
    *w = (fc_wells){params,
                    .realizations = fc_params_integer(params, "simulate.realizations"),
                    (uint64_t)fc_params_integer(params, "simulate.seed"),
                    fc_params_flag(params, "simulate.conditional"),
                    fc_params_real(params, "output.level"),
                    .threshold = fc_params_real(params, "output.threshold")};
    w->quantile = gsl_cdf_ugaussian_Pinv((1 + w->level) / 2);
    FC_TRY(refuse_others(params));
    FC_TRY(fc_stamp_window(params, "fit.from", "fit.to", w->fit_window));
    FC_TRY(fc_stamp_window(params, "validate.from", "validate.to", w->score_window));
    return fc_tfn_configure(pool, params, fc_params_text(params, "fit.load") != NULL, &w->settings);
}

fc_status fc_wells_read_request(fc_pool *pool, const fc_params *params, fc_wells *w)
{
    return fc_agree(pool->ctx, read_request(pool, params, w));
}

fc_status fc_wells_read_stresses(fc_pool *pool, fc_wells *w)
{
    FC_TRY(fc_tfn_stresses_read(pool, w->params, &w->settings, &w->records,
                                fc_params_integer(w->params, "forecast.steps"), &w->stresses));
    const fc_steps *steps = &w->stresses.steps;
    w->shown = fc_range_all(w->stresses.spanned);
    fc_ragged_describe(pool->ctx, &w->records);
    const char *names = w->settings.simulated.text ? "your own model" : "";
    for (int part = 0; part < w->settings.part_count; part++)
        names = fc_format(pool, "%s%s%s", names, *names ? ", " : "", w->settings.parts[part].name);
    fc_say(pool->ctx, "stresses    %s; %lld steps, %s to %s", *names ? names : "none",
           (long long)w->stresses.spanned, fc_format_time(pool, steps->origin, true, false),
           fc_format_time(pool, steps->origin + (w->stresses.spanned - 1) * steps->step, true, false));
    return FC_OK;
}

fc_status fc_wells_read(fc_pool *pool, const fc_params *params, fc_wells *w)
{
    FC_TRY(fc_wells_read_request(pool, params, w));
    FC_TRY(fc_ragged_read(pool, params, &w->records));
    if (!fc_params_text(params, "validate.from") &&
        w->fit_window[1] < fc_min(w->records.last, w->score_window[1]))
        w->score_window[0] = w->fit_window[1] + 1;
    FC_TRY(fc_wells_read_stresses(pool, w));
    w->simulated_steps = fc_params_integer(params, "simulate.steps");
    if (w->simulated_steps < 0 || (w->conditional && !fc_params_changed(params, "simulate.steps")))
        w->simulated_steps = w->stresses.spanned;
    if (w->simulated_steps > w->stresses.steps.count)
        return FC_REJECT(params, "simulate.steps", "the stresses and the forecast span only %lld steps",
                         (long long)w->stresses.steps.count);
    return w->settings.loads ? fc_agree(pool->ctx, fc_wells_open_stored(pool, "fit.load", w)) : FC_OK;
}

double fc_wells_memory(const fc_context *ctx, const fc_wells *w, int ranks)
{
    const double n = (double)w->records.sites.count, steps = (double)w->stresses.steps.count, program = 40e6;
    double series = 100 + (double)w->realizations * (w->simulated_steps > 0);
    for (int k = 0; k < FC_TFN_INPUTS; k++) {
        double taken = 0;
        for (fc_index j = 0; j < w->stresses.inputs[k].stations.count; j++)
            taken += w->stresses.inputs[k].series[j].values != NULL;
        series += 3 * fmin(fmin(fc_sum_one(ctx, taken), (double)w->stresses.inputs[k].stations.count),
                           ceil(n / ranks));
    }
    return program + sizeof(double) * (series * steps +
                                       5 * (double)w->records.starts[w->records.sites.count] / ranks + 200 * n);
}

double fc_wells_result_size(const fc_wells *w)
{
    const fc_tfn_settings *s = &w->settings;
    const bool *outputs = s->outputs;
    const double series = 5 * (outputs[FC_TFN_SIMULATION] + outputs[FC_TFN_SMOOTH]) +
                          outputs[FC_TFN_CONTRIBUTIONS] * s->part_count;
    const fc_index others = 5 * w->stresses.leads.count + w->realizations * w->simulated_steps +
                            (fc_index)outputs[FC_TFN_RESPONSES] * 4 * (s->part_count + 1) * s->response_steps +
                            500;
    return sizeof(double) *
           ((double)w->records.sites.count * (series * (double)w->shown.count + (double)others) +
            (double)w->records.starts[w->records.sites.count] * (2 + 7 * outputs[FC_TFN_ONESTEP]));
}
