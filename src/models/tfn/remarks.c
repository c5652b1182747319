/* What is wrong with the wells' input. Each rank notes numbers in the writer, from which the first words its messages. */
#include "base/log.h"
#include "models/tfn/fit.h"
#include "models/tfn/results.h"
#include <string.h>

enum { MOST_NAMED = 5 };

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

void fc_well_note_input(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    const fc_tfn_settings *s = &c->wells->settings;
    const fc_tfn_stresses *stresses = &c->wells->stresses;
    fc_well_writer_number(writer, "/diagnostics/problem", "why the well has no model, or 0", c->supply.trouble);
    fc_well_writer_number(writer, "culprit", NULL, c->supply.culprit);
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
        fc_well_writer_number(writer,
                              fc_format(pool, "/diagnostics/station/%s",
                                        i >= FC_TFN_WEATHER && i < FC_TFN_INPUTS
                                            ? s->parts[i - FC_TFN_WEATHER].name
                                            : strchr(file_of(s, i)->key, '.') + 1),
                              "position among the stations of its file, from 0",
                              c->record ? chosen[writer->site - c->wells->records.own.first] : 0);
        for (int r = 0; r < REMARKS; r++)
            fc_well_writer_number(writer, remark_path(pool, i, r), NULL, remarks[r]);
    }
}

const char *fc_wells_with(fc_pool *pool, const fc_sites *sites, const double *numbers, double *largest)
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

static void remark_on(fc_pool *pool, const fc_wells *w, const fc_well_writer *writer, int input)
{
    const fc_tfn_file *file = file_of(&w->settings, input);
    for (int r = 0; file->text && r < REMARKS; r++) {
        double most;
        const char *wells = fc_wells_with(pool, &w->records.sites,
                                          fc_well_writer_column(writer, remark_path(pool, input, r)), &most),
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

const char *fc_well_trouble_text(fc_pool *pool, const fc_wells *w, fc_tfn_trouble trouble, int input)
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
        return fc_format(pool, "%s has none for it", w->stored ? fc_stored_wells_path(w->stored) : "the fit");
    }
}

void fc_wells_remark(const fc_wells *w, const fc_well_writer *writer)
{
    FC_POOL(pool, writer->pool->ctx);
    for (int input = 0; input <= FC_TFN_INPUTS; input++)
        remark_on(pool, w, writer, input);
}

fc_status fc_wells_report_troubles(const fc_wells *w, const fc_well_writer *writer)
{
    FC_POOL(pool, writer->pool->ctx);
    const fc_sites *sites = &w->records.sites;
    const double *troubles = fc_well_writer_column(writer, "/diagnostics/problem"),
                 *culprits = fc_well_writer_column(writer, "culprit");
    double *alike = fc_doubles(pool, sites->count), unused;
    bool any = false, *told = FC_NEW(pool, bool, sites->count);
    for (fc_index i = 0; i < sites->count; i++)
        any |= troubles[i] == FC_TFN_FINE;
    for (fc_index i = 0; i < sites->count; i++) {
        if (troubles[i] == FC_TFN_FINE || told[i])
            continue;
        for (fc_index j = 0; j < sites->count; j++) {
            alike[j] = troubles[j] == troubles[i] && culprits[j] == culprits[i];
            told[j] |= alike[j] > 0;
        }
        const char *text =
            fc_format(pool, "no model for %s: %s", fc_wells_with(pool, sites, alike, &unused),
                      fc_well_trouble_text(pool, w, (fc_tfn_trouble)troubles[i], (int)culprits[i]));
        if (!any)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", fc_params_text(w->params, "data.file"), text);
        fc_warn(pool->ctx, "%s", text);
    }
    return FC_OK;
}

fc_status fc_wells_check(fc_pool *pool, const fc_wells *wells)
{
    fc_well_writer writer = {pool, NULL, &wells->records, -1, FC_OK, {.pool = pool}};
    fc_well_note_input(pool, &(fc_well_case){wells}, &writer);
    for (fc_index k = 0; k < wells->records.own.count; k++) {
        FC_POOL(scratch, pool->ctx);
        fc_well_case c;
        writer.site = wells->records.own.first + k;
        fc_well_prepare(scratch, wells, k, &c);
        fc_well_note_input(scratch, &c, &writer);
    }
    FC_TRY(fc_well_writer_close(&writer));
    fc_wells_remark(wells, &writer);
    return fc_wells_report_troubles(wells, &writer);
}
