/* The files that a job reads. None of them may be overwritten, and a checkpoint holds only for their contents. */
#ifndef FC_JOB_INPUTS_H
#define FC_JOB_INPUTS_H

#include "io/params.h"

/* Not collective. Whether a key names a file to write. */
bool fc_key_names_output(const fc_key *key);

/* Not collective. Lists the files to read that a setting names, each with any `:column` after it, and returns their number. */
fc_index fc_setting_inputs(const fc_params *params, const fc_setting *s, const char ***paths);

/* Collective. Fails, and blames `key`, if `path` cannot be written or is one of the inputs. */
fc_status fc_check_writable(const fc_params *params, const char *key, const char *path);

/* Collective. Describes all that a command's outcome depends on, as io/checkpoint.h wants it: the changed settings, with a hash
 * in the place of each file. Fails if the ranks see files of different sizes. */
fc_status fc_job_identity(fc_pool *pool, const fc_params *params, const char *command, const char **identity);

#endif
