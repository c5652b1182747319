/* Values in a folder, with a CSV file for each site. A file is open only while it is read. */
#include "base/files.h"
#include "base/names.h"
#include "io/limits.h"
#include "readers/source.h"
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    fc_reading reading;
    fc_names names;
    fc_stamp *stamps; /* the first `sorted` are distinct and rising; the rest were added since */
    fc_index count, sorted;
    const char *with_variable, *without; /* a file that has data.variable, and one that lacks it */
    const char *first;                   /* the first file with data */
} folder_source;

/* Goes by the extension, and leaves out hidden files and the lock files of editors. */
static int is_table(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');
    return dot && !strchr(".~", entry->d_name[0]) && fc_word_index("csv|tsv|txt|dat|tab", dot + 1) >= 0;
}

fc_index fc_folder_files(fc_pool *pool, const char *path, const char ***files)
{
    struct dirent **entries;
    const int count = scandir(path, &entries, is_table, alphasort);
    if (count < 0)
        return -1;
    *files = FC_NEW(pool, const char *, count);
    const char *slash = path[strlen(path) - 1] == '/' ? "" : "/";
    for (int i = 0; i < count; i++) {
        (*files)[i] = fc_format(pool, "%s%s%s", path, slash, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    return count;
}

/* Opens one file. `site` is the one of its sites that has the values, or -1 if it has none. `named` is whether
 * data.variable chose them. */
static fc_status open_file(fc_pool *pool, const char *file, const fc_reading *reading, fc_source *part,
                           fc_index *site, bool *named)
{
    FC_TRY(fc_source_csv(pool, file, reading, part));
    const char *column = reading->variable ? reading->variable : "value";
    const fc_index n = part->sites.count;
    fc_index found = -1;
    if (!part->is_long)
        found = *fc_sites_match(pool, &part->sites, 1, &column);
    *site = n <= 1 ? n - 1 : found;
    *named = reading->variable && (part->took_variable || found >= 0);
    if (n <= 1 || found >= 0)
        return FC_OK;
    if (part->is_long)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: has the sites %s and %s, but a file in a folder is one site", file,
                       part->sites.names[0], part->sites.names[1]);
    return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                   "%s: has several columns (%.300s), and none called %s. Name that of the values in "
                   "data.variable, or for a stress as folder:column",
                   file, fc_join(pool, n, part->sites.names, ", "), column);
}

static void sort_stamps(const fc_context *ctx, folder_source *f)
{
    FC_POOL(scratch, ctx);
    const fc_index *order = fc_stamp_order(scratch, f->count, f->stamps);
    fc_stamp *distinct = FC_NEW(scratch, fc_stamp, f->count);
    f->sorted = 0;
    for (fc_index i = 0; i < f->count; i++)
        if (i == 0 || f->stamps[order[i]] != distinct[f->sorted - 1])
            distinct[f->sorted++] = f->stamps[order[i]];
    for (f->count = 0; f->count < f->sorted; f->count++)
        f->stamps[f->count] = distinct[f->count];
}

static fc_status add_stamps(fc_pool *pool, const fc_source *part, folder_source *f)
{
    for (fc_index i = 0; i < part->count; i++)
        if (fc_range_among((fc_range){part->stamps[i], 1}, f->sorted, f->stamps).count == 0)
            FC_APPEND(pool, f->stamps, f->count, part->stamps[i]);
    if (f->count > 2 * f->sorted)
        sort_stamps(pool->ctx, f);
    FC_TRY(fc_within_limit(pool->ctx, part->path, (double)f->sorted, FC_MAX_TIMES,
                           "times with the files before it"));
    return fc_within_memory(pool->ctx, part->path, (double)f->count, 100, "times, with the files before it,");
}

