/* What a run does under model.type = auto. */
#include "analysis/products.h"
#include "base/files.h"
#include "base/log.h"
#include "io/text.h"
#include "job/inputs.h"
#include "job/job.h"

static const char *text_of(fc_pool *pool, const fc_choice *choice)
{
    return fc_format(pool, "%s\n%s", choice->reasons,
                     fc_params_format(pool, choice->params, FC_PRINT_GIVEN, ""));
}

fc_status fc_job_choose(fc_pool *pool, fc_job *job)
{
    const fc_context *ctx = pool->ctx;
    const fc_plan *plan = &job->plan;
    if (job->model)
        return FC_OK;
    const char *path = fc_path_with_ending(pool, job->output, "-chosen.ini");
    FC_TRY(fc_check_writable(&job->params, "output.file", path));
    const fc_choice_goal goal = {plan->fit_times, plan->forecast_steps, plan->map.places || plan->refit};
    FC_TRY(fc_choose(pool, &job->params, &job->network, &goal, &job->choice));
    job->params = *job->choice.params;
    const fc_run_settings chosen = fc_run_settings_read(&job->params);
    fc_say(ctx, "chosen      transform %s; models %s", chosen.transform.steps, chosen.model.blend_members);
    fc_status saved = FC_OK;
    if (ctx->rank == 0)
        saved = fc_text_save(ctx, path, text_of(pool, &job->choice));
    FC_TRY(fc_agree(ctx, saved));
    fc_note(ctx, "wrote the choice and its reasons to %s, which can be run again", path);
    FC_TRY(fc_agree(ctx, fc_plan_create(pool, &job->params, &job->network, &job->plan)));
    job->model = plan->model;
    return fc_leave_out_check(ctx, plan);
}

void fc_job_write_choice(const fc_job *job, fc_output *out, fc_pool *pool)
{
    if (!job->choice.params)
        return;
    fc_output_text(out, "/", "choice", text_of(pool, &job->choice));
    fc_comparison_write(&job->choice.comparison, false, out, pool);
}
