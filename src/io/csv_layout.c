/* Finding a file's delimiter, its header and its decimal mark. */
#include "io/csv_private.h"
#include <ctype.h>
#include <string.h>
#include <strings.h>

/* Delimiter and header are looked for in this many rows. */
enum { OPENING = 500 };

/* Excel's first line, sep=; */
static bool names_delimiter(const fc_line *line)
{
    return line->number == 1 && line->length == 5 && strncasecmp(line->start, "sep=", 4) == 0 &&
           strchr(",;\t|", line->start[4]);
}

/* The first of tab and semicolon that stands outside quotes in most of the opening lines; else the bar, if more have it than a comma. */
static char detect_delimiter(const fc_text *text)
{
    const char candidates[] = "\t;|,";
    fc_index lines = 0, votes[4] = {0};
    for (fc_line line = {0};
         lines < OPENING && (lines < 40 || line.next < 1 << 16) && fc_text_next(text, &line);) {
        bool quoted = false, seen[4] = {false};
        if (names_delimiter(&line))
            return line.start[4];
        for (size_t at = 0, end = fc_csv_is_comment(&line) ? 0 : line.length; at < end; at++) {
            quoted ^= line.start[at] == '"';
            for (int k = 0; k < 4; k++) /* a tab after a comma or semicolon is padding */
                seen[k] |= !quoted && line.start[at] == candidates[k] &&
                           !(k == 0 && at > 0 && strchr(",;", line.start[at - 1]));
        }
        lines += seen[0] || seen[1] || seen[2] || seen[3];
        for (int k = 0; k < 4; k++)
            votes[k] += seen[k];
    }
    return candidates[2 * votes[0] > lines ? 0 : 2 * votes[1] > lines ? 1 : votes[2] > votes[3] ? 2 : 3];
}

/* Three runs of digits, or two and a word, from a digit on. */
static bool is_like_a_date(const char *field)
{
    int runs = 0, letters = 0;
    for (const char *c = field; *c; c++) {
        runs += isdigit((unsigned char)*c) && !isdigit((unsigned char)c[1]);
        letters += isalpha((unsigned char)*c) != 0;
    }
    return isdigit((unsigned char)*field) && runs + (letters >= 3) >= 3;
}

/* What a row among the opening ones looks like. */
typedef struct {
    fc_line line;
    fc_index fields, filled;
    bool commented, named, data, starts_with_digit;
} sketch;

static fc_status take_sketch(fc_splitter *s, const char *names, sketch *row)
{
    *row = (sketch){s->line, .commented = fc_csv_is_comment(&s->line)};
    if (row->commented) {
        row->line.start = ++s->line.start;
        row->line.length = --s->line.length;
    }
    FC_TRY(fc_splitter_take(s));
    const fc_csv_row cells = {.count = s->filled, .fields = s->row.fields, .header = s->row.fields};
    bool dated = false;
    for (fc_index i = 0; i < cells.count; i++)
        dated |= is_like_a_date(cells.fields[i]);
    row->fields = s->fields;
    row->filled = s->filled;
    if (s->filled == 0)
        return FC_OK;
    const fc_index name = names && s->filled > 1 ? fc_csv_quantity(&cells, names) : -1;
    row->named = name >= 0 && !(dated && s->filled == 2); /* that is the date of a report */
    row->data = *cells.fields[0] && (dated || fc_csv_has_number(&cells));
    row->starts_with_digit = isdigit((unsigned char)*cells.fields[0]);
    return FC_OK;
}

/* Such a comment must not be split, or it would swallow the lines below it. */
static bool leaves_quote_open(const fc_line *line, char delimiter)
{
    bool open = false;
    for (size_t at = 1; at < line->length; at++) {
        const bool may_close = at + 1 == line->length || line->start[at + 1] == delimiter;
        if (line->start[at] == '"')
            open = !(open && may_close && line->start[at - 1] != '"');
    }
    return open;
}

/* Whether a row can be the header of the one below it. */
static bool heads(const sketch *above, const sketch *below)
{
    const bool fits = below->fields >= above->filled && below->filled <= above->filled;
    if (above->commented)
        return above->named && fits && below->data && !below->named;
    return above->filled > 1 && (below->data || (fits && !below->named));
}

/* The search for the header among the opening rows. */
typedef struct {
    sketch above, best;
    fc_index first_line, rows; /* of those that are no comments */
    bool details;              /* one of them, before the table, has a number or a date */
    bool begun;                /* one starts with a digit */
} search;

/* The first row that heads another and has one of the names; else the first that heads another, unless details of an export
 * follow it. NumPy and some agencies write the header as the last comment. Returns whether the search is over. */
static bool weigh(search *s, const sketch *row, bool has_names)
{
    const sketch *above = &s->above;
    if (row->commented) {
        if (row->named &&
            (above->commented || (!above->named && !above->starts_with_digit && above->filled != row->filled)))
            s->above = *row;
        return false;
    }
    const bool opens_table = s->details && !s->begun && !above->data && row->starts_with_digit;
    if (heads(above, row) && (above->named || s->best.filled == 0 || opens_table))
        s->best = *above;
    s->first_line = s->rows++ == 0 ? row->line.number : s->first_line;
    s->details |= row->data;
    s->begun |= row->starts_with_digit;
    const bool within_table = above->starts_with_digit && row->starts_with_digit;
    s->above = *row;
    return s->best.named || (s->best.filled > 0 && (!has_names || within_table)) || s->rows == OPENING;
}

