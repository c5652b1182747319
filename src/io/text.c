#include "io/text.h"
#include "base/files.h"
#include "base/log.h"
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static void unmap(void *object)
{
    const fc_text *mapping = object;
    munmap((void *)mapping->bytes, mapping->size);
}

static fc_status map_file(fc_pool *pool, const char *path, fc_text *text)
{
    struct stat about;
    if (stat(path, &about) != 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", path, strerror(errno));
    if (!S_ISREG(about.st_mode))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: is %s, not a file", path,
                       S_ISDIR(about.st_mode) ? "a folder" : "a pipe or a device");
    *text = (fc_text){path, "", (size_t)about.st_size};
    if (text->size == 0)
        return FC_OK;
    const int file = open(path, O_RDONLY);
    const void *bytes = file < 0 ? MAP_FAILED : mmap(NULL, text->size, PROT_READ, MAP_PRIVATE, file, 0);
    const int cause = errno;
    if (file >= 0)
        close(file);
    if (bytes == MAP_FAILED)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", path, strerror(cause));
    text->bytes = bytes;
    fc_text *mapping = FC_NEW(pool, fc_text, 1);
    *mapping = *text;
    fc_pool_defer(pool, unmap, mapping);
    return FC_OK;
}

fc_status fc_text_open_as(fc_pool *pool, const char *path, const char *code_page, fc_text *text)
{
    FC_TRY(map_file(pool, path, text));
    return fc_text_decode(pool, code_page, text);
}

fc_status fc_text_open(fc_pool *pool, const char *path, fc_text *text)
{
    return fc_text_open_as(pool, path, NULL, text);
}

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
    for (fc_index i = 0; i < count; i++)
        end = stpcpy(stpcpy(end, i ? separator : ""), items[i]);
    return joined;
}

fc_status fc_text_save(const fc_context *ctx, const char *path, const char *text)
{
    FC_POOL(scratch, ctx);
    const int cause = fc_file_replace(path, fc_format(scratch, "%s" FC_PARTIAL "%d", path, (int)getpid()), text,
                                      strlen(text));
    return cause ? FC_FAIL(ctx, FC_FAILED, "%s: cannot be written: %s", path, strerror(cause)) : FC_OK;
}

bool fc_text_next(const fc_text *text, fc_line *line)
{
    size_t end = line->next;
    if (end >= text->size)
        return false;
    for (size_t window = 256, length = window; length == window;
         end += length) { /* a file may lack either kind of end */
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
