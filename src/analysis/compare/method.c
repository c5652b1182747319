#include "analysis/compare/method.h"
#include "models/abilities.h"
#include <math.h>

fc_method fc_method_create(fc_pool *pool, const fc_params *params, const char *model, const char *assignments)
{
    fc_params *own = fc_params_clone(pool, params);
    fc_params_reset(own, "model");
    fc_assign_defaults(own, fc_format(pool, "model.type=%s", model));
    return (fc_method){model, own, fc_model_named(model), .settings = fc_assign_defaults(own, assignments)};
}

bool fc_method_applies(const fc_splits *splits, const fc_method *method, fc_split_kind kind)
{
    if (method->model)
        return kind != FC_BY_SITES || fc_model_can(method->model, FC_CAN_MAP);
    if (method->params) /* auto finds a model for each kind */
        return true;
    if (method->baseline == FC_PERSISTENCE)
        return kind != FC_BY_SITES;
    if (method->baseline == FC_INVERSE_DISTANCE)
        return kind != FC_BY_LEAD && fc_sites_are_placed(&splits->network->sites);
    return true;
}

double fc_method_score(const fc_splits *splits, const fc_method *method, fc_index holdout, int score)
{
    assert(holdout >= 0 && holdout < splits->count && score >= 0 && score < FC_SCORE_COUNT);
    const fc_holdout *h = &splits->holdouts[holdout];
    const fc_held_prediction *p = method->predictions[holdout];
    if (!p || (score == FC_COVERAGE && !method->params))
        return NAN;
    if (score == FC_SCORED)
        return (double)h->count;
    double sum = 0;
    for (fc_index k = 0; k < h->count; k++) {
        const double value = h->cells[k].value, error = p[k].mean - value;
        const double terms[] = {[FC_RMSE] = error * error,
                                [FC_MAE] = fabs(error),
                                [FC_BIAS] = error,
                                [FC_CRPS] = p[k].crps,
                                [FC_COVERAGE] = p[k].covered};
        sum += terms[score];
    }
    const double mean = sum / (double)h->count;
    return score == FC_RMSE ? sqrt(mean) : mean;
}
