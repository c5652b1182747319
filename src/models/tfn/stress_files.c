/* Reading the files of the stresses, and giving each well its station. */
#include "io/text.h"
#include "models/tfn/stresses.h"
#include "readers/sites.h"
#include "readers/source.h"
#include "spatial/points.h"
#include <string.h>

/* An open file, which several stresses share if each is a column of it. */
typedef struct {
    fc_source source;
    bool *wanted, *read; /* by station */
    fc_record *records;
} table;

typedef struct {
    const fc_tfn_file *file;
    const char *column;
    table *table;
    bool opened; /* it is the first to use that */
} request;

/* The positions of a file's stations: its own, or those of the first list that has any of them. */
static fc_status locate(fc_pool *pool, const fc_params *params, fc_sites *stations)
{
    const char **paths;
    const fc_index count = fc_params_paths(params, "tfn.stress_sites", &paths);
    FC_TRY(fc_sites_settle(params, stations));
    for (fc_index k = 0; k <= count && !stations->x; k++) {
        const char *path = k < count ? paths[k] : fc_params_text(params, "data.sites");
        fc_sites listed;
        if (!path)
            break;
        FC_TRY(fc_sites_read_for(pool, params, path, stations, &listed));
        const fc_local *where = fc_sites_match(pool, &listed, stations->count, stations->names);
        const char **names = stations->names;
        for (fc_index j = 0; j < stations->count && !stations->x; j++)
            if (where[j] >= 0)
                *stations = fc_sites_take(pool, &listed, stations->count, where);
        stations->names = names;
    }
    return FC_OK;
}

static fc_status take_nearest(fc_pool *pool, const fc_params *params, const fc_source *source,
                              const fc_sites *all, const fc_sites *wells, fc_local *chosen)
{
    fc_sites stations = source->sites;
    FC_TRY(locate(pool, params, &stations));
    if (!stations.x || !wells->x)
        return FC_OK;
    if (stations.geographic != wells->geographic)
        return fc_sites_need_same_kind(pool->ctx, &stations, wells);
    fc_sites_warn_if_swapped(pool->ctx, &stations, all);
    const fc_frame frame = {wells->geographic};
    const fc_points from = fc_points_of(pool, &frame, wells), to = fc_points_of(pool, &frame, &stations);
    for (fc_index i = 0; i < wells->count; i++) {
        double least = chosen[i] < 0 ? INFINITY : -1;
        for (fc_local j = 0; least > 0 && j < stations.count; j++)
            if (source->sizes[j] > 0 && fc_distance(from.at[i], to.at[j]) < least) {
                least = fc_distance(from.at[i], to.at[j]);
                chosen[i] = j;
            }
    }
    return FC_OK;
}

static fc_status choose_stations(fc_pool *pool, const fc_params *params, const fc_tfn_file *file,
                                 const fc_source *source, const char *column, const fc_ragged *ragged,
                                 fc_tfn_stress *stress)
{
    FC_POOL(scratch, pool->ctx);
    const fc_sites wells = fc_sites_part(scratch, &ragged->sites, ragged->own), *stations = &source->sites;
    const bool named = column && !source->took_variable;
    const bool shared = !file->exact || ragged->sites.count == 1;
    const fc_local only = named                            ? *fc_sites_match(scratch, stations, 1, &column)
                          : shared && stations->count == 1 ? 0
                                                           : -1;
    if (named && only < 0) {
        const char *known = stations->names[0];
        for (fc_index j = 1; j < fc_min(stations->count, 12); j++)
            known = fc_format(scratch, "%s, %s", known, stations->names[j]);
        return FC_REJECT(params, file->key, "%s has no column %s. It has %s%s", source->path, column, known,
                         stations->count > 12 ? ", ..." : "");
    }
    bool lacking = false;
    stress->chosen = fc_sites_match(pool, stations, wells.count, wells.names);
    for (fc_index i = 0; i < wells.count; i++) {
        fc_local *j = &stress->chosen[i];
        *j = only >= 0 ? only : *j >= 0 && source->sizes[*j] > 0 ? *j : -1;
        lacking |= *j < 0;
    }
    return lacking && !file->exact
               ? take_nearest(scratch, params, source, &ragged->sites, &wells, stress->chosen)
               : FC_OK;
}

static fc_status open_table(fc_pool *pool, fc_pool *raw, const fc_params *params, request *first, request *r)
{
    const char *path = fc_split_column(pool, r->file->text, &r->column);
    const bool at_ends = !r->file->exact && !r->file->at_start;
    for (const request *other = first; other < r; other++) {
        const fc_source *s = other->opened ? &other->table->source : NULL;
        if (s && strcmp(s->path, path) == 0 && s->at_ends == at_ends && !s->took_variable && !s->is_long &&
            !s->files && !fc_is_hdf5(path)) {
            r->table = other->table;
            return FC_OK;
        }
    }
    table *t = r->table = FC_NEW(raw, table, 1);
    fc_reading reading;
    FC_TRY(fc_reading_configure(raw, params, &reading));
    reading.variable = r->column;
    reading.needs_dates = reading.only_scanned = r->opened = true;
    FC_TRY(fc_source_open(raw, path, &reading, &t->source));
    const fc_index n = t->source.sites.count;
    const char *units = t->source.units;
    t->source.at_ends = at_ends;
    t->wanted = FC_NEW(raw, bool, n);
    t->read = FC_NEW(raw, bool, n);
    t->records = FC_NEW(raw, fc_record, n);
    if (r->file->how.totals && units && (strstr(units, "s-1") || strstr(units, "/s")))
        return FC_REJECT(params, r->file->key,
                         "is in %s, where amounts are expected. Convert it to mm or m a day", units);
    return FC_OK;
}

