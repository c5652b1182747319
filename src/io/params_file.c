/* Reading a parameter file, with the inih library. */
#include "base/names.h"
#include "io/params.h"
#include "io/text.h"
#include <ctype.h>
#include <ini.h>
#include <string.h>

/* Debian's inih lets the longest line be set at run time; elsewhere it is fixed, at 200 characters by
 * default. */
extern int ini_max_line __attribute__((weak)); // NOLINT(readability-redundant-declaration)
static const int LONGEST_LINE = 1 << 16;

typedef struct {
    fc_params *params;
    const char *folder;
    fc_text text;
    fc_line line;
    const char *quoted; /* the line's value if it is in quotes, since inih would cut it at a semicolon */
    fc_names seen;
    fc_status status;
} parser;

static const char *skip_space(const char *start, const char *end)
{
    while (start < end && isspace((unsigned char)*start))
        start++;
    return start;
}

/* The start of the line's comment, or `end` if it has none. */
static const char *find_comment(const char *start, const char *end)
{
    for (const char *c = start; c < end; c++)
        if ((*c == '#' || *c == ';') && (c == start || isspace((unsigned char)c[-1])))
            return c;
    return end;
}

/* One past the closing quote of a value, or NULL if the value is not in quotes. The closing quote is the first
 * matching one that is followed only by space or a comment. */
static const char *end_of_quotes(const char *value, const char *end)
{
    if (value == end || (*value != '"' && *value != '\''))
        return NULL;
    for (const char *c = value + 1; c < end; c++) {
        if (*c != *value)
            continue;
        const char *next = skip_space(c + 1, end);
        if (next == end || (next > c + 1 && (*next == '#' || *next == ';')))
            return c + 1;
    }
    return NULL;
}

/* The end of a line without its comment. No comment starts within a quoted value, which is kept in
 * p->quoted. */
static const char *end_of_content(parser *p, const char *start, const char *end)
{
    const char *comment = find_comment(start, end), *sign = start;
    while (sign < comment && *sign != '=' && *sign != ':')
        sign++;
    p->quoted = NULL;
    if (sign == comment || *start == '[')
        return comment;
    const char *value = skip_space(sign + 1, end), *closed = end_of_quotes(value, end);
    if (!closed)
        return comment;
    p->quoted = fc_format(p->params->pool, "%.*s", (int)(closed - value), value);
    return closed;
}

/* Gives inih the next line without its comment, and without indentation, which inih takes for a
 * continuation. */
static char *next_line(char *buffer, int size, void *data)
{
    parser *p = data;
    if (p->status != FC_OK || !fc_text_next(&p->text, &p->line))
        return NULL;
    const char *end = p->line.start + p->line.length, *start = skip_space(p->line.start, end);
    end = end_of_content(p, start, end);
    if (end - start > size - 3) {
        p->status =
            FC_FAIL(p->params->pool->ctx, FC_BAD_INPUT, "%s:%lld: the line is longer than %d characters",
                    p->text.path, (long long)p->line.number, size - 3);
        return NULL;
    }
    snprintf(buffer, (size_t)size, "%.*s\n", (int)(end - start), start);
    return buffer;
}

static int take_pair(void *data, const char *section, const char *key, const char *value)
{
    parser *p = data;
    fc_pool *pool = p->params->pool;
    const char *origin = fc_format(pool, "%s:%lld", p->text.path, (long long)p->line.number);
    const char *dot = *section ? "." : "";
    char *name = fc_format(pool, "%s%s%s", fc_trim(fc_format(pool, "%s", section)), dot, key);
    for (char *c = name; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    if (p->quoted)
        value = p->quoted;
    else
        value = fc_trim(fc_format(pool, "%s", value));
    if (fc_names_find(&p->seen, name) >= 0)
        p->status = FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s is given a second time", origin, name);
    else
        p->status = fc_params_assign(p->params, name, value, origin, p->folder);
    fc_names_add(&p->seen, name);
    return 1;
}

static fc_status parse(fc_params *params, fc_text text, const char *folder)
{
    FC_POOL(scratch, params->pool->ctx);
    const char *path = params->path = text.path;
    parser p = {params, folder, text, .seen = {.pool = scratch}};
    if (&ini_max_line)
        ini_max_line = LONGEST_LINE;
    const int bad_line = ini_parse_stream(next_line, &p, take_pair, &p);
    if (bad_line != 0)
        return FC_FAIL(scratch->ctx, FC_BAD_INPUT, "%s:%d: expected [section] or key = value", path, bad_line);
    return p.status;
}

fc_status fc_params_read(fc_params *params, const char *path)
{
    FC_POOL(scratch, params->pool->ctx);
    const char *slash = strrchr(path, '/');
    fc_text text;
    FC_TRY(fc_text_open(scratch, path, &text));
    text.path = path;
    const char *folder = "";
    if (slash == path)
        folder = "/";
    else if (slash)
        folder = fc_format(scratch, "%.*s", (int)(slash - path), path);
    return parse(params, text, folder);
}

fc_status fc_params_parse(fc_params *params, const char *name, const char *text)
{
    return parse(params, (fc_text){name, text, strlen(text)}, "");
}
