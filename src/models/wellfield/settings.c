#include "base/log.h"
#include "models/wellfield/fitted.h"
#include <gsl/gsl_cdf.h>

const fc_key fc_wellfield_keys[] = {
    {"wellfield.residuals", FC_KEY_CHOICE, "linked", .words = "linked|alone|stkf|starx|kkf|als|kriging",
     .help = "The model of what the wells' transfer models, in [tfn], leave. linked gives each well its own "
             "memory, and correlates their shocks; alone keeps the noise of tfn; the others take their own "
             "sections."},
    {"wellfield.order", FC_KEY_INTEGER, "2", 1, 10, .help = "The lags of a linked well's own residual."},
    {"wellfield.transfer", FC_KEY_PATH, "",
     .help = "Take the transfer models from this result of tfn, and fit only the model of their residuals."},
    {"wellfield.future_stresses", FC_KEY_CHOICE, "given", .words = "given|unknown",
     .help = "Whether a forecast takes the stresses that the files give after the last head. unknown is for "
             "tests on the past."},
    {0}};

const fc_scope *fc_wellfield_member_scope(fc_pool *pool, const fc_scope *scope)
{
    fc_scope *inner = FC_NEW(pool, fc_scope, 1);
    *inner = *scope;
    inner->targets = NULL;
    inner->refits = inner->draws_map = false;
    return inner;
}

/* Reads what concerns the transfer models. */
static fc_status read_transfer(fc_pool *pool, const fc_params *params, const fc_scope *scope,
                               fc_wellfield_settings *s)
{
    s->task = (fc_ragged_task){.params = params,
                               .fit_window = {-FC_NEVER, FC_NEVER},
                               .load_path = fc_params_text(params, "wellfield.transfer"),
                               .level = fc_params_real(params, "output.level"),
                               .threshold = NAN};
    s->task.quantile = gsl_cdf_ugaussian_Pinv((1 + s->task.level) / 2);
    if (!scope->calendar->dated)
        return FC_REJECT(params, "model.type",
                         "needs dates to match the stresses, and the data count their times");
    if (s->task.load_path)
        FC_TRY(fc_params_refuse(params, "transform.steps",
                                "transfer models that are fitted here, not to those of wellfield.transfer"));
    FC_TRY(fc_params_refuse(params, "tfn.simulated", "model.type = tfn"));
    FC_TRY(fc_tfn_configure(pool, params, scope->loads || s->task.load_path, &s->tfn));

    /* The pipeline writes these two, from the whole model. */
    s->tfn.outputs[FC_TFN_SMOOTH] = s->tfn.outputs[FC_TFN_ONESTEP] = false;

    /* A mean or a median is simulated as the mean over its bin, and a last value as that at its stamp. */
    fc_bins bins;
    FC_TRY(fc_bins_configure(params, &bins));
    if (bins.rule == FC_BIN_SUM)
        return FC_REJECT(params, "data.resample", "heads are levels; take their mean, median or last");
    if (bins.rule != FC_BIN_LAST)
        s->tfn.bins = bins;
    return FC_OK;
}

/* `linked` is STARX with no neighbours and no covariates. Replaces `params` by a copy that says so. */
static fc_status link_wells(fc_pool *pool, const fc_params **params)
{
    fc_params *own = fc_params_clone(pool, *params);
    fc_params_reset(
        own, "starx.covariates|starx.covariate_order|starx.covariate_sites|starx.covariate_variables|starx."
             "covariate_steps|starx.future_covariates|starx.covariate_neighbours|starx.layers|starx.map_layer");
    FC_TRY(fc_params_assign(own, "starx.order", fc_params_text(own, "wellfield.order"), "wellfield.order", ""));
    *params = own;
    return fc_params_assign(own, "starx.neighbours", "own", "wellfield.residuals", "");
}

fc_status fc_wellfield_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings)
{
    fc_wellfield_settings *s = FC_NEW(pool, fc_wellfield_settings, 1);
    *settings = s;
    FC_TRY(read_transfer(pool, params, scope, s));
    if (scope->targets)
        FC_TRY(fc_sites_need_positions(pool->ctx, scope->stations));
    s->hides_future = fc_params_choice(params, "wellfield.future_stresses") == 1;
    const bool linked = fc_params_choice(params, "wellfield.residuals") == 0;
    if (linked) {
        FC_TRY(link_wells(pool, &params));
        s->member.model = fc_model_named("starx");
    } else {
        FC_TRY(fc_params_refuse(params, "wellfield.order", "wellfield.residuals = linked"));
        s->member.model = fc_model_named(fc_params_text(params, "wellfield.residuals")); /* NULL for `alone` */
    }
    if (!s->member.model)
        return FC_OK;
    if (scope->calendar->season.days > 0 && !s->member.model->separates_seasons)
        fc_warn(pool->ctx, "%s takes the seasons of the residuals as one unbroken series",
                s->member.model->name);
    return s->member.model->configure(pool, params, fc_wellfield_member_scope(pool, scope),
                                      &s->member.settings);
}
