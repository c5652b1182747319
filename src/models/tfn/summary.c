/* The lines of the summary on the wells' models, made from the columns of a closed writer. */
#include "base/log.h"
#include "models/tfn/results.h"

/* Up to so many wells, each gets a line; and up to so many, its parameters too. */
enum { MOST_LISTED = 40, MOST_DETAILED = 3 };

static const double *column_of(const fc_well_writer *writer, const char *group, const char *name)
{
    FC_POOL(scratch, writer->pool->ctx);
    return fc_well_writer_column(writer, fc_format(scratch, "/%s/%s", group, name));
}

/* Where the fit departed from the first form at well i, as "; snow = yes, response = hantush". */
static const char *chosen_form(fc_pool *pool, const fc_tfn_settings *s, const fc_well_writer *writer,
                               fc_index i)
{
    const char *text = "";
    int usual[FC_TFN_CHOICES];
    fc_tfn_first_form(s, usual);
    for (int k = 0; k < FC_TFN_RESPONSE + s->part_count; k++) {
        const char *name = fc_tfn_choice_name(pool, s, k);
        const char *path = fc_format(pool, "/parameters/%s", name);
        const bool is_open = s->choices[k] == FC_TFN_AUTO || k == FC_TFN_NOISE_FIT;
        if (!is_open || fc_names_find(&writer->paths, path) < 0)
            continue;
        const int word = (int)fc_well_writer_column(writer, path)[i];
        const char *separator = *text ? "," : ";";
        if (word != usual[k])
            text = fc_format(pool, "%s%s %s = %s", text, separator, name,
                             fc_word_at(pool, fc_tfn_choice_words(k), word));
    }
    return text;
}

static const char *verdict(fc_pool *pool, const fc_well_writer *writer, fc_index i)
{
    const char *flags = NULL;
    for (int k = 0; k < FC_TFN_FLAG_COUNT; k++) {
        const char *name = fc_word_at(pool, FC_TFN_FLAGS, k);
        if (column_of(writer, "diagnostics", name)[i] == 1)
            flags = flags ? fc_format(pool, "%s, %s", flags, name) : name;
    }
    if (flags)
        return flags;
    return column_of(writer, "diagnostics", "reliable")[i] == 1 ? "reliable" : "not checked";
}

static void list_parameters(fc_pool *pool, const fc_tfn_settings *s, const fc_well_writer *writer, fc_index i)
{
    for (int k = 0; k < FC_TFN_PARAMETERS; k++) {
        if (!fc_tfn_has(s, s->choices, k))
            continue;
        const char *name = fc_tfn_parameter_name(pool, s, k);
        const double value = column_of(writer, "parameters", name)[i];
        const double error = column_of(writer, "parameters", fc_format(pool, "%s_se", name))[i];
        const char *error_text = isnan(error) ? "" : fc_format(pool, " ± %.3g", error);
        if (!isnan(value))
            fc_say(pool->ctx, "    %-22s %12.6g%s", name, value, error_text);
    }
}

static void list_well(fc_pool *pool, const fc_tfn_settings *s, const fc_well_writer *writer, fc_index i)
{
    const fc_sites *sites = &writer->records->sites;
    if (column_of(writer, "diagnostics", "problem")[i] != FC_TFN_FINE) {
        fc_say(pool->ctx, "  %s: no model", sites->names[i]);
        return;
    }
    fc_say(pool->ctx, "  %s: explains %.2f%%, RMSE %.4g, RMSI %.4g; %s%s", sites->names[i],
           column_of(writer, "diagnostics", "explained_variance")[i],
           column_of(writer, "diagnostics", "rmse")[i], column_of(writer, "diagnostics", "rmsi")[i],
           verdict(pool, writer, i), chosen_form(pool, s, writer, i));
    if (sites->count <= MOST_DETAILED)
        list_parameters(pool, s, writer, i);
}

void fc_tfn_describe(const fc_tfn_network *network, const fc_well_writer *writer)
{
    FC_POOL(pool, writer->pool->ctx);
    const fc_sites *sites = &writer->records->sites;
    const double *failures = column_of(writer, "diagnostics", "problem");
    const double *verdicts = column_of(writer, "diagnostics", "reliable");
    double modelled = 0, reliable = 0;
    for (fc_index i = 0; i < sites->count; i++) {
        modelled += failures[i] == FC_TFN_FINE;
        reliable += verdicts[i];
    }
    const char *origin = network->stored ? "loaded" : "fitted";
    fc_say(pool->ctx, "model       tfn, %s at %.0f of %lld wells; %.0f reliable", origin, modelled,
           (long long)sites->count, reliable);
    if (sites->count <= MOST_LISTED) {
        for (fc_index i = 0; i < sites->count; i++)
            list_well(pool, &network->settings, writer, i);
        return;
    }
    for (int k = 0; k < FC_TFN_FLAG_COUNT; k++) {
        const char *name = fc_word_at(pool, FC_TFN_FLAGS, k);
        const char *wells = fc_name_wells(pool, sites, column_of(writer, "diagnostics", name));
        if (wells)
            fc_say(pool->ctx, "  %s: %s", name, wells);
    }
}
