#include "base/log.h"
#include "linalg/dense.h"
#include "models/ragged.h"
#include <string.h>

enum { MOST_NAMED = 5 };

struct fc_well_column {
    const char *dimensions, *meaning;
    double *values; /* the values of one well × wells */
};

fc_well_writer fc_well_writer_create(fc_pool *pool, fc_output *out, const fc_ragged *records)
{
    return (fc_well_writer){.pool = pool, .out = out, .records = records, .site = -1, .paths = {.pool = pool}};
}

static double *find_column(const fc_well_writer *writer, const char *path)
{
    const fc_index k = fc_names_find(&writer->paths, path);
    assert(k >= 0);
    return writer->columns[k].values;
}

/* Declares a column, or copies the well's `count` values into it. */
static void gather(fc_well_writer *writer, const char *path, const char *dimensions, const char *meaning,
                   fc_index count, const double *values)
{
    const fc_index n = writer->records->sites.count;
    assert(writer->site < n);
    if (!fc_well_writer_declares(writer)) {
        fc_copy_block(count, 1, values, 1, find_column(writer, path) + writer->site, n);
        return;
    }
    const fc_index k = fc_names_add(&writer->paths, path);
    writer->columns = fc_grow(writer->pool, writer->columns, k, sizeof *writer->columns);
    writer->columns[k] = (struct fc_well_column){dimensions, meaning, fc_doubles(writer->pool, count * n)};
}

void fc_well_writer_number(fc_well_writer *writer, const char *path, const char *meaning, double value)
{
    gather(writer, path, "site", meaning, 1, &value);
}

void fc_well_writer_table(fc_well_writer *writer, const char *path, const char *dimensions, const char *meaning,
                          fc_index count, const double *values)
{
    if (writer->replicated)
        gather(writer, path, dimensions, meaning, count, values);
    else
        fc_well_writer_put(writer, path, dimensions, meaning, false, values);
}

void fc_well_writer_put(fc_well_writer *writer, const char *path, const char *dimensions, const char *meaning,
                        bool in_data_units, const double *values)
{
    assert(writer->out && !writer->replicated);
    if (writer->status != FC_OK)
        return;
    if (fc_well_writer_declares(writer)) {
        writer->status = fc_output_define_columns(writer->out, path, dimensions, meaning);
        if (in_data_units && writer->records->units)
            fc_output_text(writer->out, path, "units", writer->records->units);
        return;
    }
    const fc_index *start = writer->records->starts + writer->site;
    fc_range part = {writer->site, 1};
    if (strcmp(dimensions, "obs") == 0)
        part = (fc_range){start[0], start[1] - start[0]};
    writer->status = fc_output_put(writer->out, path, part, values);
}

fc_status fc_well_writer_close(fc_well_writer *writer)
{
    FC_TRY(fc_agree(writer->pool->ctx, writer->status));
    for (fc_index k = 0; k < writer->paths.count; k++) {
        const struct fc_well_column *column = &writer->columns[k];
        const char *path = writer->paths.names[k];
        fc_sum(writer->pool->ctx, writer->records->sites.count, column->values);
        if (writer->out && *path == '/')
            fc_output_array(writer->out, path, column->dimensions, column->values, column->meaning);
    }
    return FC_OK;
}

const double *fc_well_writer_column(const fc_well_writer *writer, const char *path)
{
    return find_column(writer, path);
}

void fc_well_writer_progress(const fc_well_writer *writer)
{
    const fc_context *ctx = writer->pool->ctx;
    const fc_range own = writer->records->own;
    const fc_index done = writer->site - own.first + 1;
    const char *where = ctx->size > 1 ? " on the first rank" : "";
    fc_progress(ctx, "well %lld of %lld%s", (long long)done, (long long)own.count, where);
}

const char *fc_name_wells(fc_pool *pool, const fc_sites *sites, const double *numbers)
{
    const char *names = NULL;
    long long count = 0;
    for (fc_index i = 0; i < sites->count; i++) {
        if (!(numbers[i] > 0))
            continue;
        count++;
        if (count == 1)
            names = sites->names[i];
        else if (count <= MOST_NAMED)
            names = fc_format(pool, "%s, %s", names, sites->names[i]);
    }
    if (count == 0)
        return NULL;
    if (count == 1)
        return fc_format(pool, "well %s", names);
    return fc_format(pool, "%lld wells (%s%s)", count, names, count > MOST_NAMED ? ", ..." : "");
}
