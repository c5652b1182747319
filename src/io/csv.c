/* Reading the rows of a CSV file, and writing fields. */
#include "io/csv_private.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Warns of a comment that has as many fields as a row, since a site may be called #12. Returns whether it
 * did. */
static bool warn_of_comment(const fc_csv_row *row, const fc_line *line)
{
    fc_index fields = 1;
    for (size_t at = 0; at < line->length; at++)
        fields += line->start[at] == row->csv->delimiter;
    if (fields != row->count)
        return false;
    fc_warn_once(
        row->ctx,
        "%s:%lld: rows that start with # are passed over as comments. If that is a name, put it in quotes",
        row->path, (long long)line->number);
    return true;
}

/* A header is repeated where files were joined end to end. */
static bool repeats_header(const fc_csv_row *row)
{
    fc_index same = 0;
    while (row->csv->named && same < row->count && strcmp(row->fields[same], row->header[same]) == 0)
        same++;
    return same == row->count;
}

fc_status fc_csv_rows(const fc_context *ctx, const fc_csv *csv, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self)
{
    FC_POOL(scratch, ctx);
    fc_splitter s = fc_splitter_create(scratch, csv);
    fc_csv_row *row = &s.row;
    s.line = csv->header;
    FC_TRY(fc_splitter_take(&s));
    row->count = s.filled;
    row->header = FC_NEW(scratch, char *, row->count);
    for (fc_index i = 0; i < row->count; i++)
        row->header[i] = fc_format(scratch, "%s", row->fields[i]);
    if (on_header)
        FC_TRY(on_header(self, row));
    for (bool warned = false; fc_text_next(&csv->text, &s.line);) {
        if (fc_csv_is_comment(&s.line)) {
            warned = warned || warn_of_comment(row, &s.line);
            continue;
        }
        FC_TRY(fc_splitter_take(&s));
        if (s.filled > 0 && (s.fields < row->count || s.filled > row->count))
            return FC_FAIL(ctx, FC_BAD_INPUT,
                           "%s:%lld: has %lld fields where the header, in line %lld, has %lld", row->path,
                           (long long)row->line, (long long)s.fields, (long long)csv->header.number,
                           (long long)row->count);
        if (s.filled > 0 && !repeats_header(row))
            FC_TRY(on_row(self, row));
    }
    return FC_OK;
}

fc_status fc_csv_read(const fc_context *ctx, const fc_text *text, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self)
{
    fc_csv csv;
    FC_TRY(fc_csv_open(ctx, text, NULL, NULL, &csv));
    return fc_csv_rows(ctx, &csv, on_header, on_row, self);
}

void fc_csv_write_text(FILE *stream, const char *text)
{
    double number;
    const bool formula = *text && strchr("=+-@", *text) && !fc_parse_number(text, &number);
    const bool quoted = strpbrk(text, ",\"\r\n") != NULL;
    if (quoted)
        putc('"', stream);
    if (formula)
        putc('\'', stream);
    for (const char *c = text; *c; c++) {
        if (*c == '"')
            putc('"', stream);
        putc(*c, stream);
    }
    if (quoted)
        putc('"', stream);
}

void fc_csv_write_number(FILE *stream, double value)
{
    char digits[32];
    if (isnan(value))
        return;
    snprintf(digits, sizeof digits, "%.15g", value);
    if (strtod(digits, NULL) != value)
        snprintf(digits, sizeof digits, "%.17g", value);
    fputs(digits, stream);
}
