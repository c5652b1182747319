/* Values in CSV, wide or long. One pass finds the times and the sites; in a second each rank takes its own. */
#include "io/limits.h"
#include "readers/date_text.h"
#include "readers/source.h"
#include "readers/value_columns.h"
#include <math.h>
#include <string.h>

/* The memory that each distinct time or site takes. */
static const double BYTES_A_NAME = 250;

typedef struct {
    fc_pool *pool;
    const fc_reading *reading;
    fc_csv csv;
    fc_value_columns layout;
    fc_names times, sites; /* as spelled in the file */
    fc_index *lines, *sizes;
    fc_index first_line; /* of the data */

    const fc_index *rows, *columns; /* of a fill */
    fc_panel *panel;
    double repeats;

    fc_record *records; /* of a scan */
    fc_index *wanted, wanted_count;
    bool at_ends;
} csv_source;

static bool is_long(const csv_source *t)
{
    return t->layout.site >= 0;
}

static fc_index field_of(const csv_source *t, fc_index site)
{
    return is_long(t) ? t->layout.value : t->layout.fields[site];
}

static fc_status take_header(void *self, fc_csv_row *row)
{
    csv_source *t = self;
    FC_TRY(fc_within_memory(row->ctx, row->path, (double)row->count, BYTES_A_NAME, "columns"));
    FC_TRY(fc_value_columns_find(row, t->reading, &t->sites, &t->layout));
    if (!is_long(t))
        t->sizes = FC_NEW(t->pool, fc_index, t->sites.count);
    return FC_OK;
}

static bool has_value(const fc_csv_row *row, fc_index column)
{
    const char *field = row->fields[column], *digits = field + (*field == '-');
    return (*digits >= '0' && *digits <= '9') || !fc_csv_is_missing(row, field);
}

/* Whether a row has only gaps, as in NA,NA,NA. A first column of row numbers does not count. */
static bool is_blank(const csv_source *t, const fc_csv_row *row)
{
    for (fc_index i = !*row->header[0] && !fc_time_column_uses(&t->layout.times, 0); i < row->count; i++)
        if (has_value(row, i))
            return false;
    return true;
}

/* Whether a row holds units or descriptions, between the header and the data. */
static bool is_subheader(const csv_source *t, const fc_csv_row *row, const char *time)
{
    fc_date_text spelling;
    return t->first_line == 0 && !fc_csv_has_number(row) && !fc_date_text_read(time, 1950, &spelling) &&
           row->line <= t->csv.header.number + 4;
}

static fc_status survey_site(csv_source *t, const fc_csv_row *row)
{
    if (!*row->fields[t->layout.site])
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: names no site", row->path, (long long)row->line);
    double number;
    if (row->line == t->first_line && t->reading->form == FC_FORM_AUTO &&
        strpbrk(row->fields[t->layout.site], ".,") && fc_csv_number(row, t->layout.site, &number) == FC_OK)
        fc_warn_once(row->ctx,
                     "%s:%lld: %s in the column %s is taken as the name of a site. Set data.form to wide if it "
                     "is a value, or else to long",
                     row->path, (long long)row->line, row->fields[t->layout.site], row->header[t->layout.site]);
    const fc_index known = t->sites.count, site = fc_names_add(&t->sites, row->fields[t->layout.site]);
    if (site == known) {
        t->sizes = fc_grow(t->pool, t->sizes, known, sizeof *t->sizes);
        t->sizes[site] = 0;
    }
    t->sizes[site] += has_value(row, t->layout.value);
    return fc_within_limit(row->ctx, row->path, (double)t->sites.count, FC_MOST_SITES, "sites or more");
}