static fc_status add_file(fc_pool *pool, const char *file, folder_source *f, fc_source *source)
{
    FC_POOL(scratch, pool->ctx);
    const char *stem = fc_path_with_ending(scratch, fc_path_basename(file), "");
    const fc_index j = f->names.count;
    fc_source part;
    fc_index site;
    bool named;
    if (fc_same_file(f->reading.sites, file) ||
        fc_word_index("sites|stations|metadata|readme|license|licence", stem) >= 0)
        return FC_OK;
    FC_TRY(open_file(scratch, file, &f->reading, &part, &site, &named));
    const char *name = part.is_long && site >= 0 ? part.sites.names[site] : stem;
    const fc_index earlier = fc_names_add(&f->names, name);
    if (earlier < j)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: is a second file of site %s, after %s", file, name,
                       source->files[earlier]);
    source->files[j] = file;
    source->sizes[j] = site < 0 ? 0 : part.sizes[site];
    if (part.is_empty)
        return FC_OK;
    if (f->first && part.dated != source->dated)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s, but %s does not", file,
                       part.dated ? "has dates" : "counts its times", f->first);
    if (named)
        f->with_variable = file;
    else
        f->without = file;
    if (f->with_variable && f->without)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has no column %s, as %s has", f->without,
                       f->reading.variable, f->with_variable);
    if (!f->first)
        f->first = file;
    source->dated = part.dated;
    source->shifted |= part.shifted;
    return add_stamps(pool, &part, f);
}

static fc_status scan_file(const fc_context *ctx, const fc_source *source, fc_index j, fc_record *record)
{
    FC_POOL(scratch, ctx);
    fc_pool *alone = fc_pool_alone(scratch);
    fc_source part;
    fc_index site;
    bool named;
    FC_TRY(open_file(alone, source->files[j], &((const folder_source *)source->reader)->reading, &part, &site,
                     &named));
    if (site < 0 || part.sizes[site] != source->sizes[j])
        return FC_FAIL(ctx, FC_BAD_INPUT, "%s: has changed while it was read", part.path);
    fc_record *records = FC_NEW(alone, fc_record, part.sites.count);
    records[site] = *record;
    part.at_ends = source->at_ends;
    FC_TRY(part.scan(alone->ctx, &part, records));
    *record = records[site];
    return FC_OK;
}

static fc_status scan(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    fc_context quiet = *ctx;
    fc_status status = FC_OK;
    quiet.quiet = true; /* opening the folder has warned */
    for (fc_index j = 0; status == FC_OK && j < source->sites.count; j++)
        if (records[j].values && source->sizes[j] > 0)
            status = scan_file(&quiet, source, j, &records[j]);
    return fc_agree(ctx, status);
}

/* The files of a folder tend to have the same oddities, so warnings stop after about 1,000 characters. */
static fc_status add_files(fc_pool *pool, fc_index count, const char **files, folder_source *f,
                           fc_source *source)
{
    fc_context *ctx = FC_NEW(pool, fc_context, 1);
    fc_pool *inner = fc_pool_within(pool);
    *ctx = *pool->ctx;
    inner->ctx = ctx;
    const size_t earlier_length = ctx->process->warnings ? strlen(ctx->process->warnings) : 0;
    for (fc_index i = 0; i < count; i++) {
        FC_TRY(add_file(inner, files[i], f, source));
        if (!ctx->quiet && ctx->process->warnings && strlen(ctx->process->warnings) > earlier_length + 1000 &&
            i + 1 < count) {
            fc_warn_once(ctx, "%s: warnings of its further files are not shown", source->path);
            ctx->quiet = true;
        }
    }
    return FC_OK;
}

fc_status fc_source_folder(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source)
{
    const char **files;
    const fc_index count = fc_folder_files(pool, path, &files);
    if (count < 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", path, strerror(errno));
    folder_source *f = FC_NEW(pool, folder_source, 1);
    *f = (folder_source){*reading, {.pool = pool}};
    f->reading.may_be_empty = true;
    *source = (fc_source){path, .sizes = FC_NEW(pool, fc_index, count), .reader = f, .scan = scan,
                          .files = FC_NEW(pool, const char *, count)};
    FC_TRY(add_files(pool, count, files, f, source));
    if (!f->first)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: is a folder, and has no file of values that ends in .csv, .tsv, .txt, .dat or .tab",
                       path);
    sort_stamps(pool->ctx, f);
    f->reading.only_scanned = true;
    source->count = f->count;
    source->stamps = f->stamps;
    source->sites = (fc_sites){f->names.count, f->names.names, .source = path};
    source->took_variable = f->with_variable != NULL;
    return FC_OK;
}
