#include "io/csv.h"
#include "base/log.h"
#include "base/names.h"
#include <csv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    fc_pool *pool;
    fc_csv_row row;
    fc_index fields, field_capacity; /* of the row being collected */
    char *buffer;                    /* its fields, one after another */
    size_t used, capacity;
    bool row_ended, warned;
} reader;

static bool is_comment(const fc_line *line)
{
    return line->length > 0 && line->start[0] == '#';
}

/* The first of tab, semicolon and comma that stands outside quotes in most of the opening lines. */
static char detect_delimiter(const fc_text *text)
{
    const char candidates[] = "\t;";
    fc_index lines = 0, votes[2] = {0};
    for (fc_line line = {0}; lines < 40 && fc_text_next(text, &line);) {
        bool quoted = false, seen[2] = {false}, comma = false;
        for (size_t at = 0; !is_comment(&line) && at < line.length; at++) {
            const char c = line.start[at];
            quoted ^= c == '"';
            comma |= !quoted && c == ',';
            for (int k = 0; k < 2; k++) /* a tab after a comma is padding */
                seen[k] |= !quoted && c == candidates[k] && !(at > 0 && line.start[at - 1] == ',');
        }
        lines += comma || seen[0] || seen[1];
        votes[0] += seen[0];
        votes[1] += seen[1];
    }
    for (int k = 0; k < 2; k++)
        if (2 * votes[k] > lines)
            return candidates[k];
    return ',';
}

static void take_field(void *bytes, size_t length, void *data)
{
    reader *r = data;
    if (r->used + length + 1 > r->capacity) {
        r->capacity = 2 * (r->used + length) + 256;
        char *larger = FC_NEW(r->pool, char, (fc_index)r->capacity);
        r->buffer = r->used ? memcpy(larger, r->buffer, r->used) : larger;
    }
    if (length > 0)
        memcpy(r->buffer + r->used, bytes, length);
    r->buffer[r->used + length] = '\0';
    r->used += length + 1;
    r->fields++;
}

static void end_row(int terminator, void *data)
{
    (void)terminator;
    ((reader *)data)->row_ended = true;
}

/* Splits the buffer into fields, and returns their number up to the last that is not empty. */
static fc_index list_fields(reader *r)
{
    if (r->fields > r->field_capacity) {
        r->field_capacity = 2 * r->fields;
        r->row.fields = FC_NEW(r->pool, char *, r->field_capacity);
    }
    fc_index filled = 0;
    char *field = r->buffer;
    for (fc_index i = 0; i < r->fields; i++) {
        char *next = field + strlen(field) + 1;
        r->row.fields[i] = fc_trim(field);
        filled = r->row.fields[i][0] ? i + 1 : filled;
        field = next;
    }
    return filled;
}

static fc_status deliver(reader *r, fc_csv_handler *on_header, fc_csv_handler *on_row, void *self)
{
    fc_csv_row *row = &r->row;
    const fc_index filled = list_fields(r);
    if (filled == 0 || (!row->header && filled == 1))
        return FC_OK;
    if (!row->header) {
        row->count = filled;
        row->header = FC_NEW(r->pool, char *, filled);
        for (fc_index i = 0; i < filled; i++)
            row->header[i] = fc_format(r->pool, "%s", row->fields[i]);
        return on_header(self, row);
    }
    if (r->fields < row->count || filled > row->count)
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: has %lld fields where the header has %lld", row->path,
                       (long long)row->line, (long long)r->fields, (long long)row->count);
    return on_row(self, row);
}

/* A site may be called #12. Returns whether the comment looks like a row of the table. */
static bool warn_of_comment(const fc_csv_row *row, const fc_line *line)
{
    fc_index fields = 1;
    for (size_t at = 0; at < line->length; at++)
        fields += line->start[at] == row->delimiter;
    if (!row->header || fields != row->count)
        return false;
    fc_warn(row->ctx,
            "%s:%lld: rows that start with # are passed over as comments. If that is a name, put it in quotes",
            row->path, (long long)line->number);
    return true;
}

