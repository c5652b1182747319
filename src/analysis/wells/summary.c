/* What a run says about its wells. Each rank notes numbers in the ledger, from which the first words its messages. */
#include "analysis/wells/private.h"
#include "base/log.h"
#include "models/tfn/fit.h"
#include <string.h>

enum { MOST_NAMED = 5, MOST_LISTED = 40, MOST_DETAILED = 3 };

/* Of a well's input. */
enum { UNCOVERED, FILLED, INTERVAL, CONVERTED, CONTINUED, ODD_ENSEMBLE, REMARKS };

static const fc_tfn_file *file_of(const fc_tfn_settings *s, int input)
{
    return input < FC_TFN_INPUTS ? &s->files[input] : &s->simulated;
}

static const char *remark_path(fc_pool *pool, int input, int remark)
{
    return fc_format(pool, "%d %d", input, remark);
}

static bool is_odd(const fc_tfn_stress *ensemble, double usual)
{
    double ratio = 0;
    for (fc_index j = 0; j < ensemble->stations.count; j++)
        ratio += ensemble->series[j].mean / usual / (double)ensemble->stations.count;
    return ratio > 100 || (ratio > 0 && ratio < 0.01);
}

void fc_well_note_input(fc_pool *pool, const fc_well_case *c, fc_ledger *ledger)
{
    const fc_tfn_settings *s = &c->wells->settings;
    const fc_tfn_stresses *stresses = &c->wells->stresses;
    fc_ledger_number(ledger, "/diagnostics/problem", "why the well has no model, or 0", c->supply.trouble);
    fc_ledger_number(ledger, "culprit", NULL, c->supply.culprit);
    for (int i = 0; i <= FC_TFN_INPUTS; i++) {
        double remarks[REMARKS] = {0};
        if (!file_of(s, i)->text)
            continue;
        if (c->times)
            remarks[UNCOVERED] =
                (double)(c->record->count - fc_record_within(c->record, c->supply.spans[i]).count);
        if (c->times && i < FC_TFN_INPUTS) {
            const fc_resampled *series = &c->well.inputs[i];
            const double unit = i == FC_TFN_RAIN ? fc_tfn_guess_unit(series->mean) / s->millimetres[0] : NAN;
            remarks[FILLED] = series->filled;
            remarks[CONTINUED] = s->files[i].how.starts_at_zero && stresses->leads.count > 0 &&
                                 fc_range_end(series->known) < fc_range_end(stresses->leads);
            remarks[ODD_ENSEMBLE] =
                i < FC_TFN_TEMPERATURE && is_odd(&stresses->ensembles[i], series->mean / c->well.as_given[i]);
            remarks[INTERVAL] = s->files[i].how.totals && series->interval != 1 ? series->interval : 0;
            remarks[CONVERTED] = i == FC_TFN_EVAPORATION ? c->well.as_given[i] != 1 && isnan(s->millimetres[1])
                                                         : unit == 1000 || unit == 0.001;
        }
        const fc_local *chosen = (i < FC_TFN_INPUTS ? &stresses->inputs[i] : &stresses->simulated)->chosen;
        fc_ledger_number(ledger,
                         fc_format(pool, "/diagnostics/station/%s",
                                   i >= FC_TFN_WEATHER && i < FC_TFN_INPUTS
                                       ? s->parts[i - FC_TFN_WEATHER].name
                                       : strchr(file_of(s, i)->key, '.') + 1),
                         "position among the stations of its file, from 0",
                         c->record ? chosen[ledger->site - c->wells->records.own.first] : 0);
        for (int r = 0; r < REMARKS; r++)
            fc_ledger_number(ledger, remark_path(pool, i, r), NULL, remarks[r]);
    }
}

/* "well a", or "7 wells (a, b, c, d, e, ...)", for those whose number is above zero; NULL if there are none. */
static const char *wells_with(fc_pool *pool, const fc_sites *sites, const double *numbers, double *largest)
{
    const char *names = "";
    long long count = 0;
    *largest = 0;
    for (fc_index i = 0; i < sites->count; i++)
        if (numbers[i] > 0) {
            names = count < MOST_NAMED ? fc_format(pool, "%s%s%s", names, count ? ", " : "", sites->names[i])
                                       : names;
            *largest = fmax(*largest, numbers[i]);
            count++;
        }
    return count == 0   ? NULL
           : count == 1 ? fc_format(pool, "well %s", names)
                        : fc_format(pool, "%lld wells (%s%s)", count, names, count > MOST_NAMED ? ", ..." : "");
}

