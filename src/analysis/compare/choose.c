#include "analysis/compare/choose.h"
#include "analysis/compare/candidates.h"
#include "analysis/compare/compare.h"
#include "base/log.h"
#include "base/names.h"
#include "models/abilities.h"
#include "models/multiscale/multiscale.h"
#include "models/tiles/tiles.h"
#include <string.h>

/* A network of more stations is a region, if it has enough times for a model of them. */
static const fc_index MOST_LOCAL_SITES = 150, FEWEST_REGIONAL_TIMES = 24;

/* The multiscale model under its own transform replaces a blend if its errors are smaller by this share. */
static const double CLEAR_GAIN = 0.02;

/* A member stays if it lowers the error of some product by this share. */
static const double LEAST_GAIN = 0.005;

/* Maps are tried on this many of the folds, or on enough to leave out so many stations. */
static const fc_index FEWEST_FOLDS = 2, FOLD_SITES = 40;

static const fc_index ORIGINS = 24;

typedef struct {
    fc_index count;
    const fc_method *members[FC_MOST_MEMBERS];
} lineup;

bool fc_is_automatic(const fc_params *params)
{
    const char *type = fc_params_text(params, "model.type");
    return type && fc_word_index("auto", type) == 0;
}

fc_status fc_choose_as_loaded(fc_params *params)
{
    FC_POOL(scratch, params->pool->ctx);
    const char *path = fc_params_text(params, "fit.load"), *members;
    fc_input in;
    if (!path || fc_word_index("auto|blend", fc_params_text(params, "model.type")) < 0)
        return FC_OK;
    FC_TRY(fc_input_open(scratch, path, &in));
    const char *model = fc_input_text(&in, "/", "model");
    if (!fc_model_named(model))
        return FC_REJECT(params, "fit.load", "is not a result of `fieldcast run`");
    if (fc_is_automatic(params))
        FC_TRY(fc_params_assign(params, "model.type", model, "auto", ""));
    if (fc_model_named(model) != &fc_blend_model)
        return FC_OK;
    FC_TRY(fc_blend_stored_members(&in, &members));
    fc_suggest(params, fc_format(scratch, "blend.members=%s", members));
    return FC_OK;
}

static fc_status read_rules(fc_pool *pool, const fc_params *params, const fc_network *part,
                            const fc_wishes *wishes, fc_split_rules *r)
{
    FC_TRY(fc_split_rules_read(pool, params, r));
    r->test_times = fc_usual_test_times(&part->calendar, fc_range_all(part->calendar.count));
    r->fit_times = fc_range_all(r->test_times.first);
    fc_index *leads = FC_NEW(pool, fc_index, 3);
    const fc_index far = fc_min(wishes->horizon, r->test_times.count / 2);
    r->leads = leads;
    r->lead_count = 0;
    for (fc_index k = 0; k < 3; k++) {
        const fc_index lead = (fc_index[]){1, fc_max(2, (far + 1) / 2), far}[k];
        if (lead <= fc_max(1, far) && (k == 0 || lead > leads[r->lead_count - 1]))
            leads[r->lead_count++] = lead;
    }
    r->origins = fc_params_given(params, "compare.origins") ? r->origins : ORIGINS;
    r->folds = wishes->maps ? r->folds : 0;
    r->folds_run = fc_max(FEWEST_FOLDS, (FOLD_SITES * r->folds + part->sites.count - 1) / part->sites.count);
    return FC_OK;
}

/* Whether a model can give all that the run asks of it. Any one member may simulate, but auto would not know to keep it. */
static bool is_able(const fc_params *params, const fc_model *model)
{
    const bool draws =
        fc_params_changed(params, "simulate.steps") || fc_params_flag(params, "simulate.conditional");
    if (fc_params_text(params, "map.basins") && !fc_model_can(model, FC_CAN_AVERAGE))
        return false;
    if (draws &&
        !fc_model_can(model, fc_params_flag(params, "simulate.map") ? FC_CAN_SIMULATE_MAP : FC_CAN_SIMULATE))
        return false;
    return fc_model_can(model, FC_CAN_BLEND);
}

bool fc_is_regional(const fc_params *params, const fc_network *network)
{
    const char *wanted = fc_params_text(params, "compare.models");
    return network->sites.count > MOST_LOCAL_SITES && network->calendar.count >= FEWEST_REGIONAL_TIMES &&
           fc_sites_are_placed(&network->sites) && !fc_has_stresses(params) &&
           is_able(params, &fc_multiscale_model) && (!wanted || fc_model_named(wanted) == &fc_multiscale_model);
}

/* The largest ratio, over the products, of the errors of two mixtures; or with `mean`, their mean ratio. */
static double error_ratio(const fc_context *ctx, const fc_splits *splits, const lineup *a, const lineup *b,
                          bool mean)
{
    double largest = 1, sum = 0, count = 0;
    for (fc_product p = 0; p < FC_PRODUCT_COUNT; p++) {
        const double ratio = fc_mix(ctx, splits, p, a->count, a->members).error /
                             fc_mix(ctx, splits, p, b->count, b->members).error;
        largest = fmax(largest, ratio);
        sum += isnan(ratio) ? 0 : ratio;
        count += !isnan(ratio);
    }
    return !mean ? largest : count > 0 ? sum / count : 1;
}

