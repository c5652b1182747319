/* The list of all models. */
#include "models/model.h"
#include <strings.h>

/* A line for each model: MODEL(name) stands for the fc_model that its folder defines as fc_name_model. Every
 * line but the last ends with a backslash. */
/* clang-format off */
#define EACH_MODEL(MODEL) \
    MODEL(kkf) \
    MODEL(starx) \
    MODEL(stkf) \
    MODEL(kriging) \
    MODEL(als) \
    MODEL(dlm) \
    MODEL(multiscale) \
    MODEL(tfn) \
    MODEL(wellfield) \
    MODEL(blend)
/* clang-format on */

#define DECLARE(name) extern const fc_model fc_##name##_model;
#define ADDRESS(name) &fc_##name##_model,

EACH_MODEL(DECLARE)

const fc_model *const fc_models[] = {EACH_MODEL(ADDRESS) NULL};

const fc_model *fc_model_named(const char *name)
{
    for (const fc_model *const *model = fc_models; name && *model; model++)
        if (strcasecmp((*model)->name, name) == 0)
            return *model;
    return NULL;
}