static void remark_on(fc_pool *pool, const fc_wells *w, const fc_ledger *ledger, int input)
{
    const fc_tfn_file *file = file_of(&w->settings, input);
    for (int r = 0; file->text && r < REMARKS; r++) {
        double most;
        const char *wells = wells_with(pool, &w->records.sites,
                                       fc_ledger_column(ledger, remark_path(pool, input, r)), &most),
                   *stress = fc_format(pool, "%s = %s", file->key, file->text);
        if (wells && r == UNCOVERED)
            fc_warn(pool->ctx, "%s stops short of up to %.0f heads at %s; these are neither fitted nor scored",
                    stress, most, wells);
        if (wells && r == FILLED)
            fc_warn(pool->ctx, "%s has up to %.4g days of gaps at %s; they are filled %s", stress, most, wells,
                    file->how.bridges ? "by interpolation, or beyond a month with monthly means"
                                      : "with monthly means");
        if (wells && r == INTERVAL)
            fc_note(pool->ctx,
                    "%s is taken as totals over the %.4g days up to each stamp; if its values are rates a day, "
                    "set %s = rates",
                    stress, most, input < FC_TFN_WEATHER ? "tfn.amounts" : "tfn.pumping_amounts");
        if (wells && r == CONTINUED)
            fc_warn(pool->ctx, "%s ends before the forecast at %s, and goes on at the mean of its last year",
                    stress, wells);
        if (wells && r == ODD_ENSEMBLE)
            fc_warn(pool->ctx, "%s and its ensemble differ a hundredfold or more; they must have the same unit",
                    stress);
        if (wells && r == CONVERTED)
            fc_warn(
                pool->ctx,
                input == FC_TFN_RAIN
                    ? "%s has a mean that does not fit tfn.rain_unit at %s: mm and m seem confused"
                    : "%s and the rain differ in their units, mm and m, at %s; it is converted to the rain's",
                stress, wells);
    }
}

static const char *trouble_text(fc_pool *pool, const fc_wells *w, fc_tfn_trouble trouble, int input)
{
    const fc_tfn_file *file = file_of(&w->settings, input);
    switch (trouble) {
    case FC_TFN_NO_STATION:
        return fc_format(
            pool,
            "%s = %s has no values under the well's name, and no station is known to be near. Name a column, "
            "as in file:column, or give positions in data.sites and tfn.stress_sites",
            file->key, file->text);
    case FC_TFN_NO_LATITUDE:
        return "evaporation from temperature needs a latitude: lon,lat in data.sites, or tfn.latitude";
    case FC_TFN_NO_UNIT:
        return fc_format(
            pool, "the model needs mm a day, and the mean of %s does not tell its unit; set tfn.rain_unit",
            w->settings.files[FC_TFN_RAIN].text);
    case FC_TFN_NEGATIVE:
        return fc_format(
            pool,
            "%s = %s has large negative values. It counts as positive; list any code for gaps in data.missing",
            file->key, file->text);
    case FC_TFN_FEW_HEADS:
        return fc_format(pool,
                         "the fit needs %lld heads or more within its window and the span of the stresses",
                         (long long)fc_tfn_fewest_heads(&w->settings));
    case FC_TFN_OTHER_UNIT:
        return "the stored one was fitted to rain in another unit";
    case FC_TFN_CONSTANT:
        return "the heads are constant";
    case FC_TFN_OVERFLOW:
        return "the fit overflows";
    default:
        return fc_format(pool, "%s has none for it", fc_params_text(w->params, "fit.load"));
    }
}

fc_status fc_wells_report_input(const fc_wells *w, const fc_ledger *ledger)
{
    FC_POOL(pool, ledger->pool->ctx);
    const fc_sites *sites = &w->records.sites;
    const double *troubles = fc_ledger_column(ledger, "/diagnostics/problem"),
                 *culprits = fc_ledger_column(ledger, "culprit");
    double *alike = fc_doubles(pool, sites->count), unused;
    bool any = false, *told = FC_NEW(pool, bool, sites->count);
    for (int input = 0; input <= FC_TFN_INPUTS; input++)
        remark_on(pool, w, ledger, input);
    for (fc_index i = 0; i < sites->count; i++)
        any |= troubles[i] == FC_TFN_FINE;
    for (fc_index i = 0; i < sites->count; i++) {
        if (troubles[i] == FC_TFN_FINE || told[i])
            continue;
        for (fc_index j = 0; j < sites->count; j++) {
            alike[j] = troubles[j] == troubles[i] && culprits[j] == culprits[i];
            told[j] |= alike[j] > 0;
        }
        const char *text = fc_format(pool, "no model for %s: %s", wells_with(pool, sites, alike, &unused),
                                     trouble_text(pool, w, (fc_tfn_trouble)troubles[i], (int)culprits[i]));
        if (!any)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", fc_params_text(w->params, "data.file"), text);
        fc_warn(pool->ctx, "%s", text);
    }
    return FC_OK;
}