/* One size of each model, and then only the models that help. */
static lineup line_up(const fc_context *ctx, const fc_comparison *c, const fc_method *apart)
{
    lineup best = {0};
    for (const fc_method *m = c->methods; m < c->methods + c->count; m++) {
        if (!m->params || m->failure || m == apart)
            continue;
        const fc_method **last = &best.members[fc_max(0, best.count - 1)];
        if (best.count == 0 ||
            strcmp(fc_params_text(m->params, "model.type"), fc_params_text((*last)->params, "model.type")) != 0)
            best.members[best.count++] = m;
        else if (error_ratio(ctx, &c->splits, &(lineup){1, {m}}, &(lineup){1, {*last}}, true) < 1 - LEAST_GAIN)
            *last = m;
    }
    for (fc_index j = best.count - 1; j >= 0 && best.count > 1; j--) {
        lineup fewer = {0};
        for (fc_index k = 0; k < best.count; k++)
            if (k != j)
                fewer.members[fewer.count++] = best.members[k];
        best = error_ratio(ctx, &c->splits, &fewer, &best, false) < 1 + LEAST_GAIN ? fewer : best;
    }
    return best;
}

/* A product that was not tried keeps a spread of 1: a map is the first member's, and a forecast goes on like its first step. */
static const char *suggest_blend(fc_pool *pool, const fc_splits *splits, const lineup *l, fc_params *params)
{
    const char *names = "", *reasons = "";
    for (fc_index j = 0; j < l->count; j++) {
        names = fc_format(pool, "%s%s%s", names, j ? ", " : "",
                          fc_params_text(l->members[j]->params, "model.type"));
        fc_suggest(params, l->members[j]->settings);
    }
    fc_params_reset(params, "model|blend");
    fc_suggest(params, fc_format(pool, "model.type=blend; blend.members=%s", names));
    for (fc_product p = 0; p < FC_PRODUCT_COUNT; p++) {
        const bool tried = !isnan(fc_mix(pool->ctx, splits, p, 1, l->members).error);
        const fc_product basis = !tried && p == FC_FORECAST ? FC_ONESTEP : p;
        fc_mixture m = fc_mix(pool->ctx, splits, basis, l->count, l->members);
        const char *product = fc_word_at(pool, FC_PRODUCTS, (int)p), *weights = "";
        for (fc_index j = 0; j < l->count; j++)
            weights = fc_format(pool, "%s%s%.2f", weights, j ? ", " : "", m.weights[j]);
        const double spread = fc_calibrate(pool->ctx, splits, basis, l->count, l->members, m.weights,
                                           fc_params_real(params, "output.level"));
        fc_suggest(params,
                   fc_format(pool, "blend.%s=%s; blend.%s_spread=%.2f", product, weights, product, spread));
        reasons = fc_format(pool, "%s;   %-9s %s\n", reasons, product,
                            tried ? fc_format(pool, "RMSE %#.4g", m.error) : "not asked for, so not tried");
    }
    return fc_format(pool,
                     "; The weights below give the least squared error on those values, and the spreads make "
                     "the intervals cover\n"
                     "; %g%% of them. A model that gains less than %g%% in every product is dropped.\n%s",
                     100 * fc_params_real(params, "output.level"), 100 * LEAST_GAIN, reasons);
}

static const char *methods_text(fc_pool *pool, const fc_comparison *c, const char *skipped)
{
    const char *text = "";
    for (const fc_method *m = c->methods; m < c->methods + c->count; m++)
        if (m->params && (*m->settings || m->failure))
            text = fc_format(pool, "%s;   %-11s %s%s%s\n", text, m->name, m->settings,
                             m->failure ? " failed " : "", m->failure ? m->failure : "");
    return *skipped
               ? fc_format(pool, "%s;   left out    %s: too costly at this compare.effort\n", text, skipped)
               : text;
}

/* What auto works with. */
typedef struct {
    const fc_params *given;
    const fc_network *network, *part;
    fc_split_rules rules;

    fc_params *shared;             /* with the transform of a blend's members */
    const char *reasons, *skipped; /* as far as they are known */
    fc_index apart;                /* the method that has a transform of its own, or -1 */
} deliberation;

/* The patches are cut into tiles as the whole region will be, however few their stations are. */
static void list_for_region(fc_pool *pool, deliberation *d, fc_comparison *c)
{
    fc_params *tiled = fc_params_clone(pool, d->shared);
    fc_suggest(tiled, fc_format(pool, "tiles.size=%lld", (long long)fc_usual_tile_size(d->network->gap_share)));
    const fc_refinement form = fc_screen_refinements(pool, tiled, d->network, d->part, &d->rules);
    FC_APPEND(pool, c->methods, c->count, fc_method_create(pool, tiled, "multiscale", form.settings));
    d->reasons = fc_format(pool, "; The trials take %lld of the %lld stations, in patches.\n;\n%s",
                           (long long)d->part->sites.count, (long long)d->network->sites.count, form.reasons);
}

