/* fieldcast params: every key with its default. */
#include "analysis/settings.h"
#include "app/commands.h"
#include "models/abilities.h"

fc_status fc_command_params(fc_pool *pool, const fc_arguments *arguments)
{
    fc_params params = {.pool = pool};
    const fc_model *model = NULL;
    fc_declare_keys(&params);
    if (arguments->operand_count > 0) {
        FC_TRY(fc_params_assign(&params, "model.type", arguments->operands[0], "params", ""));
        FC_TRY(fc_plan_model(&params, &model));
    }
    if (arguments->markdown) {
        puts("# Parameter reference\n\nThis page is the output of `fieldcast params --markdown`. "
             "[input.md](input.md#parameter-files) gives the syntax.\n\n## What each model can do\n\n"
             "Every model fills gaps and forecasts at the stations. A `blend` can do what its members can.\n");
        fc_print_abilities(stdout);
    }
    const fc_print_style style = arguments->markdown ? FC_PRINT_MARKDOWN : FC_PRINT_COMMENTED;
    const char *omitted = model ? fc_other_models(pool, model) : "";
    fc_params_print(&params, style, omitted, stdout);
    return FC_OK;
}
