/* Reading a parameter file (inih). */
#include "base/names.h"
#include "io/params.h"
#include "io/text.h"
#include <ctype.h>
#include <ini.h>
#include <string.h>

/* Debian's inih lets the longest line be set at run time; elsewhere it is fixed, at 200 characters by default. */
extern int ini_max_line __attribute__((weak)); // NOLINT(readability-redundant-declaration)
static const int LONGEST_LINE = 1 << 16;

typedef struct {
    fc_params *params;
    const char *folder;
    fc_text text;
    fc_line line;
    fc_names seen;
    fc_status status;
} parser;

/* Hands inih the next line without indentation, which it would take for a continuation, or a # comment. */
static char *next_line(char *buffer, int size, void *data)
{
    parser *p = data;
    if (p->status != FC_OK || !fc_text_next(&p->text, &p->line))
        return NULL;
    const char *start = p->line.start, *end = start + p->line.length;
    while (start < end && isspace((unsigned char)*start))
        start++;
    for (const char *c = start; c < end; c++)
        if ((*c == '#' || *c == ';') && (c == start || isspace((unsigned char)c[-1])))
            end = c;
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
    char *name = fc_format(pool, "%s%s%s", fc_trim(fc_format(pool, "%s", section)), *section ? "." : "", key);
    for (char *c = name; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    if (fc_names_find(&p->seen, name) >= 0)
        p->status = FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s is given a second time", origin, name);
    else
        p->status = fc_params_assign(p->params, name, fc_trim(fc_format(pool, "%s", value)), origin, p->folder);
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
    return parse(params, text,
                 slash ? fc_format(scratch, "%.*s", slash == path ? 1 : (int)(slash - path), path) : "");
}

fc_status fc_params_parse(fc_params *params, const char *name, const char *text)
{
    return parse(params, (fc_text){name, text, strlen(text)}, "");
}