static void free_parser(void *parser)
{
    csv_free(parser);
}

fc_status fc_csv_read(const fc_context *ctx, const fc_text *text, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self)
{
    FC_POOL(scratch, ctx);
    reader r = {.pool = scratch, .row = {.ctx = ctx, .path = text->path, .delimiter = detect_delimiter(text)}};
    struct csv_parser *parser = FC_NEW(scratch, struct csv_parser, 1);
    csv_init(parser, CSV_REPALL_NL);
    fc_pool_defer(scratch, free_parser, parser);
    csv_set_delim(parser, (unsigned char)r.row.delimiter);

    r.row_ended = true;
    for (fc_line line = {0}; fc_text_next(text, &line);) {
        if (r.row_ended && is_comment(&line)) {
            r.warned = r.warned || warn_of_comment(&r.row, &line);
            continue;
        }
        if (r.row_ended) { /* otherwise a quoted field goes on */
            r.row.line = line.number;
            r.row_ended = false;
            r.fields = 0;
            r.used = 0;
        }
        if (csv_parse(parser, line.start, line.length, take_field, end_row, &r) != line.length ||
            csv_parse(parser, "\n", 1, take_field, end_row, &r) != 1)
            return FC_FAIL(ctx, FC_BAD_INPUT, "%s:%lld: %s", text->path, (long long)line.number,
                           csv_strerror(csv_error(parser)));
        if (r.row_ended)
            FC_TRY(deliver(&r, on_header, on_row, self));
    }
    if (!r.row_ended)
        return FC_FAIL(ctx, FC_BAD_INPUT, "%s:%lld: a quote opens here and never closes", text->path,
                       (long long)r.row.line);
    if (!r.row.header)
        return FC_FAIL(ctx, FC_BAD_INPUT,
                       "%s: has no header with two or more columns, separated by commas, "
                       "semicolons or tabs",
                       text->path);
    return FC_OK;
}

bool fc_csv_is_missing(const char *field)
{
    return !*field || fc_word_index("NA|NaN|N/A|#N/A|null|none|-|--|.", field) >= 0;
}

/* Where commas do not separate fields they may mark decimals, but one file has one mark. */
static bool parse_with_marks(fc_csv_row *row, const char *field, double *value)
{
    char plain[64];
    const char *mark = row->delimiter == ',' ? NULL : strpbrk(field, ".,");
    if (!mark || strlen(field) >= sizeof plain)
        return fc_parse_number(field, value);
    memcpy(plain, field, strlen(field) + 1);
    plain[mark - field] = '.';
    if ((row->decimal_mark && row->decimal_mark != *mark) || !fc_parse_number(plain, value))
        return false;
    row->decimal_mark = *mark;
    return true;
}

fc_status fc_csv_number(fc_csv_row *row, fc_index column, double *value)
{
    const char *field = row->fields[column];
    if (*field && parse_with_marks(row, field, value))
        return FC_OK;
    *value = NAN;
    if (fc_csv_is_missing(field))
        return FC_OK;
    const bool mixed = row->decimal_mark && strchr(field, row->decimal_mark == ',' ? '.' : ',');
    return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: '%.60s' in column %s is not a number%s", row->path,
                   (long long)row->line, field, row->header[column],
                   mixed ? ": the file mixes points and commas in its numbers" : "");
}

fc_index fc_csv_column(const fc_csv_row *row, const char *names)
{
    for (fc_index i = 0; i < row->count; i++)
        if (fc_word_index(names, row->header[i]) >= 0)
            return i;
    return -1;
}

void fc_csv_write_text(FILE *stream, const char *text)
{
    double number;
    const bool formula = *text && strchr("=+-@", *text) && !fc_parse_number(text, &number);
    const bool quoted = strpbrk(text, ",\"\r\n") != NULL;
    fputs(quoted ? "\"" : "", stream);
    fputs(formula ? "'" : "", stream);
    for (const char *c = text; *c; c++) {
        if (*c == '"')
            putc('"', stream);
        putc(*c, stream);
    }
    fputs(quoted ? "\"" : "", stream);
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
