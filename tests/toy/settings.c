/* The section [toy]. */
#include "toy.h"

/* Each key has its full name, type, default, bounds and help. An empty key ends the list. */
const fc_key fc_toy_keys[] = {
    {"toy.power", FC_KEY_REAL, "2", 0, 10, .help = "A map weights each station by 1 / distance^power."}, {0}};

/* The value is already within its bounds. The pipeline also sees to it that a map has positions. */
fc_status fc_toy_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings)
{
    (void)scope;
    fc_toy_settings *own = *settings = FC_NEW(pool, fc_toy_settings, 1);
    own->power = fc_params_real(params, "toy.power");
    return FC_OK;
}
