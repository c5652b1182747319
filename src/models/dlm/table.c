/* Tables of numbers in CSV files. */
#include "base/names.h"
#include "io/csv.h"
#include "linalg/dense.h"
#include "models/dlm/fitted.h"

typedef struct {
    fc_pool *pool;
    fc_dlm_table *table;
    bool named;     /* the first column holds names */
    fc_index count; /* of the numbers so far */
    fc_names names;
} dlm_table_reader;

static fc_status read_row(void *self, fc_csv_row *row)
{
    dlm_table_reader *r = self;
    const fc_index rows = r->table->rows.count++;
    if (r->named && fc_names_add(&r->names, row->fields[0]) != rows)
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: site %s is listed a second time", row->path,
                       (long long)row->line, row->fields[0]);
    for (fc_index c = r->named; c < row->count; c++) {
        double value;
        FC_TRY(fc_csv_number(row, c, &value));
        if (isnan(value))
            return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: column %lld is empty", row->path,
                           (long long)row->line, (long long)c + 1);
        FC_APPEND(r->pool, r->table->values, r->count, value);
    }
    return FC_OK;
}

/* A matrix needs no header: if its first line starts with a number, that line is its first row. */
static fc_status read_header(void *self, fc_csv_row *row)
{
    dlm_table_reader *r = self;
    double unused;
    r->table->width = row->count - r->named;
    if (!r->named && fc_csv_number(row, 0, &unused) == FC_OK)
        return read_row(self, row);
    fc_sites *columns = &r->table->columns;
    for (fc_index c = 0; !r->named && c < row->count; c++)
        FC_APPEND(r->pool, columns->names, columns->count, fc_format(r->pool, "%s", row->fields[c]));
    return FC_OK;
}

fc_status fc_dlm_table_read(fc_pool *pool, const char *path, bool named, fc_dlm_table *table)
{
    fc_text text;
    dlm_table_reader r = {pool, table, named, .names = {.pool = pool}};
    *table = (fc_dlm_table){path};
    FC_TRY(fc_text_open(pool, path, &text));
    FC_TRY(fc_csv_read(pool->ctx, &text, read_header, read_row, &r));
    table->rows.names = r.names.names;
    if (r.count == 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: holds no numbers", path);
    return FC_OK;
}

fc_status fc_dlm_table_rows(fc_pool *pool, const fc_dlm_table *table, const fc_sites *sites, double **rows)
{
    if (!sites->names)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: lists sites by name, so it cannot give a grid; use map.sites", table->path);
    const fc_local *where = fc_sites_match(pool, &table->rows, sites->count, sites->names);
    for (fc_index i = 0; i < sites->count; i++)
        if (where[i] < 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has no row for site %s", table->path, sites->names[i]);
    *rows = fc_doubles(pool, sites->count * table->width);
    fc_take_rows(sites->count, where, table->width, table->values, *rows);
    return FC_OK;
}
