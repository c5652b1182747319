#include "models/als/als.h"
#include "models/blend/blend.h"
#include "models/dlm/dlm.h"
#include "models/kkf/kkf.h"
#include "models/model.h"
#include "models/multiscale/multiscale.h"
#include "models/starx/starx.h"
#include "models/stkf/stkf.h"
#include "models/tfn/settings.h"
#include "models/wellfield/wellfield.h"
#include <strings.h>

const fc_model *const fc_models[] = {
    &fc_kkf_model,        &fc_starx_model, &fc_stkf_model,      &fc_kriging_model, &fc_als_model, &fc_dlm_model,
    &fc_multiscale_model, &fc_tfn_model,   &fc_wellfield_model, &fc_blend_model,   NULL};

const fc_model *fc_model_named(const char *name)
{
    for (const fc_model *const *model = fc_models; name && *model; model++)
        if (strcasecmp((*model)->name, name) == 0)
            return *model;
    return NULL;
}
