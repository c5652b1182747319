/* fieldcast check: a dry run. */
#include "app/commands.h"
#include "io/text.h"
#include "job/job.h"

fc_status fc_command_check(fc_pool *pool, const fc_arguments *arguments)
{
    double ranks = 0;
    if (arguments->ranks &&
        (!fc_parse_number(arguments->ranks, &ranks) || ranks < 1 || ranks > 1e7 || ranks != floor(ranks)))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "--ranks %s: expected a whole number from 1", arguments->ranks);
    fc_job *job = fc_job_create(pool);
    FC_TRY(fc_read_parameter_file(arguments, &job->params));
    FC_TRY(fc_job_open(job));
    return fc_job_check(pool, job, (int)ranks);
}
