/* Values in a CF contiguous ragged array: those of each site one after another, each with its time. */
#include "base/names.h"
#include "readers/cf_field.h"
#include "readers/cf_time.h"
#include "readers/source.h"
#include <math.h>
#include <string.h>

static const fc_index SLAB_VALUES = 1 << 18;

typedef struct {
    fc_input in;
    const char *time, *values;
    fc_index *starts;
} ragged_source;

/* Finds the times and the values among the variables of length `total` along `dimension`. `wanted` names the
 * values, or is NULL. */
static fc_status find_variables(ragged_source *f, const char *dimension, fc_index total, const char *wanted)
{
    const fc_input *in = &f->in;
    const char **paths, *candidates = "";
    fc_index found = 0;
    for (fc_index i = 0, count = fc_input_list(in, "/", &paths); i < count; i++) {
        fc_variable v;
        if (fc_input_is_group(in, paths[i]) || fc_input_describe(in, paths[i], &v) != FC_OK || v.rank != 1 ||
            !v.is_number || v.is_bare || v.size != total ||
            (v.axes[0] && !v.is_axis && strcmp(v.axes[0] + 1, dimension) != 0) ||
            fc_input_text(in, v.path, "sample_dimension"))
            continue;
        if (fc_cf_counts_time(in, v.path)) {
            if (!f->time || fc_cf_time_score(in, v.path) >= fc_cf_time_score(in, f->time))
                f->time = v.path;
        } else if (!v.is_axis && (!wanted || strcmp(v.path + 1, wanted + (*wanted == '/')) == 0)) {
            f->values = v.path;
            candidates = fc_format(in->pool, "%s%s%s", candidates, found > 0 ? ", " : "", v.path + 1);
            found++;
        }
    }
    const char *lacking = NULL;
    if (!f->time)
        lacking = "times since a date";
    else if (found == 0)
        lacking = wanted ? wanted : "variable";
    if (lacking)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                       "%s: its sites have %lld values in all, but it has no %s of that length along %s",
                       in->path, (long long)total, lacking, dimension);
    if (found > 1)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                       "%s: holds several variables (%s). Name one in data.variable", in->path, candidates);
    return FC_OK;
}

/* Not collective. Reads successive wanted sites together, about SLAB_VALUES values at a time. */
static fc_status scan_alone(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    const ragged_source *f = source->reader;
    for (fc_index site = 0, end; site < source->sites.count; site = fc_max(end, site + 1)) {
        FC_POOL(scratch, ctx);
        for (end = site; end < source->sites.count && records[end].values &&
                         f->starts[end] - f->starts[site] < SLAB_VALUES;)
            end++;
        const fc_range part = {f->starts[site], f->starts[end] - f->starts[site]};
        if (part.count == 0)
            continue;
        fc_stamp *stamps = FC_NEW(scratch, fc_stamp, part.count);
        double *values = fc_doubles(scratch, part.count);
        FC_TRY(fc_read_dates(&f->in, f->time, part, stamps));
        FC_TRY(fc_input_read(&f->in, f->values, &part.first, &part.count, values));
        for (fc_index j = site; j < end; j++) {
            records[j].count = source->sizes[j];
            memcpy(records[j].stamps, stamps + f->starts[j] - part.first,
                   (size_t)source->sizes[j] * sizeof *stamps);
            memcpy(records[j].values, values + f->starts[j] - part.first,
                   (size_t)source->sizes[j] * sizeof *values);
        }
    }
    return FC_OK;
}

static fc_status scan(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    return fc_agree(ctx, scan_alone(ctx, source, records));
}

static fc_status fill_site(const fc_context *ctx, const fc_source *source, const fc_index *rows, fc_index site,
                           fc_index column, fc_panel *panel, double *repeats)
{
    FC_POOL(scratch, ctx);
    const ragged_source *f = source->reader;
    double *values = fc_doubles(scratch, source->sizes[site]);
    FC_TRY(fc_input_read(&f->in, f->values, &f->starts[site], &source->sizes[site], values));
    for (fc_index i = f->starts[site]; i < f->starts[site + 1]; i++, values++)
        if (rows[i] >= 0 && !isnan(*values))
            FC_TRY(fc_source_place(ctx, source, site, source->stamps[i], *values,
                                   fc_panel_row(panel, rows[i]) + column, repeats));
    return FC_OK;
}

static fc_status fill(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel)
{
    fc_status status = FC_OK;
    double repeats = 0;
    for (fc_index j = 0; status == FC_OK && j < source->sites.count; j++)
        if (fc_range_holds(panel->columns, columns[j]) && source->sizes[j] > 0)
            status = fill_site(ctx, source, rows, j, columns[j] - panel->columns.first, panel, &repeats);
    FC_TRY(fc_agree(ctx, status));
    fc_source_report_repeats(ctx, source, repeats);
    return FC_OK;
}

fc_status fc_source_ragged(const fc_input *in, const char *sizes, const char *variable, bool only_scanned,
                           fc_source *source)
{
    fc_pool *pool = in->pool;
    fc_variable v;
    double *counts;
    FC_TRY(fc_input_describe(in, sizes, &v));
    FC_TRY(fc_input_array(in, sizes, v.size, &counts));
    ragged_source *f = FC_NEW(pool, ragged_source, 1);
    *f = (ragged_source){*in, .starts = FC_NEW(pool, fc_index, v.size + 1)};
    *source = (fc_source){.path = in->path,
                          .dated = true,
                          .sites = {v.size},
                          .sizes = FC_NEW(pool, fc_index, v.size),
                          .took_variable = variable != NULL,
                          .irregular = true,
                          .reader = f,
                          .fill = fill,
                          .scan = scan};
    for (fc_index j = 0; j < v.size; j++) {
        if (!(counts[j] >= 0 && counts[j] < 1e12 && counts[j] == floor(counts[j])))
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: entry %lld of %s, %g, is no number of values",
                           in->path, (long long)j, sizes, counts[j]);
        source->sizes[j] = (fc_index)counts[j];
        f->starts[j + 1] = f->starts[j] + source->sizes[j];
    }
    FC_TRY(find_variables(f, fc_input_text(in, sizes, "sample_dimension"), f->starts[v.size], variable));
    fc_variable values;
    FC_TRY(fc_input_describe(in, f->values, &values));
    FC_TRY(fc_input_check_size(in, &values, false));
    source->units = fc_input_text(in, f->values, "units");
    fc_stamp *stamps = NULL;
    if (!only_scanned)
        FC_TRY(fc_read_stamps(in, f->time, &source->dated, &source->count, &stamps));
    source->stamps = stamps;
    return fc_source_sites(in, "/", v.axes[0], &source->sites);
}
