/* fieldcast run: a parameter file to a result, with a checkpoint on the way. */
#include "app/commands.h"
#include "job/job.h"
#include "job/restart.h"

fc_status fc_command_run(fc_pool *pool, const fc_arguments *arguments)
{
    fc_job *job = fc_job_create(pool);
    fc_checkpointer *checkpointer;
    FC_TRY(fc_read_parameter_file(arguments, &job->params));
    FC_TRY(fc_job_open(job));
    FC_TRY(fc_checkpointer_start(pool, &job->params, "run", job->output, arguments->restart, &checkpointer));
    const fc_status status = fc_job_run(pool, job);
    return fc_checkpointer_finish(checkpointer, status);
}
