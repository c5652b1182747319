/* What a run says about its wells, from the numbers in its writer. */
#include "analysis/wells/private.h"
#include "base/log.h"

enum { MOST_LISTED = 40, MOST_DETAILED = 3 };

static double number_of(const fc_well_writer *writer, const char *group, const char *name, fc_index site)
{
    FC_POOL(scratch, writer->pool->ctx);
    return fc_well_writer_column(writer, fc_format(scratch, "/%s/%s", group, name))[site];
}

static void list_well(fc_pool *pool, const fc_wells *w, const fc_well_writer *writer, fc_index i)
{
    const fc_tfn_settings *s = &w->settings;
    const char *form = "", *verdict = "";
    int usual[FC_TFN_CHOICES];
    fc_tfn_first_form(s, usual);
    if (number_of(writer, "diagnostics", "problem", i) != FC_TFN_FINE) {
        fc_say(pool->ctx, "  %s: no model", w->records.sites.names[i]);
        return;
    }
    for (int k = 0; k < FC_TFN_RESPONSE + s->part_count; k++) {
        const char *name = fc_tfn_choice_name(pool, s, k);
        const int word = s->choices[k] == FC_TFN_AUTO &&
                                 fc_names_find(&writer->paths, fc_format(pool, "/parameters/%s", name)) >= 0
                             ? (int)number_of(writer, "parameters", name, i)
                             : usual[k];
        if (word != usual[k])
            form = fc_format(pool, "%s%s %s = %s", form, *form ? "," : ";", name,
                             fc_word_at(pool, fc_tfn_words(k), word));
    }
    for (int d = 0; d < FC_TFN_DOUBT_COUNT; d++)
        if (number_of(writer, "diagnostics", fc_word_at(pool, FC_TFN_DOUBTS, d), i) == 1)
            verdict =
                fc_format(pool, "%s%s%s", verdict, *verdict ? ", " : "", fc_word_at(pool, FC_TFN_DOUBTS, d));
    fc_say(pool->ctx, "  %s: explains %.2f%%, RMSE %.4g, RMSI %.4g; %s%s", w->records.sites.names[i],
           number_of(writer, "diagnostics", "explained_variance", i),
           number_of(writer, "diagnostics", "rmse", i), number_of(writer, "diagnostics", "rmsi", i),
           *verdict                                               ? verdict
           : number_of(writer, "diagnostics", "reliable", i) == 1 ? "reliable"
                                                                  : "not checked",
           form);
    for (int k = 0; w->records.sites.count <= MOST_DETAILED && k < FC_TFN_PARAMETERS; k++) {
        const char *name = fc_tfn_has(s, s->choices, k) ? fc_tfn_parameter_name(pool, s, k) : NULL;
        const double value = name ? number_of(writer, "parameters", name, i) : NAN,
                     error = name ? number_of(writer, "parameters", fc_format(pool, "%s_se", name), i) : NAN;
        if (!isnan(value))
            fc_say(pool->ctx, "    %-22s %12.6g%s", name, value,
                   isnan(error) ? "" : fc_format(pool, " ± %.3g", error));
    }
}

static void list_flags(fc_pool *pool, const fc_wells *w, const fc_well_writer *writer)
{
    const double *counts = fc_well_writer_column(writer, "/flags/site_flagged");
    double total = 0, unused;
    for (fc_index i = 0; i < w->records.sites.count; i++)
        total += counts[i];
    fc_output_real(writer->out, "/flags", "threshold", w->flag_limit);
    fc_say(pool->ctx, "flags       %.0f new head%s more than %g sd from what was expected%s%s", total,
           total == 1 ? "" : "s", w->flag_limit, total > 0 ? ", at " : "",
           total > 0 ? fc_wells_with(pool, &w->records.sites, counts, &unused) : "");
}

void fc_wells_summarise(const fc_wells *w, const fc_well_writer *writer, const fc_tally *tallies)
{
    fc_pool *pool = writer->pool;
    const fc_context *ctx = pool->ctx;
    const fc_sites *sites = &w->records.sites;
    const double *problems = fc_well_writer_column(writer, "/diagnostics/problem"),
                 *verdicts = fc_well_writer_column(writer, "/diagnostics/reliable"),
                 *efficiencies = fc_well_writer_column(writer, "/scores/simulation/site_nse");
    double modelled = 0, reliable = 0, efficiency = 0, scored = 0, unused;
    for (fc_index i = 0; i < sites->count; i++) {
        modelled += problems[i] == FC_TFN_FINE;
        reliable += verdicts[i];
        efficiency += isnan(efficiencies[i]) ? 0 : efficiencies[i];
        scored += !isnan(efficiencies[i]);
    }
    fc_say(ctx, "model       tfn, %s at %.0f of %lld wells; %.0f reliable", w->stored ? "loaded" : "fitted",
           modelled, (long long)sites->count, reliable);
    for (fc_index i = 0; sites->count <= MOST_LISTED && i < sites->count; i++)
        list_well(pool, w, writer, i);
    for (int d = 0; sites->count > MOST_LISTED && d < FC_TFN_DOUBT_COUNT; d++) {
        const char *name = fc_word_at(pool, FC_TFN_DOUBTS, d),
                   *wells = fc_wells_with(
                       pool, sites, fc_well_writer_column(writer, fc_format(pool, "/diagnostics/%s", name)),
                       &unused);
        if (wells)
            fc_say(ctx, "  %s: %s", name, wells);
    }
    if (w->carried)
        list_flags(pool, w, writer);
    const fc_tfn_stresses *s = &w->stresses;
    if (s->leads.count > 0)
        fc_say(
            ctx, "forecast    %lld steps, to %s", (long long)s->leads.count,
            fc_format_time(pool, s->steps.origin + (fc_range_end(s->leads) - 1) * s->steps.step, true, false));
    fc_say(ctx, "scores      %s to %s, %s; intervals of %g%%",
           fc_format_time(pool, fc_max(w->score_window[0], w->records.first), true, false),
           fc_format_time(pool, fc_min(w->score_window[1], w->records.last), true, false),
           w->stored ? "with the loaded model"
           : w->score_window[0] > w->fit_window[1] || w->score_window[1] < w->fit_window[0]
               ? "held out of the fit"
               : "not held out",
           100 * w->level);
    fc_output_scalar(writer->out, "/scores/simulation/nse", efficiency / scored,
                     "mean over the wells of the Nash-Sutcliffe efficiency");
    fc_say(ctx, "  simulation   %s%s",
           fc_tally_write(&tallies[FC_SCORE_SIMULATION], "simulation", writer->out, pool),
           scored > 0 ? fc_format(pool, ", mean NSE %.3f", efficiency / scored) : "");
    fc_say(ctx, "  one step     %s", fc_tally_write(&tallies[FC_SCORE_ONESTEP], "onestep", writer->out, pool));
    fc_say(ctx, "  persistence  %s",
           fc_tally_write(&tallies[FC_SCORE_PERSISTENCE], "persistence", writer->out, pool));
}
