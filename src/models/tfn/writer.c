#include "linalg/dense.h"
#include "models/tfn/results.h"
#include <string.h>

/* Keeps `count` values of the well, in a table with a column a well. */
static void keep(fc_well_writer *l, const char *path, const char *dimensions, const char *meaning,
                 fc_index count, const double *values)
{
    const fc_index n = l->records->sites.count;
    if (l->site >= 0) {
        fc_copy_block(count, 1, values, 1, l->columns[fc_names_find(&l->paths, path)] + l->site, n);
        return;
    }
    const fc_index k = fc_names_add(&l->paths, path);
    l->columns = fc_grow(l->pool, (void *)l->columns, k, sizeof(double *));
    l->meanings = fc_grow(l->pool, (void *)l->meanings, k, sizeof(char *));
    l->dimensions = fc_grow(l->pool, (void *)l->dimensions, k, sizeof(char *));
    l->columns[k] = fc_doubles(l->pool, count * n);
    l->meanings[k] = meaning;
    l->dimensions[k] = dimensions;
}

void fc_well_writer_number(fc_well_writer *l, const char *path, const char *meaning, double value)
{
    keep(l, path, "site", meaning, 1, &value);
}

void fc_well_writer_table(fc_well_writer *l, const char *path, const char *dimensions, const char *meaning,
                          fc_index count, const double *values)
{
    if (l->replicated)
        keep(l, path, dimensions, meaning, count, values);
    else
        fc_well_writer_put(l, path, dimensions, meaning, false, values);
}

void fc_well_writer_put(fc_well_writer *l, const char *path, const char *dimensions, const char *meaning,
                        bool heads, const double *values)
{
    if (l->status != FC_OK)
        return;
    const bool ragged = strcmp(dimensions, "obs") == 0;
    if (l->site >= 0) {
        const fc_index *start = l->records->starts + l->site;
        l->status = fc_output_put(
            l->out, path, ragged ? (fc_range){start[0], start[1] - start[0]} : (fc_range){l->site, 1}, values);
        return;
    }
    l->status = fc_output_define_columns(l->out, path, dimensions, meaning);
    if (heads && l->records->units)
        fc_output_text(l->out, path, "units", l->records->units);
}

fc_status fc_well_writer_close(fc_well_writer *l)
{
    FC_TRY(fc_agree(l->pool->ctx, l->status));
    for (fc_index k = 0; k < l->paths.count; k++) {
        fc_sum(l->pool->ctx, l->records->sites.count, l->columns[k]);
        if (l->out && *l->paths.names[k] == '/')
            fc_output_array(l->out, l->paths.names[k], l->dimensions[k], l->columns[k], l->meanings[k]);
    }
    return FC_OK;
}

const double *fc_well_writer_column(const fc_well_writer *l, const char *path)
{
    return l->columns[fc_names_find(&l->paths, path)];
}
