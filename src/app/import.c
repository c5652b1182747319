/* fieldcast import: values and sites into one network file. */
#include "analysis/plan.h"
#include "app/commands.h"
#include "base/log.h"
#include "job/inputs.h"
#include "readers/source.h"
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

static fc_status check_sites(const fc_context *ctx, const fc_arguments *arguments, const fc_sites *sites)
{
    if (arguments->sites)
        FC_TRY(fc_sites_need_positions(ctx, sites));
    for (fc_index c = 0; c < sites->covariate_count; c++)
        if (sites->covariates[c].problem)
            fc_note(ctx, "the column %s is not kept: %s", sites->covariates[c].name,
                    sites->covariates[c].problem);
    return FC_OK;
}

fc_status fc_command_import(fc_pool *pool, const fc_arguments *arguments)
{
    fc_params params = {.pool = pool};
    fc_source source;
    fc_network network;
    fc_ragged ragged;
    fc_output *out;
    FC_TRY(read_params(arguments, &params));
    const char *output = fc_params_text(&params, "output.file");
    FC_TRY(fc_check_writable(&params, "output.file", output));
    const char *step = fc_params_text(&params, "data.step");
    bool irregular = strcasecmp(step, "irregular") == 0;
    FC_TRY(fc_source_of_data(pool, &params, irregular, &source));
    irregular |=
        source.irregular && strcasecmp(step, "rows") == 0 && !fc_params_changed(&params, "data.season");
    FC_TRY(irregular ? fc_ragged_take(pool, &params, &source, &ragged)
                     : fc_network_take(pool, &params, &source, &network));
    FC_TRY(check_sites(pool->ctx, arguments, irregular ? &ragged.sites : &network.sites));
    if (irregular)
        fc_ragged_describe(pool->ctx, &ragged);
    else
        fc_network_describe(pool->ctx, &network);
    FC_TRY(fc_output_create(pool, output, &out));
    FC_TRY(irregular ? fc_ragged_write(&ragged, out, pool, true) : fc_network_write(&network, out, pool, true));
    return fc_output_commit(out);
}
