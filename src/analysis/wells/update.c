/* The input of an update: the tail of each well's stored heads, and its new ones. */
#include "analysis/wells/private.h"
#include "base/log.h"
#include "linalg/dense.h"
#include "readers/cf_time.h"
#include "readers/network.h"
#include "readers/sites.h"
#include "readers/source.h"

static const fc_index FIRST_TAIL = 16;

/* Of the heads in data.file. */
enum { NEW, CORRECTED, KNOWN, EARLY, KINDS };

static fc_status read_wells(const fc_input *earlier, fc_sites *sites, double **sizes)
{
    *sites = (fc_sites){.source = earlier->path};
    fc_variable values;
    double total = 0;
    FC_TRY(fc_input_labels(earlier, "/site", &sites->count, &sites->names));
    FC_TRY(fc_sites_load(earlier, "/", "/site", sites));
    FC_TRY(fc_input_array(earlier, "/row_size", sites->count, sizes));
    FC_TRY(fc_input_describe(earlier, "/values", &values));
    for (fc_index i = 0; i < sites->count; i++)
        total += (*sizes)[i] >= 0 ? floor((*sizes)[i]) : NAN;
    return values.rank == 1 && total == (double)values.size
               ? FC_OK
               : FC_FAIL(earlier->pool->ctx, FC_BAD_INPUT, "%s: /row_size is damaged", earlier->path);
}

/* Reads back from the last of a well's entries, until the rest is forgotten. */
static fc_status read_tail(fc_pool *pool, const fc_input *earlier, const fc_tfn_fit *fit, fc_range entries,
                           fc_record *tail)
{
    *tail = (fc_record){0};
    for (fc_index length = FIRST_TAIL; tail->count == 0 && entries.count > 0; length *= 4) {
        const fc_index count = fc_min(length, entries.count);
        fc_stamp *stamps = FC_NEW(pool, fc_stamp, count);
        FC_TRY(fc_read_dates(earlier, "/time", (fc_range){fc_range_end(entries) - count, count}, stamps));
        fc_index kept = isnan(fit->values[FC_TFN_BASE]) ? 1 : fc_tfn_remembered(fit, count, stamps);
        kept = kept == 0 && count == entries.count ? count : kept;
        *tail = (fc_record){kept, stamps + count - kept, fc_doubles(pool, kept)};
    }
    const fc_index first = fc_range_end(entries) - tail->count;
    return tail->count > 0 ? fc_input_read(earlier, "/values", &first, &tail->count, tail->values) : FC_OK;
}

static fc_status read_tails(fc_pool *pool, const fc_input *earlier, const double *sizes, const fc_wells *w)
{
    const fc_range own = w->records.own;
    for (fc_index i = 0, first = 0; i < fc_range_end(own); first += (fc_index)sizes[i++]) {
        FC_POOL(scratch, pool->ctx);
        fc_tfn_fit fit;
        double millimetres;
        if (i < own.first)
            continue;
        FC_TRY(fc_stored_wells_fit(scratch, w->stored, i, &fit, &millimetres));
        FC_TRY(read_tail(pool, earlier, &fit, (fc_range){first, (fc_index)sizes[i]},
                         &w->records.records[i - own.first]));
    }
    return FC_OK;
}

/* The wells, their models, and the tails of this rank's share, which lie in `scratch`. */
static fc_status read_earlier(fc_pool *pool, fc_pool *scratch, const fc_input *earlier, fc_wells *w)
{
    fc_ragged *heads = &w->records;
    double *sizes;
    FC_TRY(read_wells(earlier, &heads->sites, &sizes));
    FC_TRY(fc_wells_open_stored(pool, "fit.load", w));
    const char *units = fc_params_text(w->params, "data.units");
    heads->units = units ? units : fc_input_text(earlier, "/values", "units");
    heads->own = fc_own_range(pool->ctx, heads->sites.count);
    heads->records = FC_NEW(pool, fc_record, heads->own.count);
    return read_tails(scratch, earlier, sizes, w);
}

/* By site of the file: not negative if the key lists it. A list may have wells that the file lacks. */
static const fc_local *find_listed(fc_pool *pool, const fc_params *params, const char *key,
                                   const fc_sites *sites)
{
    const char *list = fc_params_text(params, key);
    char **names;
    const fc_index count = fc_split_list(pool, list ? list : "", ",", &names);
    return fc_sites_match(pool, &(fc_sites){count, (const char **)names}, sites->count, sites->names);
}

