#include "analysis/compare/table.h"
#include "base/names.h"
#include <math.h>
#include <string.h>

void fc_add_baselines(fc_pool *pool, fc_comparison *c)
{
    const fc_baseline first = c->splits.is_survey ? FC_INVERSE_DISTANCE : FC_PERSISTENCE;
    for (fc_baseline b = first; b <= FC_INVERSE_DISTANCE; b++)
        FC_APPEND(pool, c->methods, c->count,
                  ((fc_method){fc_word_at(pool, FC_BASELINES, (int)b), .baseline = b}));
}

static const char *span_text(fc_pool *pool, const fc_calendar *calendar, fc_range times)
{
    return fc_format(pool, "%s to %s", fc_calendar_label(pool, calendar, times.first),
                     fc_calendar_label(pool, calendar, fc_range_end(times) - 1));
}

const char *fc_splits_text(fc_pool *pool, const fc_splits *splits, const char *margin)
{
    const fc_split_rules *r = &splits->rules;
    const fc_calendar *calendar = &splits->network->calendar;
    const char *text = "";
    if (r->lead_count > 0) {
        const char *origins = "";
        if (r->origins > 0)
            origins = fc_format(pool, "; above 1 from %lld origins", (long long)r->origins);
        text = fc_format(pool, "%sleads       fitted on %s, scored on %s%s\n", margin,
                         span_text(pool, calendar, r->fit_times), span_text(pool, calendar, r->test_times),
                         origins);
    }
    if (r->rounds > 0) {
        const char *lengths = fc_format(pool, "1 to %lld", (long long)splits->longest_run);
        if (r->run_length > 0)
            lengths = fc_format(pool, "%lld", (long long)r->run_length);
        text = fc_format(pool, "%s%sgaps        %lld round%s of hidden runs, of %s steps\n", text, margin,
                         (long long)r->rounds, r->rounds == 1 ? "" : "s", lengths);
    }
    if (r->folds_run > 0)
        text = fc_format(pool, "%s%ssites       %lld of %lld folds left out in turn\n", text, margin,
                         (long long)r->folds_run, (long long)r->folds);
    return text;
}

/* Finds the method of least RMSE among those not yet `listed`, and marks it. Returns -1 if none is left.
 * Methods that tie to rounding keep their order. */
static fc_index next_best(const fc_comparison *c, fc_index holdout, bool *listed)
{
    fc_index best = -1;
    double least = INFINITY;
    for (fc_index j = 0; j < c->count; j++) {
        if (listed[j])
            continue;
        const double rmse = fc_method_score(&c->splits, &c->methods[j], holdout, FC_RMSE);
        if (rmse < least * (1 - 1e-6)) {
            least = rmse;
            best = j;
        }
    }
    if (best >= 0)
        listed[best] = true;
    return best;
}

const char *fc_comparison_text(fc_pool *pool, const fc_comparison *c, const char *margin, bool timed)
{
    const char *text =
        fc_format(pool, "%s%-8s %7s  %-16s %10s %10s %10s %10s %8s%s\n", margin, "split", "values", "method",
                  "RMSE", "MAE", "bias", "CRPS", "coverage", timed ? "  seconds" : "");
    for (fc_index k = 0; k < c->splits.count; k++) {
        const fc_holdout *h = &c->splits.holdouts[k];
        bool *listed = FC_NEW(pool, bool, c->count);
        for (fc_index j; (j = next_best(c, k, listed)) >= 0;) {
            const fc_method *m = &c->methods[j];
            double s[FC_SCORE_COUNT];
            for (int score = 0; score < FC_SCORE_COUNT; score++)
                s[score] = fc_method_score(&c->splits, m, k, score);
            const char *coverage = m->params ? fc_format(pool, "%.1f%%", 100 * s[FC_COVERAGE]) : "-";
            const char *seconds = timed ? fc_format(pool, " %8.2f", m->seconds[h->kind]) : "";
            text = fc_format(pool, "%s%s%-8s %7lld  %-16s %#10.4g %#10.4g %#10.2g %#10.4g %8s%s\n", text,
                             margin, h->name, (long long)h->count, m->name, s[FC_RMSE], s[FC_MAE], s[FC_BIAS],
                             s[FC_CRPS], coverage, seconds);
        }
    }
    return text;
}

