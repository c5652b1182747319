/* What `run` and `check` do first. */
#include "analysis/products.h"
#include "app/commands.h"
#include "base/files.h"

fc_status fc_job_read_params(const fc_arguments *arguments, fc_params *params)
{
    fc_declare_keys(params);
    FC_TRY(fc_params_read(params, arguments->operands[0]));
    for (fc_index i = 0; i < arguments->assignment_count; i++)
        FC_TRY(fc_params_override(params, arguments->assignments[i]));
    return FC_OK;
}

static fc_status read_params(const fc_arguments *arguments, fc_params *params, const fc_model **model)
{
    FC_TRY(fc_job_read_params(arguments, params));
    FC_TRY(fc_params_complete(params));
    FC_TRY(fc_choose_as_loaded(params));
    return fc_plan_model(params, model);
}

fc_status fc_job_open(fc_pool *pool, const fc_arguments *arguments, fc_job *job)
{
    job->params = (fc_params){.pool = pool};
    FC_TRY(fc_agree(pool->ctx, read_params(arguments, &job->params, &job->model)));
    return fc_job_check_output(&job->params);
}

fc_status fc_job_read(fc_pool *pool, fc_job *job)
{
    if (job->model && job->model->by_wells)
        return fc_wells_read(pool, &job->params, &job->wells);
    FC_TRY(fc_network_read(pool, &job->params, &job->network));
    FC_TRY(fc_agree(pool->ctx, fc_plan_create(pool, &job->params, &job->network, &job->plan)));
    FC_TRY(fc_leave_out_check(pool->ctx, &job->plan));
    fc_network_describe(pool->ctx, &job->network);
    return FC_OK;
}

void fc_job_write_transcript(const fc_context *ctx, fc_output *out)
{
    fc_output_text(out, "/", "summary", ctx->process->summary ? ctx->process->summary : "");
    fc_output_text(out, "/", "warnings", ctx->process->warnings ? ctx->process->warnings : "");
}

const char *fc_bytes_text(fc_pool *pool, double bytes)
{
    return bytes < 1e9 ? fc_format(pool, "%.0f MB", ceil(bytes / 1e6))
                       : fc_format(pool, "%.1f GB", bytes / 1e9);
}

double fc_job_memory(const fc_job *job, int ranks)
{
    return job->model && job->model->by_wells ? fc_wells_memory(job->params.pool->ctx, &job->wells, ranks)
                                              : fc_plan_memory(&job->plan, &job->network, ranks);
}

double fc_job_result_size(const fc_job *job)
{
    if (job->model && job->model->by_wells)
        return fc_wells_result_size(&job->wells);
    const fc_plan *plan = &job->plan;
    const double n = (double)job->network.sites.count, T = (double)job->network.calendar.count;
    const double leads = (double)plan->forecast_steps,
                 places = plan->map.places ? (double)plan->map.places->count : 0;
    const double predicted = n * (2 * T + leads) + places * ((double)plan->map.time_count + leads);
    const double drawn = n * (double)plan->simulated_steps +
                         plan->scope.draws_map * places * ((double)plan->map.time_count + leads);
    return sizeof(double) * (fc_summary_size(plan) * predicted + n * T + drawn * (double)plan->realizations);
}

fc_status fc_job_check_space(fc_pool *pool, const fc_job *job)
{
    const double needed = fc_job_result_size(job),
                 at_hand = fc_max_one(pool->ctx,
                                      fc_free_space(pool->ctx, fc_params_text(&job->params, "output.file")));
    return needed <= at_hand
               ? FC_OK
               : FC_REJECT(&job->params, "output.file", "the result takes about %s, and its disk has %s free",
                           fc_bytes_text(pool, needed), fc_bytes_text(pool, at_hand));
}

fc_status fc_job_check_memory(fc_pool *pool, const fc_job *job)
{
    const fc_context *ctx = pool->ctx;
    const double needed = fc_job_memory(job, ctx->size), at_hand = -fc_max_one(ctx, -ctx->process->memory);
    if (needed <= at_hand)
        return FC_OK;
    return FC_FAIL(ctx, FC_BAD_INPUT,
                   "%s: the model is too large for the memory at hand: it needs about %s on each of %d ranks, "
                   "which have %s each. "
                   "Use more machines, fewer sites or a smaller model",
                   job->params.path, fc_bytes_text(pool, needed), ctx->size, fc_bytes_text(pool, at_hand));
}
