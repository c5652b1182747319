/* fieldcast update: a run whose settings, model and past come from a result. */
#include "app/commands.h"
#include "job/job.h"
#include "models/abilities.h"
#include <string.h>

/* The keys that the command line gives without --set. */
static const char *const OPERANDS = "data.file|fit.load|output.file";

/* Takes the parameter file that the earlier result has stored. */
static fc_status read_stored_settings(const fc_arguments *arguments, fc_input *earlier, fc_params *params)
{
    fc_pool *pool = params->pool;
    if (!arguments->output)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "update needs -o NEXT.h5, the result to write");
    FC_TRY(fc_input_open(pool, arguments->operands[0], earlier));
    const char *text = fc_input_text(earlier, "/", "parameter_file");
    if (!text || !fc_input_has(earlier, "/parameters"))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: is not a result of `fieldcast run` or `fieldcast update`",
                       earlier->path);
    FC_TRY(fc_params_parse(params, fc_format(pool, "%s (parameter_file)", earlier->path), text));
    FC_TRY(fc_params_assign(params, "fit.load", earlier->path, earlier->path, ""));
    return fc_params_assign(params, "output.file", arguments->output, "-o", "");
}

static fc_status check_overrides(const fc_job *job)
{
    const fc_params *params = &job->params;
    for (const fc_setting *s = params->settings; s < params->settings + params->count; s++) {
        const bool overridden = s->origin && strcmp(s->origin, "--set") == 0;
        const bool emptied = !s->origin;
        if ((overridden || emptied) && fc_key_is_listed(params->pool->ctx, s->key, OPERANDS))
            return FC_REJECT(params, s->key->name, "an update names its files as RESULT.h5 NEW.csv -o NEXT.h5");
        if (!overridden || strcmp(s->key->name, "transform.new_years") == 0)
            continue;
        if (fc_key_is_listed(params->pool->ctx, s->key, job->form->fixed_in_update))
            return FC_REJECT(
                params, s->key->name,
                "an update keeps the fit and has only the latest times, so this needs `fieldcast run`");
    }
    return FC_OK;
}

/* Turns the stored settings into those for the new readings. */
static fc_status adapt_settings(const fc_arguments *arguments, fc_job *job)
{
    fc_params *params = &job->params;
    FC_TRY(fc_model_require(params, "model.type", job->model, FC_CAN_UPDATE));
    fc_params_reset(params, "data.from|data.to");
    fc_params_reset(params, job->form->dropped_by_update);
    FC_TRY(fc_params_assign(params, "data.file", arguments->operands[1], arguments->operands[1], ""));
    FC_TRY(fc_apply_overrides(arguments, params));
    return check_overrides(job);
}

fc_status fc_command_update(fc_pool *pool, const fc_arguments *arguments)
{
    fc_job *job = fc_job_create(pool);
    fc_input *earlier = FC_NEW(pool, fc_input, 1);
    job->earlier = earlier;
    FC_TRY(fc_agree(pool->ctx, read_stored_settings(arguments, earlier, &job->params)));
    FC_TRY(fc_job_open(job)); /* so that the earlier run's inputs are not overwritten either */
    FC_TRY(fc_agree(pool->ctx, adapt_settings(arguments, job)));
    FC_TRY(fc_job_open(job));
    return fc_job_run(pool, job);
}