const char *fc_comparison_trouble(fc_pool *pool, const fc_comparison *c)
{
    if (c->splits.count == 0)
        return "the record is too short, or [compare] holds no value out";
    for (const fc_method *m = c->methods; m < c->methods + c->count; m++)
        if (m->params && m->failure)
            return fc_format(pool, "every model failed; %s did %s", m->name, m->failure);
    return "no model suits these data and products. Name some in compare.models, or raise compare.effort. "
           "auto takes only models that can be blended";
}

static void write_predictions(const fc_context *ctx, const fc_comparison *c, fc_index holdout, fc_output *out)
{
    FC_POOL(pool, ctx);
    const fc_holdout *h = &c->splits.holdouts[holdout];
    const fc_index size = h->count * c->count;
    char *group = fc_format(pool, "/comparison/%s", h->name), *space = strchr(group, ' ');
    fc_index *rows = FC_NEW(pool, fc_index, h->count);
    double *cells = fc_doubles(pool, 3 * h->count), *predictions = fc_filled(pool, 3 * size, NAN);
    if (space)
        *space = '_';
    for (fc_index k = 0; k < h->count; k++) {
        rows[k] = (fc_index)h->cells[k].time;
        cells[k] = h->cells[k].site;
        cells[h->count + k] = h->cells[k].part;
        cells[2 * h->count + k] = h->cells[k].value;
        for (fc_index j = 0, at = k * c->count; j < c->count; j++, at++) {
            const fc_held_prediction *g = c->methods[j].predictions[holdout];
            if (!g)
                continue;
            predictions[at] = g[k].mean;
            if (!c->methods[j].params) /* a baseline has no interval */
                continue;
            predictions[size + at] = g[k].lower;
            predictions[2 * size + at] = g[k].upper;
        }
    }
    const char *outer = fc_output_enter(out, group);
    fc_output_counter(out, "/value", h->count, 0);
    fc_calendar_write(&c->splits.network->calendar, out, pool, "/time", "value", fc_range_all(h->count), rows);
    fc_output_integers(out, "/site_index", "value", cells, "position in /site, from 0");
    fc_output_integers(out, "/part", "value", cells + h->count, "the round or fold that held it out, from 0");
    fc_output_array(out, "/measured", "value", cells + 2 * h->count, "the value held out");
    fc_output_array(out, "/mean", "value,method", predictions, "expected value");
    fc_output_array(out, "/lower", "value,method", predictions + size, "lower end of the interval");
    fc_output_array(out, "/upper", "value,method", predictions + 2 * size, "upper end of the interval");
    fc_output_leave(out, outer);
}

void fc_comparison_write(const fc_comparison *c, bool with_values, fc_output *out, fc_pool *pool)
{
    const char *const meanings[FC_SCORE_COUNT] = {"root mean squared error",
                                                  "mean absolute error",
                                                  "mean of prediction minus measurement",
                                                  "continuous ranked probability score",
                                                  "share of measurements between lower and upper",
                                                  "values scored"};
    const fc_index splits = c->splits.count;
    const char **names = FC_NEW(pool, const char *, c->count + splits);
    double *table = fc_doubles(pool, splits * c->count);
    for (fc_index j = 0; j < c->count; j++) {
        names[j] = c->methods[j].name;
        for (fc_split_kind kind = 0; kind < FC_SPLIT_KINDS; kind++)
            table[j] += c->methods[j].seconds[kind];
    }
    for (fc_index k = 0; k < splits; k++)
        names[c->count + k] = c->splits.holdouts[k].name;
    fc_output_labels(out, "/comparison/method", c->count, names);
    fc_output_labels(out, "/comparison/split", splits, names + c->count);
    fc_output_array(out, "/comparison/seconds", "method", table, "time of all its trials");
    for (int score = 0; score < FC_SCORE_COUNT; score++) {
        for (fc_index at = 0; at < splits * c->count; at++)
            table[at] = fc_method_score(&c->splits, &c->methods[at % c->count], at / c->count, score);
        fc_output_array(out, fc_format(pool, "/comparison/%s", fc_word_at(pool, FC_SCORES, score)),
                        "split,method", table, meanings[score]);
    }
    if (with_values)
        for (fc_index k = 0; k < splits; k++)
            write_predictions(pool->ctx, c, k, out);
}
