/* Values in HDF5 or netCDF-4: one variable along time and sites, in either order. */
#include "base/names.h"
#include "series/source.h"
#include <math.h>
#include <string.h>

static const fc_index SLAB_VALUES = 1 << 22;

typedef struct {
    fc_input in;
    fc_variable values;
    int time_axis;
} file;

static fc_status find_values(const fc_input *in, const char *name, fc_variable *values)
{
    if (name) {
        FC_TRY(fc_input_describe(in, fc_format(in->pool, "%s%s", *name == '/' ? "" : "/", name), values));
        return values->rank == 2 && !values->is_text
                   ? FC_OK
                   : FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s is not a table of numbers by time and site",
                             in->path, name);
    }
    const char **paths, *candidates = "";
    fc_index found = 0;
    const fc_index count = fc_input_list(in, "/", &paths);
    for (fc_index i = 0; i < count; i++) {
        fc_variable v;
        if (fc_input_describe(in, paths[i], &v) != FC_OK || v.rank != 2 || v.is_text ||
            fc_word_index("/time_bnds|/time_bounds", v.path) >= 0)
            continue;
        *values = v;
        candidates = fc_format(in->pool, "%s%s%s", candidates, found++ ? ", " : "", v.path + 1);
    }
    if (found == 0)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: holds no variable by time and site", in->path);
    if (found > 1)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                       "%s: holds several variables (%s). Name one in data.variable", in->path, candidates);
    return FC_OK;
}

static bool is_time(const fc_input *in, const char *path)
{
    const char *units = path ? fc_input_text(in, path, "units") : NULL;
    return path &&
           (fc_word_index("time|date", strrchr(path, '/') + 1) >= 0 || (units && strstr(units, " since ")));
}

/* The names of the sites: the variable that CF marks as such, else the dimension's own, else one called site or
 * the like, else 1, 2, ... */
fc_status fc_source_sites(const fc_input *in, const char *group, const char *axis, fc_sites *sites)
{
    const char **paths, *best = NULL;
    int best_rank = 0;
    const fc_index count = fc_input_list(in, group, &paths);
    for (fc_index i = 0; i < count; i++) {
        fc_variable v;
        const char *role = fc_input_text(in, paths[i], "cf_role"), *label = fc_input_text(in, paths[i], "NAME");
        if (fc_input_describe(in, paths[i], &v) != FC_OK || v.rank != 1 || v.size != sites->count ||
            (label && strstr(label, "not a netCDF variable")))
            continue;
        const int rank = role && strcmp(role, "timeseries_id") == 0 ? 3
                         : axis && strcmp(v.path, axis) == 0        ? 2
                         : fc_word_index(FC_SITE_HEADERS "|station_name|name", strrchr(v.path, '/') + 1) >= 0
                             ? 1
                             : 0;
        best = rank > best_rank ? v.path : best;
        best_rank = rank > best_rank ? rank : best_rank;
    }
    sites->names = FC_NEW(in->pool, const char *, sites->count);
    for (fc_index i = 0; !best && i < sites->count; i++)
        sites->names[i] = fc_format(in->pool, "%lld", (long long)i + 1);
    if (best)
        FC_TRY(fc_input_labels(in, best, &sites->count, &sites->names));
    fc_names seen = {.pool = in->pool};
    for (fc_index i = 0; i < sites->count; i++)
        if (fc_names_add(&seen, sites->names[i]) < i)
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: site '%s' is listed twice", in->path,
                           sites->names[i]);
    return fc_sites_load(in, group, axis, sites);
}

fc_status fc_source_place(const fc_context *ctx, const fc_source *source, fc_index site, fc_stamp stamp,
                          double value, double *cell)
{
    FC_POOL(scratch, ctx);
    if (isinf(value) || (!isnan(*cell) && *cell != value))
        return FC_FAIL(ctx, FC_BAD_INPUT, "%s: site %s at %s has %s", source->path, source->sites.names[site],
                       fc_format_time(scratch, stamp, source->dated, false),
                       isinf(value) ? "an infinite value" : "two different values");
    *cell = value;
    return FC_OK;
}

/* Places the slab of the file's times `stamps` and sites `span`. */
static fc_status place_slab(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                            const fc_index *columns, fc_range stamps, fc_range span, const double *slab,
                            fc_panel *panel)
{
    const bool by_time = ((const file *)source->reader)->time_axis == 0;
    for (fc_index i = 0; i < stamps.count; i++)
        for (fc_index j = 0; rows[stamps.first + i] >= 0 && j < span.count; j++) {
            const double value = slab[by_time ? i * span.count + j : j * stamps.count + i];
            if (columns[span.first + j] < 0 || isnan(value))
                continue;
            double *cell =
                fc_panel_row(panel, rows[stamps.first + i]) + columns[span.first + j] - panel->columns.first;
            FC_TRY(fc_source_place(ctx, source, span.first + j, source->stamps[stamps.first + i], value, cell));
        }
    return FC_OK;
}