/* The first pass: collects the times and the sites, and counts the values of each site. */
static fc_status survey_row(void *self, fc_csv_row *row)
{
    csv_source *t = self;
    const char *text = fc_time_column_text(&t->layout.times, row);
    if (is_blank(t, row))
        return FC_OK;
    if (is_subheader(t, row, text)) {
        fc_warn_once(row->ctx, "%s:%lld: has neither a time nor a number, and is passed over as a row of units",
                     row->path, (long long)row->line);
        return FC_OK;
    }
    if (t->first_line == 0)
        t->first_line = row->line;
    if (is_long(t))
        FC_TRY(survey_site(t, row));
    for (fc_index site = 0; !is_long(t) && site < t->sites.count; site++)
        t->sizes[site] += has_value(row, t->layout.fields[site]);
    FC_TRY(fc_within_memory(row->ctx, row->path, (double)(t->times.count + t->sites.count), BYTES_A_NAME,
                            "times and sites, and more,"));
    if (!t->reading->only_scanned) {
        fc_index known = t->times.count;
        if (fc_names_add(&t->times, text) < known)
            return FC_OK;
        FC_APPEND(t->pool, t->lines, known, row->line);
        FC_TRY(fc_within_limit(row->ctx, row->path, (double)known, FC_MAX_TIMES, "times or more"));
    }
    return fc_time_column_inspect(&t->layout.times, row, text);
}

/* A failure in the first row of the wide form gets advice, since the columns may have been misunderstood. */
static fc_status read_value(const csv_source *t, const fc_csv_row *row, fc_index site, double *value)
{
    if (fc_csv_number(row, field_of(t, site), value) == FC_OK)
        return FC_OK;
    if (is_long(t) || row->line > t->first_line)
        return FC_BAD_INPUT;
    return FC_FAIL(row->ctx, FC_BAD_INPUT,
                   "%s. If the column is no site, list it in data.drop_sites; if it names sites, call it "
                   "`site`",
                   row->ctx->process->message);
}

static fc_status fill_cell(csv_source *t, const fc_csv_row *row, fc_index time, fc_index site)
{
    double value;
    if (!fc_range_holds(t->panel->columns, t->columns[site]))
        return FC_OK;
    double *cell = fc_panel_row(t->panel, time) + t->columns[site] - t->panel->columns.first;
    FC_TRY(read_value(t, row, site, &value));
    if (!isnan(value) && !isnan(*cell) && value != *cell)
        return FC_FAIL(row->ctx, FC_BAD_INPUT,
                       "%s:%lld: gives %s at %s as %s, but an earlier line gives %.15g. Correct it, or set "
                       "data.duplicates",
                       row->path, (long long)row->line, t->sites.names[site],
                       fc_time_column_text(&t->layout.times, row), row->fields[field_of(t, site)], *cell);
    t->repeats += value == *cell;
    if (!isnan(value))
        *cell = value;
    return FC_OK;
}

/* The sites that a row has values for: one in the long form, and all in the wide one. It has none if the first
 * pass left it out, or if the file has changed since. */
static fc_range sites_of(const csv_source *t, const fc_csv_row *row)
{
    if (row->line < t->first_line || is_blank(t, row))
        return (fc_range){0, 0};
    if (!is_long(t))
        return (fc_range){0, t->sites.count};
    const fc_index site = fc_names_find(&t->sites, row->fields[t->layout.site]);
    return (fc_range){site, site >= 0};
}

static fc_status fill_row(void *self, fc_csv_row *row)
{
    csv_source *t = self;
    const fc_range sites = sites_of(t, row);
    const fc_index stamp = fc_names_find(&t->times, fc_time_column_text(&t->layout.times, row));
    if (stamp < 0 || t->rows[stamp] < 0)
        return FC_OK;
    for (fc_index site = sites.first; site < fc_range_end(sites); site++)
        FC_TRY(fill_cell(t, row, t->rows[stamp], site));
    return FC_OK;
}

static fc_status fill(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel)
{
    csv_source *t = source->reader;
    t->rows = rows;
    t->columns = columns;
    t->panel = panel;
    t->repeats = 0;
    FC_TRY(fc_agree(ctx, fc_csv_rows(ctx, &t->csv, NULL, fill_row, t)));
    fc_source_report_repeats(ctx, source, t->repeats);
    return FC_OK;
}

