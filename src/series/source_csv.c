/* Values in CSV, wide or long. One pass finds the times and the sites; in a second each rank takes its own. */
#include "base/names.h"
#include "io/csv.h"
#include "series/source.h"
#include <math.h>
#include <string.h>

#define PLAIN_TIME_HEADERS "time|date|datetime|date_time|timestamp"
static const char *const TIME_HEADERS = PLAIN_TIME_HEADERS "|day|month|year|t|step";

/* Values that fill less than this share of a table by time and site have times of their own. */
static const double SPARSE = 0.1;

typedef struct {
    fc_pool *pool;
    fc_text text;
    fc_form form;
    const char *variable;
    fc_index time_column, site_column, value_column; /* the last two in the long form */
    fc_names times, sites;                           /* as spelled in the file */
    fc_stamp *stamps;
    fc_index *lines;
    bool dated;
    bool indexed;                   /* the first column only numbers the rows, as R and pandas write it */
    const fc_index *rows, *columns; /* of the second pass */
    fc_panel *panel;
    char decimal_mark;
    bool checks_all; /* the numbers of other ranks too */
    bool only_scanned, takes_variable, at_ends;
    fc_index *sizes;
    fc_record *records; /* of a scan */
} table;

/* The field of a site in the wide form. */
static fc_index field_of(const table *t, fc_index site)
{
    return site + t->indexed + (site + t->indexed >= t->time_column);
}

static fc_status take_wide_header(table *t, const fc_csv_row *row)
{
    t->indexed =
        !*row->header[0] && t->time_column > 0 && t->time_column == fc_csv_column(row, PLAIN_TIME_HEADERS);
    if (t->time_column < 0 || (!*row->header[0] && !t->indexed) ||
        strlen(row->header[t->time_column]) == 1) /* T may be a site */
        t->time_column = 0;
    for (fc_index site = 0; site + 1 + t->indexed < row->count; site++) {
        const char *name = row->header[field_of(t, site)];
        if (!*name)
            return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: column %lld has no site name", row->path,
                           (long long)row->line, (long long)field_of(t, site) + 1);
        if (fc_names_add(&t->sites, name) < site)
            return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: site %s has two columns", row->path,
                           (long long)row->line, name);
    }
    return FC_OK;
}

static fc_status take_long_header(table *t, const fc_csv_row *row)
{
    if (t->site_column < 0)
        t->site_column = t->time_column == 0;
    if (t->time_column < 0)
        t->time_column = t->site_column == 0;
    t->value_column = row->count == 3 ? 3 - t->site_column - t->time_column
                                      : fc_csv_column(row, t->variable ? t->variable : "value");
    t->takes_variable = t->variable && fc_csv_column(row, t->variable) == t->value_column;
    if (t->value_column < 0)
        return FC_FAIL(row->ctx, FC_BAD_INPUT,
                       "%s:%lld: has columns of sites and times, but none called %s. Name the "
                       "column of values in data.variable",
                       row->path, (long long)row->line, t->variable ? t->variable : "value");
    return FC_OK;
}

static fc_status take_header(void *self, fc_csv_row *row)
{
    table *t = self;
    fc_stamp first, last;
    t->site_column = fc_csv_column(row, FC_SITE_HEADERS);
    t->time_column = fc_csv_column(row, TIME_HEADERS);
    if (t->time_column < 0 && *row->header[0] &&
        fc_parse_time(row->header[0], fc_looks_dated(row->header[0]), &first, &last))
        return FC_FAIL(row->ctx, FC_BAD_INPUT,
                       "%s:%lld: starts with data where a header of site names is expected", row->path,
                       (long long)row->line);
    if (t->form == FC_FORM_AUTO)
        t->form = row->count >= 3 && t->site_column >= 0 && (row->count == 3 || t->time_column >= 0)
                      ? FC_FORM_LONG
                      : FC_FORM_WIDE;
    return t->form == FC_FORM_WIDE ? take_wide_header(t, row) : take_long_header(t, row);
}

static fc_status parse_time(const table *t, const fc_csv_row *row, fc_stamp *stamp)
{
    fc_stamp last;
    if (!fc_parse_time(row->fields[t->time_column], t->dated, stamp, &last))
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: '%.60s' is not a time: %s", row->path,
                       (long long)row->line, row->fields[t->time_column], fc_time_hint(t->dated));
    if (t->at_ends && last - *stamp > FC_DAY)
        *stamp = last + 1 - FC_DAY;
    return FC_OK;
}

static bool has_value(const char *field)
{
    return (*field >= '0' && *field <= '9') || !fc_csv_is_missing(field);
}

static void count_values(table *t, const fc_csv_row *row)
{
    if (t->form == FC_FORM_LONG) {
        const fc_index known = t->sites.count, site = fc_names_add(&t->sites, row->fields[t->site_column]);
        if (site == known) {
            t->sizes = fc_grow(t->pool, t->sizes, known, sizeof *t->sizes);
            t->sizes[site] = 0;
        }
        t->sizes[site] += has_value(row->fields[t->value_column]);
        return;
    }
    t->sizes = t->sizes ? t->sizes : FC_NEW(t->pool, fc_index, t->sites.count);
    for (fc_index site = 0; site < t->sites.count; site++)
        t->sizes[site] += has_value(row->fields[field_of(t, site)]);
}