static double number_of(const fc_ledger *ledger, const char *group, const char *name, fc_index site)
{
    FC_POOL(scratch, ledger->pool->ctx);
    return fc_ledger_column(ledger, fc_format(scratch, "/%s/%s", group, name))[site];
}

static void list_well(fc_pool *pool, const fc_wells *w, const fc_ledger *ledger, fc_index i)
{
    const fc_tfn_settings *s = &w->settings;
    const char *form = "", *verdict = "";
    int usual[FC_TFN_CHOICES];
    fc_tfn_first_form(s, usual);
    if (number_of(ledger, "diagnostics", "problem", i) != FC_TFN_FINE) {
        fc_say(pool->ctx, "  %s: no model", w->records.sites.names[i]);
        return;
    }
    for (int k = 0; k < FC_TFN_RESPONSE + s->part_count; k++) {
        const char *name = fc_tfn_choice_name(pool, s, k);
        const int word = s->choices[k] == FC_TFN_AUTO &&
                                 fc_names_find(&ledger->paths, fc_format(pool, "/parameters/%s", name)) >= 0
                             ? (int)number_of(ledger, "parameters", name, i)
                             : usual[k];
        if (word != usual[k])
            form = fc_format(pool, "%s%s %s = %s", form, *form ? "," : ";", name,
                             fc_word_at(pool, fc_tfn_words(k), word));
    }
    for (int d = 0; d < FC_TFN_DOUBT_COUNT; d++)
        if (number_of(ledger, "diagnostics", fc_word_at(pool, FC_TFN_DOUBTS, d), i) == 1)
            verdict =
                fc_format(pool, "%s%s%s", verdict, *verdict ? ", " : "", fc_word_at(pool, FC_TFN_DOUBTS, d));
    fc_say(pool->ctx, "  %s: explains %.2f%%, RMSE %.4g, RMSI %.4g; %s%s", w->records.sites.names[i],
           number_of(ledger, "diagnostics", "explained_variance", i),
           number_of(ledger, "diagnostics", "rmse", i), number_of(ledger, "diagnostics", "rmsi", i),
           *verdict                                               ? verdict
           : number_of(ledger, "diagnostics", "reliable", i) == 1 ? "reliable"
                                                                  : "not checked",
           form);
    for (int k = 0; w->records.sites.count <= MOST_DETAILED && k < FC_TFN_PARAMETERS; k++) {
        const char *name = fc_tfn_has(s, s->choices, k) ? fc_tfn_parameter_name(pool, s, k) : NULL;
        const double value = name ? number_of(ledger, "parameters", name, i) : NAN,
                     error = name ? number_of(ledger, "parameters", fc_format(pool, "%s_se", name), i) : NAN;
        if (!isnan(value))
            fc_say(pool->ctx, "    %-22s %12.6g%s", name, value,
                   isnan(error) ? "" : fc_format(pool, " ± %.3g", error));
    }
}

void fc_wells_summarise(const fc_wells *w, const fc_ledger *ledger, const fc_tally *tallies)
{
    fc_pool *pool = ledger->pool;
    const fc_context *ctx = pool->ctx;
    const fc_sites *sites = &w->records.sites;
    const double *problems = fc_ledger_column(ledger, "/diagnostics/problem"),
                 *verdicts = fc_ledger_column(ledger, "/diagnostics/reliable"),
                 *efficiencies = fc_ledger_column(ledger, "/scores/simulation/site_nse");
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
        list_well(pool, w, ledger, i);
    for (int d = 0; sites->count > MOST_LISTED && d < FC_TFN_DOUBT_COUNT; d++) {
        const char *name = fc_word_at(pool, FC_TFN_DOUBTS, d),
                   *wells =
                       wells_with(pool, sites,
                                  fc_ledger_column(ledger, fc_format(pool, "/diagnostics/%s", name)), &unused);
        if (wells)
            fc_say(ctx, "  %s: %s", name, wells);
    }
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
    fc_output_scalar(ledger->out, "/scores/simulation/nse", efficiency / scored,
                     "mean over the wells of the Nash-Sutcliffe efficiency");
    fc_say(ctx, "  simulation   %s%s",
           fc_tally_write(&tallies[FC_SCORE_SIMULATION], "simulation", ledger->out, pool),
           scored > 0 ? fc_format(pool, ", mean NSE %.3f", efficiency / scored) : "");
    fc_say(ctx, "  one step     %s", fc_tally_write(&tallies[FC_SCORE_ONESTEP], "onestep", ledger->out, pool));
    fc_say(ctx, "  persistence  %s",
           fc_tally_write(&tallies[FC_SCORE_PERSISTENCE], "persistence", ledger->out, pool));
}
