/* Passes of the Kalman filter (statespace/small) through a record. */
#include "models/dlm/fitted.h"

fc_dlm_pass *fc_dlm_pass_create(fc_pool *pool, const fc_dlm *model, const fc_data *data)
{
    assert(data->sites->count == model->stations->count);
    fc_dlm_pass *pass = FC_NEW(pool, fc_dlm_pass, 1);
    pass->layout = fc_pass_layout(pool, data, &model->system);
    pass->observer = fc_independent_create(pool, &pass->layout, data->values, data->times.first);
    pass->filter = fc_filter_create(pool, &pass->layout, model->system.size, model->system.visible,
                                    pass->observer->repeats);
    return pass;
}

double fc_dlm_pass_filter(const fc_dlm_pass *pass, const fc_dlm *model)
{
    assert(pass->filter->size == model->system.size);
    fc_independent_collapse(pass->observer, pass->filter, &model->system, &(fc_loadings){model->fields},
                            model->noise);
    return fc_filter_run(pass->filter, &model->system);
}

fc_status fc_dlm_overflow(const fc_context *ctx)
{
    return FC_FAIL(ctx, FC_FAILED,
                   "the filter overflows: F is explosive over a long gap or forecast, or R is too small");
}
