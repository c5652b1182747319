/* The commands of the program, one file each. */
#ifndef FC_APP_COMMANDS_H
#define FC_APP_COMMANDS_H

#include "io/params.h"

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

/* Not collective. Applies each --set to parameters whose keys are declared. */
fc_status fc_apply_overrides(const fc_arguments *arguments, fc_params *params);

/* Collective. Reads the parameter file that is the first operand into them, and then does the same. */
fc_status fc_read_parameter_file(const fc_arguments *arguments, fc_params *params);

#endif
