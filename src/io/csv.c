/* The rows of a CSV file, and writing one. */
#include "base/names.h"
#include "io/csv_private.h"
#include "io/limits.h"
#include <csv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool fc_csv_is_comment(const fc_line *line)
{
    return line->length > 0 &&
           (line->start[0] == '#' || (line->length >= 3 && memcmp(line->start, "```", 3) == 0));
}

static void make_room(fc_splitter *s, size_t length)
{
    if (s->used + length + 1 <= s->capacity)
        return;
    s->capacity = 2 * (s->used + length) + 256;
    char *larger = FC_NEW(s->pool, char, (fc_index)s->capacity);
    s->buffer = s->used ? memcpy(larger, s->buffer, s->used) : larger;
}

static void take_field(void *bytes, size_t length, void *data)
{
    fc_splitter *s = data;
    s->overlong |= length > FC_LONGEST_FIELD;
    make_room(s, length);
    if (length > 0)
        memcpy(s->buffer + s->used, bytes, length);
    s->buffer[s->used + length] = '\0';
    s->used += length + 1;
    s->fields++;
}

static void end_row(int terminator, void *data)
{
    (void)terminator;
    ((fc_splitter *)data)->row_ended = true;
}

static bool is_printed(char letter)
{
    return letter > ' ' && letter <= '~';
}

static void list_fields(fc_splitter *s)
{
    if (s->fields > s->field_capacity) {
        s->field_capacity = 2 * s->fields;
        s->row.fields = FC_NEW(s->pool, char *, s->field_capacity);
    }
    char *field = s->buffer;
    for (fc_index i = 0; i < s->fields; i++) {
        char *end = field;
        while (*end)
            end++;
        const bool bare = end == field || (is_printed(*field) && is_printed(end[-1]));
        s->row.fields[i] = bare ? field : fc_trim(field);
        s->filled = s->row.fields[i][0] ? i + 1 : s->filled;
        field = end + 1;
    }
}

/* Most rows have no quotes, and need no parser. Returns false for the others, and for any that nears a limit. */
static bool split_plainly(fc_splitter *s)
{
    const size_t length = s->line.length;
    const char delimiter = s->row.csv->delimiter;
    if (length > FC_LONGEST_ROW / 2 || memchr(s->line.start, '"', length))
        return false;
    make_room(s, length);
    size_t start = 0, longest = 0;
    fc_index fields = 1;
    for (size_t at = 0; at < length; at++) {
        const bool ends = s->line.start[at] == delimiter;
        s->buffer[at] = (char)(ends ? '\0' : s->line.start[at]);
        longest = at - start > longest ? at - start : longest;
        start = ends ? at : start;
        fields += ends;
    }
    s->buffer[length] = '\0';
    s->row_ended = fields > 1 && fields <= FC_MOST_SITES && longest < FC_LONGEST_FIELD;
    s->fields = s->row_ended ? fields : 0;
    return s->row_ended;
}

static void free_parser(void *parser)
{
    csv_free(parser);
}

fc_splitter fc_splitter_create(fc_pool *pool, const fc_csv *csv)
{
    struct csv_parser *parser = FC_NEW(pool, struct csv_parser, 1);
    csv_init(parser, CSV_REPALL_NL);
    fc_pool_defer(pool, free_parser, parser);
    csv_set_delim(parser, (unsigned char)csv->delimiter);
    return (fc_splitter){pool, parser, .row = {pool->ctx, csv, csv->text.path}};
}

/* In pieces, so that a limit is met before much is held. */
static fc_status feed(fc_splitter *s, const char *bytes, size_t size)
{
    const fc_csv_row *row = &s->row;
    for (size_t piece; size > 0; bytes += piece, size -= piece) {
        piece = size < 1 << 16 ? size : 1 << 16;
        if (csv_parse(s->parser, bytes, piece, take_field, end_row, s) != piece)
            return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: %s", row->path, (long long)s->line.number,
                           csv_strerror(csv_error(s->parser)));
        if (s->overlong || s->parser->entry_pos > FC_LONGEST_FIELD)
            return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: a field is longer than the limit of %d bytes%s",
                           row->path, (long long)row->line, FC_LONGEST_FIELD,
                           s->line.number > row->line ? ". Does a quote open here and never close?" : "");
        if (s->used > FC_LONGEST_ROW || s->fields > FC_MOST_SITES + 1)
            return FC_FAIL(row->ctx, FC_BAD_INPUT,
                           "%s:%lld: the row is past the limit of %d bytes, or of %d sites", row->path,
                           (long long)row->line, FC_LONGEST_ROW, FC_MOST_SITES);
    }
    return FC_OK;
}

fc_status fc_splitter_take(fc_splitter *s)
{
    s->row.line = s->line.number;
    s->row_ended = false;
    s->fields = s->filled = 0;
    s->used = 0;
    for (bool more = !split_plainly(s); more;
         more = !s->row_ended && fc_text_next(&s->row.csv->text, &s->line)) {
        FC_TRY(feed(s, s->line.start, s->line.length));
        FC_TRY(feed(s, "\n", 1));
    }
    if (!s->row_ended)
        return FC_FAIL(s->row.ctx, FC_BAD_INPUT, "%s:%lld: a quote opens here and never closes", s->row.path,
                       (long long)s->row.line);
    list_fields(s);
    return FC_OK;
}

/* A site may be called #12. Returns whether the comment looks like a row of the table. */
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

/* As where files were joined end to end. */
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
