/* What `fieldcast check` says of time, from the cost model, so that it is the same on every machine. Both say
 * nothing for a model that gives no cost. */
#ifndef FC_JOB_PROJECTION_H
#define FC_JOB_PROJECTION_H

#include "job/job.h"

/* Says how long a run, or one pass of its fit, takes on so many typical cores. */
void fc_say_time(fc_pool *pool, const fc_job *job, int ranks);

/* Says what a pass costs on so many ranks, what they gain over one, and how many would still pay. */
void fc_say_projection(fc_pool *pool, const fc_job *job, int ranks);

#endif
