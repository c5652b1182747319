#include "analysis/compare/candidates.h"
#include "base/names.h"
#include "linalg/dense.h"
#include "models/abilities.h"
#include "models/tiles/tiles.h"
#include "statespace/fields/fields.h"
#include <string.h>
#include <strings.h>

/* The operations that a fit may take at compare.effort = 1. In auto, a candidate that seldom adds much gets far fewer. */
static const double MAIN = 3e12, MINOR = 1e11;

static const double MOST_EMPIRICAL_SITES = 2000;

typedef struct {
    const char *model, *settings;
    bool suits;
    double operations, limit;
} candidate;

const char *fc_suggest(fc_params *params, const char *settings)
{
    char **items;
    const char *taken = "";
    const fc_index count = fc_split_list(params->pool, settings, ";", &items);
    for (fc_index k = 0; k < count; k++) {
        const char *key = fc_trim(strsep(&items[k], "=")), *value = fc_trim(items[k]);
        if (!fc_params_given(params, key) && fc_params_assign(params, key, value, "auto", "") == FC_OK)
            taken = fc_format(params->pool, "%s%s%s = %s", taken, *taken ? "; " : "", key, value);
    }
    return taken;
}

fc_method fc_method_create(fc_pool *pool, const fc_params *params, const char *model, const char *settings)
{
    fc_params *own = fc_params_clone(pool, params);
    fc_params_reset(own, "model");
    fc_suggest(own, fc_format(pool, "model.type=%s", model));
    return (fc_method){model, own, .settings = fc_suggest(own, settings)};
}

bool fc_has_stresses(const fc_params *params)
{
    return fc_params_text(params, "tfn.rain") || fc_params_text(params, "tfn.river") ||
           fc_params_text(params, "tfn.pumping") || fc_params_text(params, "tfn.other");
}

/* Of a pass of the wide filter, with gaps. */
static double wide_pass(double states, double times)
{
    return times * (2e5 + states * states * (80 + 1.5 * states));
}

static fc_index list_candidates(fc_pool *pool, const fc_params *params, const fc_network *network,
                                candidate **list)
{
    const double n = (double)network->sites.count, T = (double)network->calendar.count;
    const bool placed = fc_sites_are_placed(&network->sites) && n >= 3, few = T >= 8 * n || !placed;
    const char *empirical = n <= MOST_EMPIRICAL_SITES && T >= 20 ? "; stkf.empirical=auto" : "",
               *near = few ? "" : "; als.neighbours=8; als.smooth_rho=1e-5; als.smooth_lambda=0.1";
    const double fields = fmin(40, ceil(n / 2)), regressions = 3000 * T * n * (few ? n : 81);
    const double tile = fmin(n, (double)fc_usual_tile_size(network->gap_share));
    const double smoothing = 30 * T * (n <= 150 ? 1e5 + 20 * n * n * n / 16 : 5e4 * fmin(n, 300));
    const candidate all[] = {
        {"wellfield", "", fc_has_stresses(params) && network->calendar.dated,
         1e9 * n + 100 * wide_pass(2 * n, T), MAIN},
        {"multiscale", "", placed && T >= 24,
         5 * fmax(1, 2 * n / tile) * fc_field_operations(tile * (1 - network->gap_share), 2 * tile, T), MAIN},
        {"stkf", fc_format(pool, "stkf.order=1%s", empirical), placed, 60 * wide_pass(n, T), MAIN},
        {"stkf", fc_format(pool, "stkf.order=2%s", empirical), placed, 80 * wide_pass(2 * n, T), MINOR},
        {"als", fc_format(pool, "als.lags=1%s", near), true, smoothing + regressions, MAIN},
        {"als", fc_format(pool, "als.lags=3%s", near), few && T >= 100, smoothing + 9 * regressions, MINOR},
        {"kkf", fc_format(pool, "kkf.max_fields=%.0f", fields), placed && n >= 5,
         300 * T * fields * fields * (30 * fields + n / 4) + 3000 * n * n, MAIN},
        {"starx", placed ? "starx.ridge=30" : "starx.ridge=30; starx.neighbours=own", T >= 30,
         500 * wide_pass(n, T), fc_params_text(params, "starx.covariates") ? MAIN : 2 * MINOR},
        {"kriging", "", placed, 300 * n * n * (n + T) + 30 * T * pow(n * (0.1 + network->gap_share), 3), MAIN},
        {"dlm", "", !placed || fc_params_changed(params, "dlm.basis"), 500 * wide_pass(n, T), MAIN}};
    *list = FC_NEW(pool, candidate, FC_COUNT(all));
    memcpy(*list, all, sizeof all);
    return FC_COUNT(all);
}

static bool is_new(const fc_comparison *c, const fc_method *method)
{
    for (const fc_method *m = c->methods; m < c->methods + c->count; m++)
        if (m->params && strcmp(m->settings, method->settings) == 0 &&
            strcmp(fc_params_text(m->params, "model.type"), method->name) == 0)
            return false;
    return true;
}

static void add(fc_pool *pool, fc_method method, fc_index size, fc_comparison *c)
{
    if (!is_new(c, &method))
        return;
    method.name = size > 1 ? fc_format(pool, "%s_%lld", method.name, (long long)size) : method.name;
    FC_APPEND(pool, c->methods, c->count, method);
}

fc_status fc_add_candidates(fc_pool *pool, const fc_params *params, const fc_network *network, bool sizes,
                            fc_comparison *c, const char **skipped)
{
    const char *wanted = fc_params_text(params, "compare.models");
    const double effort = fc_params_real(params, "compare.effort");
    candidate *list;
    char **names;
    const fc_index count = list_candidates(pool, params, network, &list),
                   name_count = fc_split_list(pool, wanted ? wanted : "", ", ", &names);
    *skipped = "";
    for (fc_index k = 0, size = 1; k < count; k++) {
        const candidate *d = &list[k];
        size = k > 0 && strcmp(d->model, d[-1].model) == 0 ? size + 1 : 1;
        bool named = false;
        for (fc_index j = 0; j < name_count; j++)
            named |= strcasecmp(names[j], d->model) == 0;
        const bool affordable = d->operations <= effort * (sizes ? d->limit : MAIN);
        if (size > 1 ? sizes && (named || !wanted) && d->suits && affordable
            : wanted ? named
                     : d->suits && affordable)
            add(pool, fc_method_create(pool, params, d->model, d->settings), size, c);
        else if (size == 1 && !wanted && d->suits)
            *skipped = fc_format(pool, "%s%s%s", *skipped, **skipped ? ", " : "", d->model);
    }
    for (fc_index j = 0; j < name_count; j++) {
        const fc_model *model = fc_model_named(names[j]);
        bool listed = false;
        for (fc_index k = 0; k < count; k++)
            listed |= strcasecmp(names[j], list[k].model) == 0;
        if (model ? fc_model_can(model, FC_CAN_TAKE_RAGGED) : strcasecmp(names[j], "auto") != 0)
            return FC_REJECT(params, "compare.models", "'%s' is no model of a whole network", names[j]);
        if (!listed && !sizes)
            add(pool, fc_method_create(pool, params, model ? model->name : "auto", ""), 1, c);
    }
    return FC_OK;
}