static fc_status find_header(const fc_context *ctx, const char *names, fc_csv *csv)
{
    FC_POOL(scratch, ctx);
    fc_splitter splitter = fc_splitter_create(scratch, csv);
    const fc_line *line = &splitter.line;
    search s = {.above = {.commented = true}};
    for (bool over = false; !over && fc_text_next(&csv->text, &splitter.line);) {
        sketch row;
        if (names_delimiter(line) || (fc_csv_is_comment(line) && leaves_quote_open(line, csv->delimiter)))
            continue;
        FC_TRY(take_sketch(&splitter, names, &row));
        over = (row.filled > 1 || (row.data && row.fields > 1)) && weigh(&s, &row, names);
    }
    const sketch best = s.best.filled > 0 || s.above.commented ? s.best : s.above; /* a header without data */
    if (best.filled < 2)
        return FC_FAIL(ctx, FC_BAD_INPUT,
                       "%s: has no header with two or more columns, separated by commas, semicolons or tabs",
                       csv->text.path);
    if (s.first_line < best.line.number)
        fc_warn_once(ctx, "%s:%lld: is taken as the header, and the lines above it are passed over",
                     csv->text.path, (long long)best.line.number);
    csv->header = best.line;
    csv->named = best.named;
    return FC_OK;
}

/* Whether a field of the line has a comma before a digit, or with `points` a point. */
static bool has_mark(const fc_csv *csv, const fc_line *line, bool points)
{
    bool inside = csv->delimiter != ',';
    if (!inside && !memchr(line->start, '"', line->length))
        return false;
    for (size_t at = 0; at + 1 < line->length; at++) {
        const char c = line->start[at];
        inside ^= c == '"' && csv->delimiter == ',';
        if (inside && (c == ',' || (points && c == '.')) && isdigit((unsigned char)line->start[at + 1]))
            return true;
    }
    return false;
}

/* What the numbers of a file show. */
typedef struct {
    char proven;
    bool grouped;
    bool commas, points; /* it has some like 1,234, and some like 12.5 */
    fc_index doubt;      /* the first line with one like 1.234 or 1,234 */
} marks;

static void note_marks(const char *field, fc_index line, marks *m)
{
    const bool has_comma = strchr(field, ','), has_point = strchr(field, '.');
    double value;
    if (!has_comma && (!has_point || m->points))
        return;
    const bool by_point = fc_parse_marked(field, '.', &value), by_comma = fc_parse_marked(field, ',', &value);
    if (has_comma && by_point != by_comma) {
        m->proven = by_comma ? ',' : '.';
        m->grouped = by_point || has_point;
    }
    m->commas |= has_comma && by_comma;
    m->points |= by_point && !by_comma;
    m->doubt = m->doubt == 0 && by_point && by_comma ? line : m->doubt;
}

/* The first number with a comma that can be read in only one way settles it. Points count for less, since names and dates have
 * them too. Where the file leaves it open, the user decides, or else the semicolons do. */
static void find_decimal_mark(const fc_context *ctx, fc_csv *csv)
{
    FC_POOL(scratch, ctx);
    fc_splitter s = fc_splitter_create(scratch, csv);
    marks m = {0};
    for (s.line = csv->header; !m.proven && fc_text_next(&csv->text, &s.line);) {
        if (fc_csv_is_comment(&s.line) || !has_mark(csv, &s.line, !m.points))
            continue;
        if (fc_splitter_take(&s) != FC_OK)
            break; /* reading the rows will tell the first fault */
        for (fc_index i = 0; !m.proven && i < s.filled; i++)
            note_marks(s.row.fields[i], s.row.line, &m);
    }
    const int given = csv->dialect ? csv->dialect->decimal_mark : 0;
    const bool open = m.commas || (!m.points && m.doubt > 0);
    csv->decimal_mark = (char)(m.proven                ? m.proven
                               : open && given         ? given
                               : !m.commas             ? '.'
                               : csv->delimiter == ';' ? ','
                                                       : 0);
    csv->grouped = m.grouped || (given && given == csv->decimal_mark);
    if (!m.proven && open && !m.commas && !given && csv->delimiter == ';' && csv->dialect)
        fc_warn_once(ctx,
                     "%s:%lld: every point in its numbers has three digits after it, and is taken as a decimal "
                     "point. Set "
                     "data.decimal to comma if they separate thousands, or else to point",
                     csv->text.path, (long long)m.doubt);
}

fc_status fc_csv_open(const fc_context *ctx, const fc_text *text, const fc_dialect *dialect, const char *names,
                      fc_csv *csv)
{
    *csv = (fc_csv){*text, dialect, .delimiter = detect_delimiter(text)};
    FC_TRY(find_header(ctx, names, csv));
    find_decimal_mark(ctx, csv);
    return FC_OK;
}
