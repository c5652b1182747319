/* fieldcast import: values and sites into one network file. */
#include "app/commands.h"
#include "base/log.h"
#include <strings.h>

static fc_status read_params(const fc_arguments *arguments, fc_params *params)
{
    if (!arguments->output)
        return FC_FAIL(params->pool->ctx, FC_BAD_INPUT, "import needs -o NETWORK.h5");
    fc_declare_keys(params);
    FC_TRY(fc_params_assign(params, "data.file", arguments->operands[0], "import", ""));
    FC_TRY(fc_params_assign(params, "data.sites", arguments->sites ? arguments->sites : "", "--sites", ""));
    FC_TRY(fc_params_assign(params, "output.file", arguments->output, "-o", ""));
    FC_TRY(
        fc_params_assign(params, "data.step", "rows", "import", "")); /* the step is for each run to settle */
    for (fc_index i = 0; i < arguments->assignment_count; i++) {
        if (strncasecmp(arguments->assignments[i], "data.", 5) != 0)
            return FC_FAIL(params->pool->ctx, FC_BAD_INPUT, "--set %s: import takes only the keys of [data]",
                           arguments->assignments[i]);
        FC_TRY(fc_params_override(params, arguments->assignments[i]));
    }
    if (!fc_params_text(params, "data.file") || !fc_params_text(params, "output.file"))
        return FC_FAIL(params->pool->ctx, FC_BAD_INPUT, "import needs the names of its two files");
    return FC_OK;
}

fc_status fc_command_import(fc_pool *pool, const fc_arguments *arguments)
{
    fc_params params = {.pool = pool};
    fc_network network;
    fc_output *out;
    FC_TRY(read_params(arguments, &params));
    FC_TRY(fc_job_check_output(&params));
    FC_TRY(fc_network_read(pool, &params, &network));
    if (arguments->sites)
        FC_TRY(fc_sites_need_positions(pool->ctx, &network.sites));
    fc_network_describe(pool->ctx, &network);
    for (fc_index c = 0; c < network.sites.covariate_count; c++)
        if (network.sites.covariates[c].problem)
            fc_note(pool->ctx, "the column %s is not kept: %s", network.sites.covariates[c].name,
                    network.sites.covariates[c].problem);
    FC_TRY(fc_output_create(pool, fc_params_text(&params, "output.file"), &out));
    FC_TRY(fc_network_write(&network, out, pool, true));
    return fc_output_commit(out);
}
