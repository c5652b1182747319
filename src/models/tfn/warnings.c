/* Warnings about the wells' inputs. Each rank notes numbers for its wells in the writer, and the messages are
 * made from the gathered columns, so that one message names all the wells concerned. */
#include "base/log.h"
#include "models/tfn/fit.h"
#include "models/tfn/results.h"
#include <string.h>

/* What is noted of each input of a well. A number above zero leads to a message. */
enum {
    UNCOVERED,    /* the heads that it does not span */
    FILLED,       /* its days of gaps */
    INTERVAL,     /* the days over which its values are totals, unless that is one */
    ODD_UNIT,     /* its mean shows mm where m are expected, or the reverse */
    CONTINUED,    /* it is pumping that ends before the forecast does */
    ODD_ENSEMBLE, /* its ensemble seems to have another unit */
    NOTES
};

/* The wells whose joint fit gave way; like the notes, a column that is not written. */
static const char *const SPOILT = "spoilt";

/* Without a slash in front, so the column is not written. */
static const char *note_path(fc_pool *pool, int input, int note)
{
    return fc_format(pool, "%d %d", input, note);
}

/* Whether the members' mean differs a hundredfold from the input's. */
static bool is_odd_ensemble(const fc_tfn_stress *ensemble, double input_mean)
{
    double ratio = 0;
    for (fc_index j = 0; j < ensemble->stations.count; j++)
        ratio += ensemble->series[j].mean / input_mean / (double)ensemble->stations.count;
    return ratio > 100 || (ratio > 0 && ratio < 0.01);
}

static void inspect_input(const fc_well_case *c, int input, double notes[NOTES])
{
    notes[UNCOVERED] = (double)(c->record->count - fc_record_within(c->record, c->report.spans[input]).count);
    if (input == FC_TFN_OWN_MODEL)
        return;
    const fc_tfn_settings *s = &c->network->settings;
    const fc_tfn_stresses *stresses = &c->network->stresses;
    const fc_resampled *series = &c->well.inputs[input];
    const fc_resampling how = s->files[input].how;
    notes[FILLED] = series->filled;
    notes[CONTINUED] = how.starts_at_zero && stresses->leads.count > 0 &&
                       fc_range_end(series->known) < fc_range_end(stresses->leads);
    if (how.totals && series->interval != 1)
        notes[INTERVAL] = series->interval;
    if (input == FC_TFN_RAIN || input == FC_TFN_EVAPORATION)
        notes[ODD_ENSEMBLE] =
            is_odd_ensemble(&stresses->ensembles[input], series->mean / c->well.conversion[input]);
    if (input == FC_TFN_RAIN) {
        const double ratio = fc_tfn_guess_unit(series->mean) / s->millimetres[input];
        notes[ODD_UNIT] = ratio == 1000 || ratio == 0.001;
    }
    if (input == FC_TFN_EVAPORATION)
        notes[ODD_UNIT] = c->well.conversion[input] != 1 && isnan(s->millimetres[input]);
}

/* The name of its part, or else its key without the section. */
static const char *input_name(const fc_tfn_settings *s, int input)
{
    if (input >= FC_TFN_WEATHER && input < FC_TFN_STRESSES)
        return s->parts[input - FC_TFN_WEATHER].name;
    return strchr(s->files[input].key, '.') + 1;
}

void fc_well_note_input(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    const fc_tfn_network *network = c->network;
    const fc_tfn_settings *s = &network->settings;
    fc_well_writer_number(writer, "/diagnostics/problem", "why the well has no model, or 0", c->report.failure);
    fc_well_writer_number(writer, "faulty_input", NULL, c->report.faulty_input);
    const bool spoilt =
        s->checks_joint && c->has_model && c->fit.choices[FC_TFN_NOISE_FIT] == FC_TFN_AFTERWARDS;
    fc_well_writer_number(writer, SPOILT, NULL, spoilt);
    for (int input = 0; input < FC_TFN_INPUTS; input++) {
        if (!s->files[input].text)
            continue;
        double station = 0, notes[NOTES] = {0};
        if (c->record)
            station = network->stresses.inputs[input].chosen[c->site - network->task->records.own.first];
        if (c->record && c->times)
            inspect_input(c, input, notes);
        fc_well_writer_number(writer, fc_format(pool, "/diagnostics/station/%s", input_name(s, input)),
                              "position among the stations of its file, from 0", station);
        for (int note = 0; note < NOTES; note++)
            fc_well_writer_number(writer, note_path(pool, input, note), NULL, notes[note]);
    }
}

