/* The model's entry in the table, and what concerns a fitted model as a whole. */
#include "models/kkf/kkf.h"
#include "base/log.h"
#include "base/names.h"
#include "linalg/factor.h"
#include "models/kkf/fitted.h"

fc_kkf fc_kkf_clone(fc_pool *pool, const fc_kkf *model)
{
    const fc_index n = model->points.count, k = model->system.visible;
    fc_kkf copy = *model;
    copy.system = fc_system_clone(pool, &model->system);
    copy.fields = fc_clone(pool, n * k, model->fields);
    copy.mixing = model->mixing ? fc_clone(pool, model->basis.width * k, model->mixing) : NULL;
    copy.effect = model->effect ? fc_clone(pool, n, model->effect) : NULL;
    copy.noise.variance = fc_clone(pool, n, model->noise.variance);
    return copy;
}

void fc_kkf_mix(const fc_kkf *model, fc_index count, const double *values, double *out)
{
    if (model->mixing)
        fc_mul("NN", count, model->system.visible, model->basis.width, 1, values, model->mixing, 0, out);
    else
        fc_copy(count * model->basis.width, values, out);
}

static void describe(const fc_context *ctx, const void *fitted)
{
    FC_POOL(scratch, ctx);
    const fc_kkf *model = fitted;
    const fc_kkf_basis *basis = &model->basis;
    const fc_covariogram *errors = &model->noise.covariogram;
    const bool geographic = model->stations->geographic;
    const double radius = fc_spectral_radius(ctx, model->system.size, model->system.transition);
    fc_say(ctx, "model       kkf: %lld trend and %lld %s%s, %lld states%s", (long long)basis->trend.size,
           (long long)basis->principal.count, basis->empirical ? "empirical fields" : "principal fields",
           model->candidate_count ? " (chosen by BIC)" : "", (long long)model->system.size,
           model->effect ? ", site effects" : "");
    if (!basis->empirical && basis->principal.count > 0)
        fc_say(ctx, "fields      %s; %lld normative sites",
               fc_covariogram_describe(scratch, &basis->covariogram, geographic),
               (long long)basis->places.count);
    fc_say(ctx, "dynamics    %s, spectral radius %.3f",
           fc_word_at(scratch, FC_KKF_DYNAMICS, (int)model->motion), radius);
    if (model->noise.kind == FC_NOISE_COVARIOGRAM)
        fc_say(ctx, "noise       %s; sill %.4g, nugget %.4g",
               fc_covariogram_describe(scratch, errors, geographic), errors->value[FC_SILL],
               errors->value[FC_NUGGET]);
    else
        fc_say(ctx, "noise       %s, mean variance %.4g",
               fc_word_at(scratch, FC_KKF_NOISES, (int)model->noise.kind), model->noise.typical);
    if (radius > 1.001)
        fc_warn(ctx,
                "the fitted dynamics are explosive, so far forecasts diverge. Center the data, or use fewer "
                "fields or a simpler kkf.dynamics");
}

static fc_index values_per_place(const void *fitted)
{
    const fc_kkf *model = fitted;
    return model->basis.width + (model->noise.kind == FC_NOISE_COVARIOGRAM ? model->points.count / 2 : 0);
}

const fc_model fc_kkf_model = {
    .name = "kkf",
    .keys = fc_kkf_keys,
    .configure = fc_kkf_configure,
    .fit = fc_kkf_fit,
    .save = fc_kkf_save,
    .load = fc_kkf_load,
    .describe = describe,
    .condition = fc_kkf_condition,
    .predict = fc_kkf_predict,
    .maps = {.offered = true},
    .simulation = {.at_stations = fc_kkf_simulate},
    .updates = {.advance = fc_kkf_advance, .save_state = fc_kkf_save_state, .load_state = fc_kkf_load_state},
    .planning = {.check = fc_kkf_check, .memory = fc_kkf_memory, .cost = fc_kkf_cost},
    .shortcuts = {.values_per_place = values_per_place},
    .save_posterior = fc_kkf_save_states};
