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

const fc_scope *fc_wellfield_inner_scope(fc_pool *pool, const fc_scope *scope)
{
    fc_scope *inner = FC_NEW(pool, fc_scope, 1);
    *inner = *scope;
    inner->targets = NULL;
    inner->refits = inner->draws_map = false;
    return inner;
}

static fc_status read_wells(fc_pool *pool, const fc_params *params, const fc_scope *scope, fc_wells *w)
{
    const bool given = fc_params_text(params, "wellfield.transfer");
    fc_tfn_settings *s = &w->settings;
    fc_bins bins;
    *w = (fc_wells){params, .fit_window = {-FC_NEVER, FC_NEVER},
                    .level = fc_params_real(params, "output.level"), .threshold = NAN};
    w->quantile = gsl_cdf_ugaussian_Pinv((1 + w->level) / 2);
    if (!scope->calendar->dated)
        return FC_REJECT(params, "model.type",
                         "needs dates to match the stresses, and the data count their times");
    if (given)
        FC_TRY(fc_params_refuse(params, "transform.steps",
                                "transfer models that are fitted here, not to those of wellfield.transfer"));
    FC_TRY(fc_params_refuse(params, "tfn.simulated", "model.type = tfn"));
    FC_TRY(fc_tfn_configure(pool, params, scope->loads || given, s));
    s->outputs[FC_TFN_SMOOTH] = s->outputs[FC_TFN_ONESTEP] = false;
    FC_TRY(fc_bins_configure(params, &bins));
    if (bins.rule == FC_BIN_SUM)
        return FC_REJECT(params, "data.resample", "heads are levels; take their mean, median or last");
    s->bins = bins.rule == FC_BIN_LAST ? s->bins : bins;
    return FC_OK;
}

/* That is STARX without neighbours. */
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
    fc_wellfield_settings *s = *settings = FC_NEW(pool, fc_wellfield_settings, 1);
    FC_TRY(read_wells(pool, params, scope, &s->wells));
    if (scope->targets)
        FC_TRY(fc_sites_need_positions(pool->ctx, scope->stations));
    s->blind = fc_params_choice(params, "wellfield.future_stresses") == 1;
    const bool linked = fc_params_choice(params, "wellfield.residuals") == 0;
    FC_TRY(linked ? link_wells(pool, &params)
                  : fc_params_refuse(params, "wellfield.order", "wellfield.residuals = linked"));
    s->member.model = fc_model_named(linked ? "starx" : fc_params_text(params, "wellfield.residuals"));
    if (!s->member.model)
        return FC_OK;
    if (scope->calendar->season.days > 0 && !s->member.model->separates_seasons)
        fc_warn(pool->ctx, "%s takes the seasons of the residuals as one unbroken series",
                s->member.model->name);
    return s->member.model->configure(pool, params, fc_wellfield_inner_scope(pool, scope), &s->member.settings);
}

/* The stresses are not read yet, so they count as one of each a well over the record. */
double fc_wellfield_memory(const void *settings, const fc_data *data, int ranks)
{
    const fc_wellfield_settings *s = settings;
    const fc_tfn_settings *tfn = &s->wells.settings;
    const double n = (double)data->sites->count, share = ceil(n / ranks),
                 steps = (double)(fc_calendar_stamp(data->calendar, fc_range_end(data->times) - 1) -
                                  data->calendar->stamps[0]) /
                         (double)tfn->step;
    return 13 * share * (double)data->times.count + (100 + share * (FC_TFN_WEATHER + tfn->part_count)) * steps +
           1000 * n + (s->member.model ? fc_model_memory(s->member.model, s->member.settings, data, ranks) : 0);
}
