#include "analysis/compare/compare.h"
#include "analysis/compare/candidates.h"
#include "analysis/compare/choose.h"
#include "base/log.h"
#include "base/names.h"
#include "io/text.h"
#include "readers/times.h"
#include <float.h>
#include <string.h>

static const double LONGEST_LEAD = 1e6;

const fc_key fc_compare_keys[] = {
    {"compare.models", FC_KEY_TEXT, "",
     .help = "The models that compare and auto try, separated by commas. By default all that suit the data and "
             "the effort."},
    {"compare.effort", FC_KEY_REAL, "1", DBL_MIN, 1e12,
     .help = "A factor for the work that one fit may take, about a minute, before its model is left out."},
    {"compare.leads", FC_KEY_TEXT, "1, 3, 12", .help = "The steps ahead to score, rising, or `none`."},
    {"compare.origins", FC_KEY_INTEGER, "40", 1, 1e6,
     .help = "The times from which leads above 1 are forecast. Lead 1 is scored at all."},
    {"compare.rounds", FC_KEY_INTEGER, "auto", 0, 10, "auto",
     "Fits with a tenth of the values hidden in runs. auto takes up to four, to hide 4,000 values."},
    {"compare.run_length", FC_KEY_INTEGER, "auto", 1, FC_MAX_TIMES, "auto",
     "The steps in a hidden run; auto follows the record's own gaps."},
    {"compare.folds", FC_KEY_INTEGER, "4", 2, 1e9, "none", "Groups of sites to leave out in turn."},
    {"compare.seed", FC_KEY_INTEGER, "1", 0, 1e15, .help = "Chooses the runs and the origins."},
    {0}};

fc_status fc_split_rules_read(fc_pool *pool, const fc_params *params, fc_split_rules *rules)
{
    const char *text = fc_params_text(params, "compare.leads");
    char **words;
    const fc_index count = fc_word_index("none", text) == 0 ? 0 : fc_split_list(pool, text, ", ", &words),
                   folds = fc_max(0, fc_params_integer(params, "compare.folds"));
    fc_index *leads = FC_NEW(pool, fc_index, count);
    for (fc_index k = 0; k < count; k++) {
        double lead;
        if (!fc_parse_number(words[k], &lead) || lead != floor(lead) || lead > LONGEST_LEAD ||
            lead <= (k > 0 ? (double)leads[k - 1] : 0))
            return FC_REJECT(params, "compare.leads", "expected none, or rising whole numbers from 1");
        leads[k] = (fc_index)lead;
    }
    *rules = (fc_split_rules){.lead_count = count,
                              leads,
                              fc_params_integer(params, "compare.origins"),
                              fc_params_integer(params, "compare.rounds"),
                              fc_params_integer(params, "compare.run_length"),
                              folds,
                              folds,
                              (uint64_t)fc_params_integer(params, "compare.seed")};
    return FC_OK;
}

/* Whichever of fit.to and validate.from is left out follows from the other, and both from the record. */
static fc_status read_windows(const fc_params *params, const fc_calendar *calendar, fc_split_rules *r)
{
    FC_TRY(fc_calendar_window(calendar, params, "fit.from", "fit.to", &r->fit_times));
    FC_TRY(fc_calendar_window(calendar, params, "validate.from", "validate.to", &r->test_times));
    const fc_index end = fc_range_end(r->test_times);
    const bool ends_fit = fc_range_end(r->fit_times) < calendar->count;
    if (!fc_params_text(params, "validate.from"))
        r->test_times =
            ends_fit ? (fc_range){fc_range_end(r->fit_times), end - fc_range_end(r->fit_times)}
                     : fc_usual_test_times(calendar, (fc_range){r->fit_times.first, end - r->fit_times.first});
    r->fit_times.count = ends_fit ? r->fit_times.count : r->test_times.first - r->fit_times.first;
    if (r->lead_count > 0 &&
        (r->fit_times.count < 1 || r->test_times.count < 1 || fc_range_end(r->fit_times) > r->test_times.first))
        return FC_REJECT(
            params, ends_fit ? "fit.to" : "validate.from",
            "leads need a fit window that ends before the times to score. Or set compare.leads = none");
    return FC_OK;
}

static fc_status read_methods(fc_pool *pool, const fc_params *given, const fc_network *network,
                              const fc_split_rules *rules, fc_comparison *c)
{
    fc_params *params = fc_params_clone(pool, given);
    const fc_calendar *calendar = &network->calendar;
    const char *skipped,
        *shared =
            fc_suggest(params, fc_format(pool, "%s; %s", fc_usual_transform(calendar, rules->fit_times.count),
                                         FC_TRIAL_TOLERANCE));
    const bool listed = fc_params_text(params, "compare.models");
    fc_params *automatic = fc_params_clone(pool, given);
    fc_params_reset(automatic,
                    "compare.models|compare.run_length|compare.rounds|compare.origins|compare.folds");
    fc_transform transform;
    FC_TRY(fc_transform_configure(pool, params, "transform.steps", calendar, &transform));
    FC_TRY(fc_add_candidates(pool, params, network, false, c, &skipped));
    const fc_model *own = fc_model_named(fc_params_text(given, "model.type"));
    if (!listed && own && own == fc_model_named("blend"))
        FC_APPEND(pool, c->methods, c->count, fc_method_create(pool, params, own->name, ""));
    if (!listed && fc_is_automatic(given))
        FC_APPEND(pool, c->methods, c->count, fc_method_create(pool, params, "auto", ""));
    if (*shared)
        fc_say(pool->ctx, "all models  %s", shared);
    for (fc_method *m = c->methods; m < c->methods + c->count; m++) {
        if (fc_is_automatic(m->params)) /* it chooses its own transform, among its own models */
            *m = fc_method_create(pool, automatic, "auto", "");
        if (strcmp(m->name, "wellfield") == 0)
            *m = fc_method_create(
                pool, given, m->name,
                fc_format(pool, "%s; %s; %s", FC_STRESSED_TRANSFORM, FC_TRIAL_TOLERANCE, m->settings));
        if (*m->settings)
            fc_say(pool->ctx, "%-11s %s", m->name, m->settings);
    }
    if (*skipped)
        fc_say(pool->ctx, "left out    %s: too costly at this compare.effort", skipped);
    return FC_OK;
}

fc_status fc_compare(fc_pool *pool, const fc_params *params, const fc_network *network, fc_comparison *c)
{
    const fc_context *ctx = pool->ctx;
    fc_split_rules rules;
    *c = (fc_comparison){0};
    FC_TRY(fc_split_rules_read(pool, params, &rules));
    FC_TRY(read_windows(params, &network->calendar, &rules));
    FC_TRY(read_methods(pool, params, network, &rules, c));
    c->splits = fc_splits_create(pool, network, &rules);
    fc_say_lines(ctx, fc_splits_text(pool, &c->splits, ""));
    fc_add_baselines(pool, c);
    fc_run_trials(pool, &c->splits, c->count, c->methods);
    bool scored = false;
    for (fc_index at = 0; at < c->count * c->splits.count; at++)
        scored |= c->methods[at % c->count].params && c->methods[at % c->count].guesses[at / c->count];
    if (!scored)
        return FC_FAIL(ctx, FC_BAD_INPUT, "%s: %s", params->path, fc_comparison_trouble(pool, c));
    for (const fc_method *m = c->methods; m < c->methods + c->count; m++)
        if (m->failure)
            fc_warn(ctx, "%s failed %s", m->name, m->failure);
    fc_say_lines(ctx, fc_comparison_text(pool, c, "", true));
    return FC_OK;
}