static fc_status fill(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel)
{
    FC_POOL(scratch, ctx);
    const file *f = source->reader;
    fc_range span = {0, 0}; /* the file's sites that reach from this rank's first to its last */
    for (fc_index j = 0; j < source->sites.count; j++) {
        span.first = columns[j] == panel->columns.first ? j : span.first;
        span.count = panel->columns.count && columns[j] == fc_range_end(panel->columns) - 1 ? j + 1 - span.first
                                                                                            : span.count;
    }
    const fc_index height =
        fc_min(source->count, 1 + SLAB_VALUES / (fc_index)fc_max_one(ctx, (double)span.count));
    double *slab = fc_doubles(scratch, height * span.count);
    for (fc_index at = 0; at < source->count; at += height) {
        const fc_range stamps = {at, fc_min(height, source->count - at)};
        fc_index first[2], count[2];
        first[f->time_axis] = stamps.first;
        count[f->time_axis] = stamps.count;
        first[!f->time_axis] = span.first;
        count[!f->time_axis] = span.count;
        FC_TRY(fc_input_read_together(&f->in, f->values.path, first, count, slab));
        FC_TRY(fc_agree(ctx, place_slab(ctx, source, rows, columns, stamps, span, slab, panel)));
    }
    return FC_OK;
}

/* In slabs of all times. */
static fc_status scan_alone(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    FC_POOL(scratch, ctx);
    const file *f = source->reader;
    const fc_index T = source->count, most = fc_min(source->sites.count, 1 + SLAB_VALUES / T);
    double *slab = fc_doubles(scratch, most * T);
    for (fc_index site = 0, width; site < source->sites.count; site += fc_max(1, width)) {
        width = records[site].values ? fc_min(most, source->sites.count - site) : 0;
        fc_index first[2] = {0}, count[2] = {T, T};
        first[!f->time_axis] = site;
        count[!f->time_axis] = width;
        if (width > 0)
            FC_TRY(fc_input_read(&f->in, f->values.path, first, count, slab));
        for (fc_index j = 0; j < width; j++) {
            fc_record *record = &records[site + j];
            for (fc_index t = 0; record->values && t < T; t++) {
                record->stamps[t] = source->stamps[t];
                record->values[record->count++] = slab[f->time_axis ? j * T + t : t * width + j];
            }
        }
    }
    return FC_OK;
}

static fc_status scan(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    return fc_agree(ctx, scan_alone(ctx, source, records));
}

fc_status fc_source_hdf5(fc_pool *pool, const char *path, const char *variable, bool only_scanned,
                         fc_source *source)
{
    file *f = FC_NEW(pool, file, 1);
    const fc_variable *v = &f->values;
    FC_TRY(fc_input_open(pool, path, &f->in));
    const char **paths;
    for (fc_index i = 0, count = fc_input_list(&f->in, "/", &paths); i < count; i++)
        if (fc_input_text(&f->in, paths[i], "sample_dimension") && !(variable && strchr(variable + 1, '/')))
            return fc_source_ragged(&f->in, paths[i], variable, only_scanned, source);
    FC_TRY(find_values(&f->in, variable, &f->values));
    *source = (fc_source){.path = path,
                          .units = fc_input_text(&f->in, v->path, "units"),
                          .took_variable = variable != NULL,
                          .reader = f,
                          .fill = fill,
                          .scan = scan};

    f->time_axis = is_time(&f->in, v->axes[1]);
    const char *time = v->axes[f->time_axis] ? v->axes[f->time_axis] : "/time";
    fc_stamp *stamps;
    FC_TRY(fc_read_stamps(&f->in, time, &source->dated, &source->count, &stamps));
    source->stamps = stamps;
    if (!v->axes[f->time_axis] && v->shape[0] != source->count) /* without scales, only the length tells */
        f->time_axis = 1;
    if (v->shape[f->time_axis] != source->count || v->size == 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: %s is %lld × %lld, which does not match the %lld times of %s", path, v->path,
                       (long long)v->shape[0], (long long)v->shape[1], (long long)source->count, time);

    const char *axis = v->axes[!f->time_axis], *home = axis ? axis : v->path;
    const char *group = fc_format(pool, "%.*s", (int)fc_max(1, strrchr(home, '/') - home), home);
    source->sites.count = v->shape[!f->time_axis];
    source->sizes = FC_NEW(pool, fc_index, source->sites.count);
    for (fc_index j = 0; j < source->sites.count; j++)
        source->sizes[j] = source->count;
    return fc_source_sites(&f->in, group, axis, &source->sites);
}
