/* The files that a job reads. None of them may be overwritten, and a checkpoint holds only for their contents.
 * Both functions are collective. */
#ifndef FC_JOB_INPUTS_H
#define FC_JOB_INPUTS_H

#include "io/params.h"

/* Fails if `path` cannot be written, or if it is the parameter file or one of the inputs. The latter two blame
 * `key`. */
fc_status fc_check_writable(const fc_params *params, const char *key, const char *path);

/* Describes all that the outcome of a `command` depends on, as io/checkpoint.h wants it: a line for each
 * changed setting, with a hash of the contents in the place of each file. Fails if the ranks see files of
 * different sizes. */
fc_status fc_job_identity(fc_pool *pool, const fc_params *params, const char *command, const char **identity);

#endif
