/* The model's entry in the table, and its summary. */
#include "models/als/als.h"
#include "base/log.h"
#include "base/names.h"
#include "models/als/fitted.h"
#include <math.h>

static void describe(const fc_context *ctx, const void *fitted)
{
    FC_POOL(scratch, ctx);
    const fc_als *model = fitted;
    const fc_als_design shape = fc_als_design_create(scratch, model, 0);
    const fc_index m = fc_als_predictor_count(&shape);
    const double rho = model->forecasting.rho, lambda = model->forecasting.lambda;
    const char *variant = fc_word_at(scratch, FC_ALS_VARIANTS, (int)model->form.variant);
    const char *per_site = model->form.neighbours < 0 ? "" : " a site";
    const char *memory = "";
    if (rho > 0)
        memory = fc_format(scratch, "; it remembers %.0f steps", 1 / fc_als_steady_gain(rho));
    fc_say(ctx, "model       als, %s: %lld predictors%s; rho %.4g, lambda %.4g%s", variant, (long long)m,
           per_site, rho, lambda, memory);
    if (model->trials.count > 0)
        fc_say(ctx, "tuning      %lld runs; %s %.5g on the transformed scale", (long long)model->trials.count,
               model->settings->by_mae ? "MAE" : "RMSE", model->trials.least);
    if (model->pass && model->pass->has_gaps)
        fc_say(ctx, "smoother    rho %.4g, lambda %.4g", model->smoothing.rho, model->smoothing.lambda);
    if (fc_als_ridge(model, lambda, m) > lambda)
        fc_warn(ctx,
                "without a ridge the regression is undetermined until there are more times than predictors, "
                "and for a constant "
                "site. It takes the smallest slopes that fit, and its first %lld forecasts or so may be wild",
                2 * (long long)m);
}

const fc_model fc_als_model = {
    .name = "als",
    .keys = fc_als_keys,
    .configure = fc_als_configure,
    .fit = fc_als_fit,
    .save = fc_als_save,
    .load = fc_als_load,
    .describe = describe,
    .condition = fc_als_condition,
    .predict = fc_als_predict,
    .maps = {.offered = true},
    .updates = {.advance = fc_als_advance_model,
                .save_state = fc_als_save_state,
                .load_state = fc_als_load_state},
    .planning = {.check = fc_als_check, .memory = fc_als_memory, .cost = fc_als_cost},
    .save_posterior = fc_als_save_posterior};
