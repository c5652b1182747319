#include "analysis/screen/screen.h"

fc_screen_rule fc_screen_rule_read(const fc_params *params)
{
    return (fc_screen_rule)fc_params_choice(params, "data.screen");
}
