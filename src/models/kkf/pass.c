/* Running the shared filter for a model, through the observer that its noise needs. */
#include "models/pass.h"
#include "linalg/dense.h"
#include "models/fitting.h"
#include "models/kkf/fitted.h"

fc_kkf_pass *fc_kkf_pass_create(fc_pool *pool, const fc_kkf *model, const fc_data *data)
{
    fc_kkf_pass *pass = FC_NEW(pool, fc_kkf_pass, 1);
    pass->layout = fc_pass_layout(pool, data, &model->system);
    if (model->noise.kind == FC_NOISE_COVARIOGRAM) {
        pass->grid = fc_grid_create(pool);
        pass->correlated =
            fc_correlated_create(pool, &pass->layout, pass->grid, data->values, data->times.first);
    } else {
        pass->independent = fc_independent_create(pool, &pass->layout, data->values, data->times.first);
    }
    const bool *repeats =
        pass->correlated ? fc_correlated_repeats(pass->correlated) : pass->independent->repeats;
    pass->filter = fc_filter_create(pool, &pass->layout, model->system.size, model->system.visible, repeats);
    return pass;
}

static bool factor_errors(fc_kkf_pass *pass, const fc_kkf *model)
{
    const fc_covariogram *c = &model->noise.covariogram;
    bool same = true;
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++)
        same &= pass->factored[j] == c->value[j];
    if (!fc_all(pass->layout.all, same)) {
        fc_copy(FC_COVARIOGRAM_SIZE, c->value, pass->factored);
        fc_covariogram_assemble(pass->layout.all, c, FC_NUGGET_AS_ERROR, model->points, false,
                                fc_correlated_covariance(pass->correlated));
        pass->regular = fc_correlated_factor(pass->correlated);
    }
    return pass->regular;
}

double fc_kkf_pass_filter(fc_kkf_pass *pass, const fc_kkf *model)
{
    const fc_loadings loadings = {model->fields, model->effect};
    if (pass->independent)
        fc_independent_collapse(pass->independent, pass->filter, &model->system, &loadings,
                                model->noise.variance);
    else if (factor_errors(pass, model))
        fc_correlated_collapse(pass->correlated, pass->filter, &model->system, &loadings);
    else
        return -INFINITY;
    return fc_filter_run(pass->filter, &model->system);
}

fc_status fc_kkf_pass_failure(const fc_kkf_pass *pass, const fc_kkf *model)
{
    if (pass->correlated && !pass->regular)
        return fc_blame_closest(
            pass->layout.all, model->stations, "the errors' covariance is singular",
            "Give it a nugget (kkf.noise_variance), a shorter range or a rougher covariogram");
    return FC_FAIL(
        pass->layout.all, FC_FAILED,
        "the filter overflows: the dynamics are explosive over a long gap or forecast, or the parameters "
        "are not valid");
}
