/* From the command line to parameters. */
#include "app/commands.h"
#include "base/comm.h"

fc_status fc_apply_overrides(const fc_arguments *arguments, fc_params *params)
{
    for (fc_index i = 0; i < arguments->assignment_count; i++)
        FC_TRY(fc_params_override(params, arguments->assignments[i]));
    return FC_OK;
}

fc_status fc_read_parameter_file(const fc_arguments *arguments, fc_params *params)
{
    fc_status status = fc_params_read(params, arguments->operands[0]);
    if (status == FC_OK)
        status = fc_apply_overrides(arguments, params);
    return fc_agree(params->pool->ctx, status);
}