/* By own well. */
static fc_status read_readings(fc_pool *pool, const fc_input *earlier, const fc_wells *w, fc_record *readings)
{
    const fc_range own = w->records.own;
    fc_source source;
    fc_record *records;
    fc_stamp window[2];
    double scale;
    FC_TRY(fc_ragged_options(w->params, &scale, window));
    FC_TRY(fc_source_of_data(pool, w->params, true, &source));
    const fc_local *well = fc_sites_match(pool, &w->records.sites, source.sites.count, source.sites.names);
    const fc_local *kept = find_listed(pool, w->params, "data.keep_sites", &source.sites),
                   *dropped = find_listed(pool, w->params, "data.drop_sites", &source.sites);
    const bool selects = fc_params_text(w->params, "data.keep_sites");
    bool *wanted = FC_NEW(pool, bool, source.sites.count);
    for (fc_index j = 0; j < source.sites.count; j++) {
        if (dropped[j] >= 0 || (selects && kept[j] < 0))
            continue;
        if (well[j] < 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                           "%s: has the well %s, which %s lacks. Leave it out, or fit anew", source.path,
                           source.sites.names[j], earlier->path);
        wanted[j] = fc_range_holds(own, well[j]);
    }
    FC_TRY(fc_source_records(pool, w->params, &source, wanted, &records));
    fc_source_warn_of_code(pool->ctx, &source, records);
    for (fc_index j = 0; j < source.sites.count; j++)
        if (wanted[j]) {
            const fc_range part = fc_record_within(&records[j], window);
            fc_record *r = &readings[well[j] - own.first];
            *r = (fc_record){part.count, records[j].stamps + part.first, records[j].values + part.first};
            fc_scale(r->count, scale, r->values);
        }
    return FC_OK;
}

/* Merges readings into a tail, but for those before it, and counts them by kind. Returns how many heads are not new. */
static fc_index join(fc_pool *pool, const fc_record *readings, fc_record *record, double *counts)
{
    const fc_record tail = *record;
    const fc_index most = tail.count + readings->count;
    fc_index j = tail.count > 0
                     ? fc_record_within(readings, (const fc_stamp[]){-FC_NEVER, tail.stamps[0] - 1}).count
                     : 0;
    *record = (fc_record){0, FC_NEW(pool, fc_stamp, most), fc_doubles(pool, most)};
    fc_index carried = 0;
    counts[EARLY] += (double)j;
    for (fc_index i = 0; i < tail.count || j < readings->count; record->count++) {
        const fc_stamp stored = i < tail.count ? tail.stamps[i] : FC_NEVER,
                       read = j < readings->count ? readings->stamps[j] : FC_NEVER;
        record->stamps[record->count] = fc_min(stored, read);
        record->values[record->count] = read <= stored ? readings->values[j] : tail.values[i];
        if (read == stored)
            counts[readings->values[j] == tail.values[i] ? KNOWN : CORRECTED]++;
        carried += i < tail.count;
        i += stored <= read;
        j += read <= stored;
    }
    counts[NEW] += (double)(record->count - carried);

    return carried;
}

fc_status fc_wells_update_read(fc_pool *pool, const fc_params *params, const fc_input *earlier, fc_wells *w)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    fc_ragged *heads = &w->records;
    double counts[KINDS] = {0};
    FC_TRY(fc_wells_read_request(pool, params, w));
    FC_TRY(fc_params_refuse(params, "update.flagged",
                            "models of a whole network; take a flagged head out of the file"));
    FC_TRY(fc_agree(ctx, read_earlier(pool, scratch, earlier, w)));
    fc_ragged_count(scratch, heads);
    const fc_stamp reached = heads->last;

    fc_record *readings = FC_NEW(scratch, fc_record, heads->own.count);
    double first_new = (double)FC_NEVER;
    FC_TRY(read_readings(scratch, earlier, w, readings));
    w->carried = FC_NEW(pool, fc_index, heads->own.count);
    for (fc_index k = 0; k < heads->own.count; k++) {
        w->carried[k] = join(pool, &readings[k], &heads->records[k], counts);
        if (w->carried[k] < heads->records[k].count)
            first_new = fmin(first_new, (double)heads->records[k].stamps[w->carried[k]]);
    }
    fc_ragged_count(pool, heads);
    fc_sum(ctx, KINDS, counts);
    w->score_window[0] = fc_min(heads->last, -(fc_stamp)fc_max_one(ctx, -first_new));
    w->score_window[1] = FC_NEVER;
    w->flag_limit = fc_params_real(params, "update.threshold");
    w->conditional = w->settings.outputs[FC_TFN_CHECKS] = false;

    FC_TRY(fc_wells_read_stresses(pool, w));
    const fc_index first = fc_max(0, fc_min(fc_step_of(&w->stresses.steps, reached), w->stresses.spanned - 1));
    w->shown = (fc_range){first, w->stresses.spanned - first};
    fc_say(ctx, "update      %.0f new heads, %.0f corrected, %.0f repeated", counts[NEW], counts[CORRECTED],
           counts[KNOWN]);
    if (counts[EARLY] > 0)
        fc_warn(ctx,
                "%s: %.0f heads are earlier than those that their well's noise still remembers, and are left "
                "out. If any is late or corrected, use `fieldcast run`",
                fc_params_text(params, "data.file"), counts[EARLY]);
    return FC_OK;
}