/* Collective. Reads the wanted stations that are new. One that proves empty gets the size 0, and sets `again`. */
static fc_status read_wanted(fc_pool *raw, const fc_params *params, table *t, bool *again)
{
    const fc_context *ctx = raw->ctx;
    const fc_index n = t->source.sites.count;
    fc_record *records;
    bool any = false;
    for (fc_index j = 0; j < n; j++) {
        t->wanted[j] &= !t->read[j];
        any |= t->wanted[j];
    }
    if (fc_all(ctx, !any))
        return FC_OK;
    FC_TRY(fc_source_records(raw, params, &t->source, t->wanted, &records));
    FC_TRY(fc_source_find_code(ctx, &t->source, records, true));
    fc_source_warn_of_code(ctx, &t->source, records);
    for (fc_index j = 0; j < n; j++)
        if (t->wanted[j]) {
            t->read[j] = true;
            t->records[j] = records[j];
            *again |= records[j].count == 0 && t->source.sizes[j] > 0;
            t->source.sizes[j] = records[j].count > 0 ? t->source.sizes[j] : 0;
        }
    return FC_OK;
}

static void mark_stations(const fc_ragged *wells, const fc_tfn_stress *stress, fc_index count, bool *marks)
{
    for (fc_index j = 0; !wells && j < count; j++)
        marks[j] = true;
    for (fc_index i = 0; wells && i < wells->own.count; i++)
        if (stress->chosen[i] >= 0)
            marks[stress->chosen[i]] = true;
}

static bool opens_months(const fc_record *record)
{
    bool all = record->count > 2;
    for (fc_index i = 0; all && i < record->count; i++)
        all = fc_date_of(record->stamps[i]).day == 1;
    return all;
}

/* Collective. */
static void hand_over(fc_pool *pool, fc_pool *raw, const fc_params *params, const request *r,
                      const fc_ragged *wells, fc_tfn_stress *stress)
{
    const fc_source *source = &r->table->source;
    const fc_index n = source->sites.count;
    bool *taken = FC_NEW(raw, bool, n), early = false;
    mark_stations(wells, stress, n, taken);
    stress->stations = (fc_sites){n, FC_NEW(pool, const char *, n), .source = source->path};
    stress->records = FC_NEW(raw, fc_record, n);
    for (fc_index j = 0; j < n; j++) {
        const fc_record *record = &r->table->records[j];
        stress->stations.names[j] = fc_format(pool, "%s", source->sites.names[j]);
        if (taken[j])
            stress->records[j] = r->file->at_start ? fc_stamp_at_ends(raw, record) : *record;
        early |= taken[j] && opens_months(record);
    }
    if (!fc_all(pool->ctx, !early) && !r->file->exact && !r->file->how.level &&
        !fc_params_text(params, "tfn.stamped_at_start"))
        fc_warn_once(pool->ctx,
                     "%s: is stamped on the first of each month, and a value stands for the time before its "
                     "stamp. If it "
                     "is for the time after, list the stress in tfn.stamped_at_start; if not, set that to none",
                     source->path);
}

fc_status fc_tfn_files_read(fc_pool *pool, fc_pool *raw, const fc_params *params, int count,
                            const fc_tfn_file *files, const fc_ragged *wells, fc_tfn_stress *stresses)
{
    request *requests = FC_NEW(raw, request, count);
    for (int k = 0; k < count; k++) {
        requests[k].file = &files[k];
        if (files[k].text)
            FC_TRY(open_table(pool, raw, params, requests, &requests[k]));
    }
    for (bool again = true; again; again = !fc_all(pool->ctx, !again)) {
        again = false;
        for (int k = 0; k < count; k++) {
            table *t = requests[k].table;
            if (t && wells)
                FC_TRY(fc_agree(pool->ctx, choose_stations(pool, params, &files[k], &t->source,
                                                           requests[k].column, wells, &stresses[k])));
            if (t)
                mark_stations(wells, &stresses[k], t->source.sites.count, t->wanted);
        }
        for (int k = 0; k < count; k++)
            if (requests[k].table && requests[k].opened)
                FC_TRY(read_wanted(raw, params, requests[k].table, &again));
    }
    for (int k = 0; k < count; k++)
        if (requests[k].table)
            hand_over(pool, raw, params, &requests[k], wells, &stresses[k]);
    return FC_OK;
}