static fc_status scan_row(void *self, fc_csv_row *row)
{
    csv_source *t = self;
    const fc_range sites = sites_of(t, row);
    if (sites.count == 0)
        return FC_OK;
    const fc_index count = is_long(t) ? 1 : t->wanted_count;
    fc_stamp stamp = 0;
    bool timed = false;
    for (fc_index k = 0; k < count; k++) {
        const fc_index site = is_long(t) ? sites.first : t->wanted[k];
        fc_record *record = &t->records[site];
        double value;
        if (!record->values)
            continue;
        FC_TRY(read_value(t, row, site, &value));
        if (isnan(value) || record->count == t->sizes[site])
            continue;
        if (!timed)
            stamp =
                fc_time_column_stamp(&t->layout.times, fc_time_column_text(&t->layout.times, row), t->at_ends);
        timed = true;
        record->lines[record->count] = row->line;
        record->stamps[record->count] = stamp;
        record->values[record->count++] = value;
    }
    return FC_OK;
}

static fc_status scan(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    FC_POOL(scratch, ctx);
    csv_source *t = source->reader;
    t->records = records;
    t->at_ends = source->at_ends;
    t->wanted_count = 0;
    for (fc_index site = 0; site < t->sites.count; site++)
        if (records[site].values)
            FC_APPEND(scratch, t->wanted, t->wanted_count, site);
    fc_status status = FC_OK;
    if (t->wanted_count > 0)
        status = fc_csv_rows(ctx, &t->csv, NULL, scan_row, t);
    return fc_agree(ctx, status);
}

static void warn_of_similar_names(const fc_context *ctx, const char *path, const fc_names *sites)
{
    FC_POOL(scratch, ctx);
    fc_names folded = {.pool = scratch};
    for (fc_index j = 0; j < sites->count; j++) {
        const fc_index twin = fc_names_add(&folded, fc_fold_name(scratch, sites->names[j]));
        if (twin < j) {
            fc_warn_once(ctx, "%s: '%s' and '%s' are taken as two sites. If they are one, spell them alike",
                         path, sites->names[twin], sites->names[j]);
            return;
        }
    }
}

fc_status fc_source_csv(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source)
{
    csv_source *t = FC_NEW(pool, csv_source, 1);
    fc_text text;
    *t = (csv_source){pool, reading, .times = {.pool = pool}, .sites = {.pool = pool}};
    FC_TRY(fc_text_open_as(pool, path, reading->dialect.code_page, &text));
    FC_TRY(fc_csv_open(pool->ctx, &text, &reading->dialect, FC_TIME_HEADERS, &t->csv));
    FC_TRY(fc_csv_rows(pool->ctx, &t->csv, take_header, survey_row, t));
    if (t->first_line == 0 && !reading->may_be_empty)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has a header and no data", path);
    FC_TRY(fc_time_column_resolve(pool->ctx, path, &t->layout.times));
    if (is_long(t))
        warn_of_similar_names(pool->ctx, path, &t->sites);
    fc_stamp *stamps = FC_NEW(pool, fc_stamp, t->times.count);
    for (fc_index i = 0; i < t->times.count; i++)
        stamps[i] = fc_time_column_stamp(&t->layout.times, t->times.names[i], false);
    *source = (fc_source){.path = path,
                          .dated = t->layout.times.dated,
                          .count = t->times.count,
                          .stamps = stamps,
                          .lines = t->lines,
                          .sites = {.count = t->sites.count, .names = t->sites.names, .source = path},
                          .sizes = t->sizes,
                          .took_variable = t->layout.took_variable,
                          .reader = t,
                          .fill = fill,
                          .scan = scan,
                          .shifted = t->layout.times.shifted,
                          .is_long = is_long(t),
                          .is_empty = t->first_line == 0};
    return FC_OK;
}
