/* The commands of the program, one file each. */
#ifndef FC_APP_COMMANDS_H
#define FC_APP_COMMANDS_H

#include "analysis/compare/choose.h"
#include "analysis/plan.h"
#include "analysis/update/update.h"
#include "analysis/wells/wells.h"

/* The command line after the command's name. An option that was not given is NULL. */
typedef struct {
    const char *command;
    fc_index operand_count, assignment_count;
    const char **operands, **assignments; /* the latter from --set, or --station */
    const char *sites, *output, *ranks, *markdown, *restart, *time;
} fc_arguments;

fc_status fc_command_run(fc_pool *pool, const fc_arguments *arguments);
fc_status fc_command_check(fc_pool *pool, const fc_arguments *arguments);
fc_status fc_command_import(fc_pool *pool, const fc_arguments *arguments);
fc_status fc_command_export(fc_pool *pool, const fc_arguments *arguments);
fc_status fc_command_compare(fc_pool *pool, const fc_arguments *arguments);
fc_status fc_command_update(fc_pool *pool, const fc_arguments *arguments);
fc_status fc_command_report(fc_pool *pool, const fc_arguments *arguments);
fc_status fc_command_params(fc_pool *pool, const fc_arguments *arguments);

/* A parameter file with its --set overrides, and either its network and plan or its wells. */
typedef struct {
    fc_params params;
    const fc_model *model;
    fc_network network;
    fc_plan plan;
    fc_wells wells;
    fc_choice choice; /* of model.type = auto; zeros without */
} fc_job;

/* Not collective. Declares all keys, and reads the file and the overrides. */
fc_status fc_job_read_params(const fc_arguments *arguments, fc_params *params);

/* The attributes with all that the program has said and warned of. */
void fc_job_write_transcript(const fc_context *ctx, fc_output *out);

/* Collective. Under model.type = auto a job has no model at first. This makes the choice, and
 * writes it as a parameter file beside the result. */
fc_status fc_job_choose(fc_pool *pool, fc_job *job);
void fc_job_write_choice(const fc_job *job, fc_output *out, fc_pool *pool);

/* Collective. The first reads the parameters, and makes sure that the result can be written. The second reads the data, and describes them. */
fc_status fc_job_open(fc_pool *pool, const fc_arguments *arguments, fc_job *job);
fc_status fc_job_read(fc_pool *pool, fc_job *job);

/* Collective. All that follows the reading, which began at `start` on fc_clock. `update` is NULL unless a network goes on from a state. */
fc_status fc_job_run(fc_pool *pool, fc_job *job, const fc_update *update, double start);

/* Not collective. Whether a key names a file to write; and the files to read that a setting names, with any `:column` after them. */
bool fc_job_writes(const fc_key *key);
fc_index fc_job_inputs(const fc_params *params, const fc_setting *s, const char ***paths);

/* Collective. Fails if the file in output.file cannot be written, or is one of the inputs. */
fc_status fc_job_check_output(const fc_params *params);

/* Collective. The same for another file, which `key` leads to. */
fc_status fc_job_check_target(const fc_params *params, const char *key, const char *path);

/* Collective. All that a command's outcome depends on, as io/checkpoint.h wants it. Fails if the ranks see files of different sizes. */
fc_status fc_job_identity(fc_pool *pool, const fc_params *params, const char *command, const char **identity);

/* Collective. Starts the journal, from its checkpoint under --restart. Without `output` and checkpoint.file there is none. */
typedef struct fc_keeper fc_keeper;
fc_status fc_keeper_start(fc_pool *pool, const fc_arguments *arguments, const fc_params *params,
                          const char *output, fc_keeper **keeper);

/* Returns the command's `status`. After a success it is collective, and removes the checkpoint. */
fc_status fc_keeper_finish(fc_keeper *keeper, fc_status status);

/* Collective. An estimate of the result's bytes; and failure if its disk has no room for them. */
double fc_job_result_size(const fc_job *job);
fc_status fc_job_check_space(fc_pool *pool, const fc_job *job);

/* Collective. An estimate of the bytes that each of so many ranks needs; and failure if that is more than a rank has. */
double fc_job_memory(const fc_job *job, int ranks);
fc_status fc_job_check_memory(fc_pool *pool, const fc_job *job);

/* "340 MB". */
const char *fc_bytes_text(fc_pool *pool, double bytes);

#endif
