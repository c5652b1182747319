/* Lines, warnings and words of a text in memory. */
#include "io/text.h"
#include "base/log.h"
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void fc_warn_once(const fc_context *ctx, const char *format, ...)
{
    char line[FC_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (!ctx->process->warnings || !strstr(ctx->process->warnings, line))
        fc_warn(ctx, "%s", line);
}

char *fc_join(fc_pool *pool, fc_index count, const char *const *items, const char *separator)
{
    size_t size = 1;
    for (fc_index i = 0; i < count; i++)
        size += strlen(items[i]) + strlen(separator);
    char *joined = FC_NEW(pool, char, (fc_index)size), *end = joined;
    for (fc_index i = 0; i < count; i++) {
        if (i > 0)
            end = stpcpy(end, separator);
        end = stpcpy(end, items[i]);
    }
    return joined;
}

bool fc_text_next(const fc_text *text, fc_line *line)
{
    size_t end = line->next;
    if (end >= text->size)
        return false;
    /* A file may have no LF or no CR at all, so each search is limited to a window. */
    for (size_t window = 256, length = window; length == window; end += length) {
        const char *start = text->bytes + end;
        length = text->size - end < window ? text->size - end : window;
        for (const char *mark = "\n\r", *found; *mark; mark++)
            if ((found = memchr(start, *mark, length)))
                length = (size_t)(found - start);
    }
    const bool crlf = end + 1 < text->size && text->bytes[end] == '\r' && text->bytes[end + 1] == '\n';
    *line = (fc_line){text->bytes + line->next, end - line->next, line->number + 1, end + 1 + crlf};
    return true;
}

const char *fc_split_column(fc_pool *pool, const char *text, const char **column)
{
    char *path = fc_format(pool, "%s", text), *colon = strrchr(path, ':');
    *column = NULL;
    if (colon && access(path, F_OK) != 0) {
        *colon = '\0';
        *column = colon + 1;
    }
    return path;
}