static fc_status note_row(void *self, fc_csv_row *row)
{
    table *t = self;
    if (t->form == FC_FORM_LONG && !*row->fields[t->site_column])
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: names no site", row->path, (long long)row->line);
    count_values(t, row);
    const char *text = row->fields[t->time_column];
    const fc_index known = t->times.count;
    if ((t->only_scanned && known > 0) || fc_names_add(&t->times, text) < known)
        return FC_OK;
    if (known == 0)
        t->dated = fc_looks_dated(text);
    t->stamps = fc_grow(t->pool, t->stamps, known, sizeof *t->stamps);
    t->lines = fc_grow(t->pool, t->lines, known, sizeof *t->lines);
    t->lines[known] = row->line;
    return parse_time(t, row, &t->stamps[known]);
}

static fc_status take_cell(table *t, fc_csv_row *row, fc_index field, fc_index time, fc_index site)
{
    const fc_index column = t->columns[site] - t->panel->columns.first;
    double value;
    if (column < 0 || column >= t->panel->columns.count)
        return t->checks_all && t->columns[site] >= 0 ? fc_csv_number(row, field, &value) : FC_OK;
    double *cell = fc_panel_row(t->panel, time) + column;
    FC_TRY(fc_csv_number(row, field, &value));
    t->decimal_mark = row->decimal_mark;
    if (!isnan(value) && !isnan(*cell) && value != *cell)
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: gives %s at %s as %s, but an earlier line gives %.15g",
                       row->path, (long long)row->line, t->sites.names[site], row->fields[t->time_column],
                       row->fields[field], *cell);
    *cell = isnan(value) ? *cell : value;
    return FC_OK;
}

static fc_status take_row(void *self, fc_csv_row *row)
{
    table *t = self;
    const fc_index time = t->rows[fc_names_find(&t->times, row->fields[t->time_column])];
    if (time < 0)
        return FC_OK;
    if (t->form == FC_FORM_LONG)
        return take_cell(t, row, t->value_column, time, fc_names_find(&t->sites, row->fields[t->site_column]));
    for (fc_index site = 0; site < t->sites.count; site++)
        FC_TRY(take_cell(t, row, field_of(t, site), time, site));
    return FC_OK;
}

static fc_status pass_header(void *self, fc_csv_row *row)
{
    (void)self;
    (void)row;
    return FC_OK;
}

static fc_status scan_row(void *self, fc_csv_row *row)
{
    table *t = self;
    const bool wide = t->form == FC_FORM_WIDE;
    const fc_range sites = wide ? fc_range_all(t->sites.count)
                                : (fc_range){fc_names_find(&t->sites, row->fields[t->site_column]), 1};
    fc_stamp stamp = 0;
    bool timed = false;
    for (fc_index site = sites.first; site < fc_range_end(sites); site++) {
        fc_record *record = &t->records[site];
        double value = NAN;
        if (record->values || t->checks_all)
            FC_TRY(fc_csv_number(row, wide ? field_of(t, site) : t->value_column, &value));
        t->decimal_mark = row->decimal_mark;
        if (!record->values || isnan(value) || t->checks_all)
            continue;
        if (!timed)
            FC_TRY(parse_time(t, row, &stamp));
        timed = true;
        record->lines[record->count] = row->line;
        record->stamps[record->count] = stamp;
        record->values[record->count++] = value;
    }
    return FC_OK;
}

static fc_status second_pass(const fc_context *ctx, table *t, fc_csv_handler *on_row)
{
    fc_context quiet = *ctx;
    quiet.quiet = true; /* the first pass has warned */
    FC_TRY(fc_agree(ctx, fc_csv_read(&quiet, &t->text, pass_header, on_row, t)));
    const bool commas = !fc_all(ctx, t->decimal_mark != ','), points = !fc_all(ctx, t->decimal_mark != '.');
    t->checks_all = commas && points; /* to find the line where they first differ */
    return t->checks_all ? fc_agree(ctx, fc_csv_read(&quiet, &t->text, pass_header, on_row, t)) : FC_OK;
}

static fc_status fill(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel)
{
    table *t = source->reader;
    t->rows = rows;
    t->columns = columns;
    t->panel = panel;
    return second_pass(ctx, t, take_row);
}

static fc_status scan(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    table *t = source->reader;
    t->records = records;
    t->at_ends = source->at_ends;
    return second_pass(ctx, t, scan_row);
}

fc_status fc_source_csv(fc_pool *pool, const char *path, fc_form form, const char *variable, bool only_scanned,
                        fc_source *source)
{
    table *t = FC_NEW(pool, table, 1);
    *t = (table){.pool = pool,
                 .form = form,
                 .variable = variable,
                 .times = {.pool = pool},
                 .sites = {.pool = pool},
                 .only_scanned = only_scanned};
    FC_TRY(fc_text_open(pool, path, &t->text));
    FC_TRY(fc_csv_read(pool->ctx, &t->text, take_header, note_row, t));
    if (t->times.count == 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has a header and no data", path);
    *source = (fc_source){.path = path,
                          .dated = t->dated,
                          .count = t->times.count,
                          .stamps = t->stamps,
                          .lines = t->lines,
                          .sites = {.count = t->sites.count, .names = t->sites.names, .source = path},
                          .sizes = t->sizes,
                          .took_variable = t->takes_variable,
                          .reader = t,
                          .fill = fill,
                          .scan = scan};
    double cells = 0;
    for (fc_index site = 0; site < t->sites.count; site++)
        cells += (double)t->sizes[site];
    source->irregular = t->dated && cells < SPARSE * (double)t->times.count * (double)t->sites.count;
    return FC_OK;
}