/* The multiscale model takes part twice: under the blend's transform, and under its own. */
static void refine_multiscale(fc_pool *pool, deliberation *d, const fc_params *untransformed, fc_index index,
                              fc_comparison *c)
{
    const fc_refinement form = fc_screen_refinements(pool, untransformed, d->network, d->part, &d->rules);
    const bool is_open = !fc_params_given(untransformed, "transform.steps");
    d->reasons = fc_format(pool, "%s%s", d->reasons, form.reasons);
    const char *cycle = fc_steps_have_cycle(fc_params_text(d->shared, "transform.steps")) ? "" : form.cycle;
    const char *settings = is_open ? fc_format(pool, "%s; %s", cycle, form.dynamics) : form.settings;
    c->methods[index] = fc_method_create(pool, d->shared, "multiscale", settings);
    if (!is_open)
        return;
    d->apart = c->count;
    FC_APPEND(pool, c->methods, c->count, fc_method_create(pool, untransformed, "multiscale", form.settings));
    c->methods[d->apart].name = "multiscale_alone";
}

static fc_status list_for_network(fc_pool *pool, deliberation *d, fc_comparison *c)
{
    fc_comparison all = {0};
    fc_index multiscale = -1;
    if (fc_has_stresses(d->given))
        fc_suggest(d->shared, FC_STRESSED_TRANSFORM);
    const fc_params *untransformed = fc_params_clone(pool, d->shared);
    if (!fc_params_given(d->shared, "transform.steps"))
        d->reasons =
            fc_format(pool, "%s;\n", fc_screen_transforms(pool, d->shared, d->network, d->part, &d->rules));
    FC_TRY(fc_add_candidates(pool, d->shared, d->part, true, &all, &d->skipped));
    for (const fc_method *m = all.methods; m < all.methods + all.count; m++) {
        const fc_model *model = fc_model_named(fc_params_text(m->params, "model.type"));
        if (!is_able(d->given, model))
            continue;
        if (model == &fc_multiscale_model)
            multiscale = c->count;
        FC_APPEND(pool, c->methods, c->count, *m);
    }
    if (multiscale >= 0)
        refine_multiscale(pool, d, untransformed, multiscale, c);
    return FC_OK;
}

/* Sets the parameters to go on from. */
static lineup decide(const fc_context *ctx, const deliberation *d, const fc_comparison *c, fc_params **params)
{
    const fc_method *apart = d->apart >= 0 ? &c->methods[d->apart] : NULL;
    const lineup blend = line_up(ctx, c, apart), alone = {1, {apart}};
    *params = d->shared;
    if (!apart || apart->failure)
        return blend;
    if (blend.count > 0 && error_ratio(ctx, &c->splits, &alone, &blend, true) > 1 - CLEAR_GAIN)
        return blend;
    *params = fc_params_clone(d->shared->pool, apart->params);
    return alone;
}

fc_status fc_choose(fc_pool *pool, const fc_params *params, const fc_network *network, const fc_wishes *wishes,
                    fc_choice *choice)
{
    const bool regional = fc_is_regional(params, network);
    deliberation d = {params,
                      network,
                      fc_trial_sample(pool, network, wishes->fit_times, regional),
                      .shared = fc_params_clone(pool, params),
                      .reasons = "",
                      .skipped = "",
                      .apart = -1};
    fc_comparison *c = &choice->comparison;
    *choice = (fc_choice){0};
    FC_TRY(read_rules(pool, params, d.part, wishes, &d.rules));
    fc_suggest(d.shared, FC_TRIAL_TOLERANCE);
    fc_suggest(d.shared, "data.lower=auto");
    if (regional)
        list_for_region(pool, &d, c);
    else
        FC_TRY(list_for_network(pool, &d, c));
    fc_add_baselines(pool, c);
    c->splits = fc_splits_create(pool, d.part, &d.rules);
    fc_run_trials(pool, &c->splits, c->count, c->methods);
    const lineup l = decide(pool->ctx, &d, c, &choice->params);
    if (l.count == 0 || c->splits.count == 0)
        return FC_REJECT(params, "model.type", "%s", fc_comparison_trouble(pool, c));
    const char *blend = suggest_blend(pool, &c->splits, &l, choice->params);
    choice->reasons =
        fc_format(pool,
                  "; Chosen by model.type = auto, from values held out within the fit window.\n;\n%s"
                  "; Models:\n%s%s;\n%s;\n%s",
                  d.reasons, methods_text(pool, c, d.skipped), fc_splits_text(pool, &c->splits, ";   "),
                  fc_comparison_text(pool, c, ";   ", false), blend);
    return FC_OK;
}