/* `numbers` are the note's column. */
static void warn_of(fc_pool *pool, const fc_tfn_network *network, int input, int note, const double *numbers)
{
    const fc_context *ctx = pool->ctx;
    const fc_sites *sites = &network->task->records.sites;
    const char *wells = fc_name_wells(pool, sites, numbers);
    if (!wells)
        return;
    const fc_tfn_file *file = &network->settings.files[input];
    const char *stress = fc_format(pool, "%s = %s", file->key, file->text);
    double most = 0;
    for (fc_index i = 0; i < sites->count; i++)
        most = fmax(most, numbers[i]);
    if (note == UNCOVERED) {
        fc_warn(ctx, "%s stops short of up to %.0f heads at %s; these are neither fitted nor scored", stress,
                most, wells);
    } else if (note == FILLED) {
        const char *how = file->how.interpolates_gaps ? "by interpolation, or beyond a month with monthly means"
                                                      : "with monthly means";
        fc_warn(ctx, "%s has up to %.4g days of gaps at %s; they are filled %s", stress, most, wells, how);
    } else if (note == INTERVAL) {
        const char *key = input < FC_TFN_WEATHER ? "tfn.amounts" : "tfn.pumping_amounts";
        fc_note(ctx,
                "%s is taken as totals over the %.4g days up to each stamp; if its values are rates a day, "
                "set %s = rates",
                stress, most, key);
    } else if (note == CONTINUED) {
        fc_warn(ctx, "%s ends before the forecast at %s, and goes on at the mean of its last year", stress,
                wells);
    } else if (note == ODD_ENSEMBLE) {
        fc_warn(ctx, "%s and its ensemble differ a hundredfold or more; they must have the same unit", stress);
    } else if (note == ODD_UNIT && input == FC_TFN_RAIN) {
        fc_warn(ctx, "%s has a mean that does not fit tfn.rain_unit at %s: mm and m seem confused", stress,
                wells);
    } else if (note == ODD_UNIT) {
        fc_warn(ctx, "%s and the rain differ in their units, mm and m, at %s; it is converted to the rain's",
                stress, wells);
    }
}

void fc_tfn_warn_of_inputs(const fc_tfn_network *network, const fc_well_writer *writer)
{
    FC_POOL(pool, writer->pool->ctx);
    for (int input = 0; input < FC_TFN_INPUTS; input++)
        for (int note = 0; network->settings.files[input].text && note < NOTES; note++)
            warn_of(pool, network, input, note, fc_well_writer_column(writer, note_path(pool, input, note)));
}

void fc_tfn_warn_of_noise_fits(const fc_well_writer *writer)
{
    FC_POOL(pool, writer->pool->ctx);
    const char *wells = fc_name_wells(pool, &writer->records->sites, fc_well_writer_column(writer, SPOILT));
    if (wells)
        fc_warn(pool->ctx,
                "fitting the noise with the responses spoils the simulation at %s, so it is fitted afterwards "
                "there (tfn.noise_fit = afterwards). tfn.noise_fit = joint keeps the paper's fit",
                wells);
}

const char *fc_tfn_failure_text(fc_pool *pool, const fc_tfn_network *network, fc_tfn_failure failure, int input)
{
    assert(failure != FC_TFN_FINE && input >= 0 && input < FC_TFN_INPUTS);
    const fc_tfn_settings *s = &network->settings;
    const fc_tfn_file *file = &s->files[input];
    switch (failure) {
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
            s->files[FC_TFN_RAIN].text);
    case FC_TFN_NEGATIVE:
        return fc_format(
            pool,
            "%s = %s has large negative values. It counts as positive; list any code for gaps in data.missing",
            file->key, file->text);
    case FC_TFN_FEW_HEADS:
        return fc_format(pool,
                         "the fit needs %lld heads or more within its window and the span of the stresses",
                         (long long)fc_tfn_fewest_heads(s));
    case FC_TFN_OTHER_UNIT:
        return "the stored one was fitted to rain in another unit";
    case FC_TFN_CONSTANT:
        return "the heads are constant";
    case FC_TFN_OVERFLOW:
        return "the fit overflows";
    default: /* FC_TFN_NOT_STORED */
        return fc_format(pool, "%s has none for it", network->stored ? network->task->load_path : "the fit");
    }
}

/* Wells with the same failure of the same input share a message. */
fc_status fc_tfn_report_failures(const fc_tfn_network *network, const fc_well_writer *writer)
{
    FC_POOL(pool, writer->pool->ctx);
    const fc_sites *sites = &network->task->records.sites;
    const double *failures = fc_well_writer_column(writer, "/diagnostics/problem");
    const double *inputs = fc_well_writer_column(writer, "faulty_input");
    double *alike = fc_doubles(pool, sites->count);
    bool *reported = FC_NEW(pool, bool, sites->count);
    bool any_model = false;
    for (fc_index i = 0; i < sites->count; i++)
        any_model |= failures[i] == FC_TFN_FINE;
    for (fc_index i = 0; i < sites->count; i++) {
        if (failures[i] == FC_TFN_FINE || reported[i])
            continue;
        for (fc_index j = 0; j < sites->count; j++) {
            alike[j] = failures[j] == failures[i] && inputs[j] == inputs[i];
            reported[j] |= alike[j] > 0;
        }
        const char *cause = fc_tfn_failure_text(pool, network, (fc_tfn_failure)failures[i], (int)inputs[i]);
        const char *text = fc_format(pool, "no model for %s: %s", fc_name_wells(pool, sites, alike), cause);
        if (!any_model)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", network->settings.data_file, text);
        fc_warn(pool->ctx, "%s", text);
    }
    return FC_OK;
}

fc_status fc_tfn_check_inputs(fc_pool *pool, const fc_tfn_network *network)
{
    const fc_ragged *records = &network->task->records;
    fc_well_writer writer = fc_well_writer_create(pool, NULL, records);
    fc_well_note_input(pool, &(fc_well_case){network}, &writer);
    for (fc_index k = 0; k < records->own.count; k++) {
        FC_POOL(scratch, pool->ctx);
        fc_well_case c;
        fc_well_prepare(scratch, network, k, &c);
        writer.site = c.site;
        fc_well_note_input(scratch, &c, &writer);
    }
    FC_TRY(fc_well_writer_close(&writer));
    fc_tfn_warn_of_inputs(network, &writer);
    return fc_tfn_report_failures(network, &writer);
}
