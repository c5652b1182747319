/* fieldcast check: a dry run. */
#include "analysis/estimates.h"
#include "app/commands.h"
#include "base/log.h"
#include "io/text.h"

static const int MOST_RANKS = 1 << 16; /* that are tried */

/* What auto's trials make of a region's time, at most. */
static const double WITH_TRIALS = 1.3;

static fc_status check_plan(fc_pool *pool, const fc_job *job)
{
    const fc_context *ctx = pool->ctx;
    const fc_plan *plan = &job->plan;
    const fc_calendar *calendar = &job->network.calendar;
    if (plan->model)
        FC_TRY(fc_train_check(ctx, plan, &job->network));

    fc_say(ctx, "model       %s, %s %s to %s", plan->model ? plan->model->name : "auto",
           plan->load ? "loaded; likelihood over" : "to be fitted on",
           fc_calendar_label(pool, calendar, plan->fit_times.first),
           fc_calendar_label(pool, calendar, fc_range_end(plan->fit_times) - 1));
    if (plan->map.places)
        fc_say(ctx, "map         %lld places x %lld times", (long long)plan->map.places->count,
               (long long)plan->map.time_count);
    return FC_OK;
}

static double pass_seconds(const fc_job *job, int ranks)
{
    return fc_cost_seconds(fc_plan_cost(&job->plan, &job->network, ranks), ranks);
}

static const char *duration_text(fc_pool *pool, double seconds)
{
    if (seconds < 100)
        return fc_format(pool, "%.0f s", ceil(seconds));
    return seconds < 6000 ? fc_format(pool, "%.0f minutes", seconds / 60)
                          : fc_format(pool, "%.1f hours", seconds / 3600);
}

/* By the cost model, so that it is the same on every machine. */
static void say_time(fc_pool *pool, const fc_job *job, int ranks, bool has_trials)
{
    const fc_model *model = job->plan.model;
    const double seconds = model ? pass_seconds(job, ranks) : 0;
    if (seconds == 0)
        return;
    const char *where = fc_format(pool, "on %d typical core%s", ranks, ranks == 1 ? "" : "s");
    if (model->usual_passes > 0)
        fc_say(pool->ctx, "time        about %s %s",
               duration_text(pool, seconds * model->usual_passes * (has_trials ? WITH_TRIALS : 1)), where);
    else
        fc_say(pool->ctx, "time        about %s for each pass of the fit, %s", duration_text(pool, seconds),
               where);
}

/* Of a region, it is known beforehand which model auto will take. */
static fc_status foresee_choice(fc_pool *pool, fc_job *job)
{
    fc_params *params = fc_params_clone(pool, &job->params);
    FC_TRY(fc_params_override(params, "model.type=multiscale"));
    FC_TRY(fc_agree(pool->ctx, fc_plan_create(pool, params, &job->network, &job->plan)));
    job->model = job->plan.model;
    fc_say(pool->ctx, "auto        takes a network of this size as a region, for multiscale in tiles");
    return FC_OK;
}

/* Further ranks pay until no number of them would take a quarter off the time. */
static void project(fc_pool *pool, const fc_job *job, int ranks)
{
    const fc_cost cost = fc_plan_cost(&job->plan, &job->network, ranks);
    if (cost.flops == 0)
        return;
    double least = INFINITY;
    int paying = 1;
    for (int tried = 1; tried <= MOST_RANKS; tried *= 2)
        least = fmin(least, pass_seconds(job, tried));
    while (0.75 * pass_seconds(job, paying) > least)
        paying *= 2;
    fc_say(pool->ctx, "pass        about %.3g GFLOP, %.3g MB and %.0f messages on the busiest rank",
           cost.flops / 1e9, cost.bytes / 1e6, cost.messages);
    fc_say(pool->ctx,
           "projection  a pass runs %.1f times as fast as on one rank; more than %d would gain little",
           pass_seconds(job, 1) / pass_seconds(job, ranks), paying);
}

fc_status fc_command_check(fc_pool *pool, const fc_arguments *arguments)
{
    const fc_context *ctx = pool->ctx;
    double ranks = ctx->size;
    if (arguments->ranks &&
        (!fc_parse_number(arguments->ranks, &ranks) || ranks < 1 || ranks > 1e7 || ranks != floor(ranks)))
        return FC_FAIL(ctx, FC_BAD_INPUT, "--ranks %s: expected a whole number from 1", arguments->ranks);
    fc_job *job = FC_NEW(pool, fc_job, 1);
    FC_TRY(fc_job_open(pool, arguments, job));
    FC_TRY(fc_job_read(pool, job));
    const bool by_wells = job->model && job->model->by_wells;
    FC_TRY(by_wells ? fc_wells_check(pool, &job->wells) : check_plan(pool, job));
    const bool regional = !job->model && fc_is_regional(&job->params, &job->network);
    if (regional)
        FC_TRY(foresee_choice(pool, job));
    if (!by_wells)
        say_time(pool, job, (int)ranks, regional);
    fc_say(ctx, "memory      about %s per rank on %.0f rank%s%s",
           fc_bytes_text(pool, fc_job_memory(job, (int)ranks)), ranks, ranks == 1 ? "" : "s",
           job->model ? "" : ", beside the models that auto chooses");
    if (arguments->ranks && by_wells)
        fc_say(ctx, "projection  wells are fitted without messages, on up to %lld ranks",
               (long long)job->wells.records.sites.count);
    else if (arguments->ranks)
        project(pool, job, (int)ranks);
    fc_say(ctx, "result      about %s", fc_bytes_text(pool, fc_job_result_size(job)));
    FC_TRY(fc_job_check_space(pool, job));
    return arguments->ranks ? FC_OK : fc_job_check_memory(pool, job);
}
