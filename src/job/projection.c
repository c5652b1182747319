#include "job/projection.h"
#include "base/log.h"

/* The projection tries the powers of two up to so many ranks. */
static const int MOST_RANKS = 1 << 16;

/* The trials of auto lengthen a region's run by at most this factor. */
static const double WITH_TRIALS = 1.3;

static double pass_seconds(const fc_job *job, int ranks)
{
    return fc_cost_seconds(fc_plan_cost(&job->plan, &job->network, ranks), ranks);
}

static const char *duration_text(fc_pool *pool, double seconds)
{
    if (seconds < 100)
        return fc_format(pool, "%.0f s", ceil(seconds));
    if (seconds < 6000)
        return fc_format(pool, "%.0f minutes", seconds / 60);
    return fc_format(pool, "%.1f hours", seconds / 3600);
}

void fc_say_time(fc_pool *pool, const fc_job *job, int ranks)
{
    const double pass = pass_seconds(job, ranks);
    if (pass == 0)
        return;
    const char *where = fc_format(pool, "on %d typical core%s", ranks, ranks == 1 ? "" : "s");
    double run = pass * job->plan.model->planning.usual_passes;
    if (!job->model)
        run *= WITH_TRIALS;
    if (run > 0)
        fc_say(pool->ctx, "time        about %s %s", duration_text(pool, run), where);
    else
        fc_say(pool->ctx, "time        about %s for each pass of the fit, %s", duration_text(pool, pass),
               where);
}

/* The smallest power of two for which no number of ranks would take a further quarter off the time. */
static int most_paying_ranks(const fc_job *job)
{
    double least = INFINITY;
    for (int tried = 1; tried <= MOST_RANKS; tried *= 2)
        least = fmin(least, pass_seconds(job, tried));
    int ranks = 1;
    while (0.75 * pass_seconds(job, ranks) > least)
        ranks *= 2;
    return ranks;
}

void fc_say_projection(fc_pool *pool, const fc_job *job, int ranks)
{
    const fc_cost cost = fc_plan_cost(&job->plan, &job->network, ranks);
    if (cost.flops == 0)
        return;
    fc_say(pool->ctx, "pass        about %.3g GFLOP, %.3g MB and %.0f messages on the busiest rank",
           cost.flops / 1e9, cost.bytes / 1e6, cost.messages);
    fc_say(pool->ctx,
           "projection  a pass runs %.1f times as fast as on one rank; more than %d would gain little",
           pass_seconds(job, 1) / pass_seconds(job, ranks), most_paying_ranks(job));
}
