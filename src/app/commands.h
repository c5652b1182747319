/* The commands of the program, one file each. */
#ifndef FC_APP_COMMANDS_H
#define FC_APP_COMMANDS_H

#include "io/params.h"

/* The command line after the command's name. An option that was not given is NULL. */
typedef struct {
    const char *command;
    fc_index operand_count, assignment_count;
    const char **operands, **assignments; /* the assignments are the values of --set, or of --station */
    const char *sites, *output, *ranks, *markdown, *restart, *time;
} fc_arguments;

/* Each performs one command, whose options and number of operands main.c has checked. They are collective;
 * `export`, `report` and `params` run without MPI. */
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

/* Collective. Reads the parameter file that the first operand names into such parameters, and then applies each
 * --set. */
fc_status fc_read_parameter_file(const fc_arguments *arguments, fc_params *params);

#endif
