/* fieldcast update: a run whose settings, model and past come from a result. */
#include "app/commands.h"
#include "base/log.h"
#include <string.h>

/* What an update drops of the stored settings: any update, and one of a network. */
#define OF_THE_FILE "data.from|data.to"
#define OF_THE_RECORD "data.sites|simulate|validate.leave_out|validate.folds|validate.refit"

/* The keys and sections that the command line gives; and those that the result of a network settles, or that need its record. */
#define OPERANDS "data.file|fit.load|output.file"
#define SETTLED "data.step|data.season|transform|model|fit|" OF_THE_RECORD

static fc_status read_stored(const fc_arguments *arguments, fc_input *earlier, fc_job *job)
{
    fc_pool *pool = job->params.pool;
    if (!arguments->output)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "update needs -o NEXT.h5, the result to write");
    FC_TRY(fc_input_open(pool, arguments->operands[0], earlier));
    const char *text = fc_input_text(earlier, "/", "parameter_file");
    if (!text || !fc_input_has(earlier, "/parameters"))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: is not a result of `fieldcast run` or `fieldcast update`",
                       earlier->path);
    fc_declare_keys(&job->params);
    FC_TRY(fc_params_parse(&job->params, fc_format(pool, "%s (parameter_file)", earlier->path), text));
    FC_TRY(fc_params_assign(&job->params, "fit.load", earlier->path, earlier->path, ""));
    FC_TRY(fc_params_assign(&job->params, "output.file", arguments->output, "-o", ""));
    return fc_plan_model(&job->params, &job->model);
}

static fc_status adapt_stored(const fc_arguments *arguments, fc_job *job)
{
    fc_params *params = &job->params;
    fc_params_reset(params, OF_THE_FILE);
    fc_params_reset(params, job->model->by_wells ? "" : OF_THE_RECORD);
    FC_TRY(fc_params_assign(params, "data.file", arguments->operands[1], arguments->operands[1], ""));
    for (fc_index i = 0; i < arguments->assignment_count; i++)
        FC_TRY(fc_params_override(params, arguments->assignments[i]));
    for (const fc_setting *s = params->settings; s < params->settings + params->count; s++) {
        if (!s->origin || strcmp(s->origin, "--set") != 0 || strcmp(s->key->name, "transform.new_years") == 0)
            continue;
        if (fc_key_is_listed(params->pool->ctx, s->key, OPERANDS))
            return FC_REJECT(params, s->key->name, "an update names its files as RESULT.h5 NEW.csv -o NEXT.h5");
        if (fc_key_is_listed(params->pool->ctx, s->key, job->model->by_wells ? "model" : SETTLED))
            return FC_REJECT(
                params, s->key->name,
                "an update keeps the fit and has only the latest times, so this needs `fieldcast run`");
    }
    return fc_params_complete(params);
}

static fc_status read_network(fc_pool *pool, const fc_input *earlier, fc_job *job, fc_update *update)
{
    FC_TRY(fc_update_read(pool, &job->params, earlier, &job->network, update));
    FC_TRY(fc_agree(pool->ctx, fc_plan_create(pool, &job->params, &job->network, &job->plan)));
    fc_network_describe(pool->ctx, &job->network);
    return FC_OK;
}

fc_status fc_command_update(fc_pool *pool, const fc_arguments *arguments)
{
    const double start = fc_clock();
    fc_job *job = FC_NEW(pool, fc_job, 1);
    fc_input *earlier = FC_NEW(pool, fc_input, 1);
    fc_update update;
    job->params = (fc_params){.pool = pool};
    FC_TRY(fc_agree(pool->ctx, read_stored(arguments, earlier, job)));
    FC_TRY(fc_job_check_output(&job->params)); /* the earlier inputs too */
    FC_TRY(fc_agree(pool->ctx, adapt_stored(arguments, job)));
    FC_TRY(fc_job_check_output(&job->params));
    FC_TRY(job->model->by_wells ? fc_wells_update_read(pool, &job->params, earlier, &job->wells)
                                : read_network(pool, earlier, job, &update));
    return fc_job_run(pool, job, job->model->by_wells ? NULL : &update, start);
}
