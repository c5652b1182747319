#include "io/text.h"
#include "base/files.h"
#include "base/log.h"
#include "base/names.h"
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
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

/* Up to 15 digits and their power of ten are exact as doubles, so one division rounds as strtod does (Clinger 1990). */
static bool parse_short_decimal(const char *word, double *value)
{
    const bool negative = *word == '-';
    int digits = 0;
    int64_t whole = 0, power = 0;
    for (word += negative; digits <= 15 && *word; word++)
        if (*word >= '0' && *word <= '9') {
            whole = 10 * whole + (*word - '0');
            power *= 10;
            digits++;
        } else if (*word == '.' && power == 0) {
            power = 1;
        } else {
            return false;
        }
    *value = (negative ? -1.0 : 1.0) * (double)whole / (double)(power ? power : 1);
    return digits > 0 && digits <= 15;
}

bool fc_parse_number(const char *word, double *value)
{
    if (parse_short_decimal(word, value))
        return true;
    if (!*word || word[strspn(word, "0123456789+-.eE")])
        return false;
    char *end;
    *value = strtod(word, &end);
    return !*end && isfinite(*value);
}

/* The bytes of a separator of thousands, or 0. */
static size_t separator_at(const char *text, char mark)
{
    const char *const separators[] = {mark == ',' ? "." : ",", " ", "'", "\u00A0", "\u202F", "\u2019"};
    for (fc_index k = 0; k < FC_COUNT(separators); k++)
        if (strncmp(text, separators[k], strlen(separators[k])) == 0)
            return strlen(separators[k]);
    return 0;
}

bool fc_parse_marked(const char *word, char mark, double *value)
{
    const char *const digits = "0123456789", *const minus = "\u2212";
    char plain[96], *out = plain;
    if (strlen(word) >= sizeof plain)
        return false;
    if (strncmp(word, minus, strlen(minus)) == 0) {
        *out++ = '-';
        word += strlen(minus);
    } else if (*word == '-' || *word == '+') {
        *out++ = *word++;
    }
    size_t run = strspn(word, digits), gap;
    const bool may_group = run >= 1 && run <= 3 && *word != '0';
    for (;; word += gap, run = 3) {
        memcpy(out, word, run);
        out += run;
        word += run;
        if (!may_group || !(gap = separator_at(word, mark)) || strspn(word + gap, digits) != 3)
            break;
    }
    if (*word == '.' && mark != '.')
        return false;
    memcpy(out, word, strlen(word) + 1);
    if (*out == mark)
        *out = '.';
    return fc_parse_number(plain, value);
}

fc_index fc_parse_numbers(fc_pool *pool, const char *text, fc_index low, fc_index high, const char *word,
                          fc_index **numbers)
{
    char **items;
    bool *taken = FC_NEW(pool, bool, high - low + 2);
    fc_index count = 0;
    const fc_index item_count = fc_split_list(pool, text, ", ", &items);
    *numbers = NULL;
    for (fc_index i = 0; i < item_count; i++) {
        char *rest = items[i];
        const char *from = strsep(&rest, "-");
        double first = (double)low - 1, last = first;
        if (!(word && !rest && fc_word_index(word, from) == 0) &&
            (!fc_parse_number(from, &first) || !fc_parse_number(rest ? rest : from, &last) ||
             first < (double)low || last < first || last > (double)high || first != floor(first) ||
             last != floor(last)))
            return -1;
        for (fc_index number = (fc_index)first; number <= (fc_index)last; number++) {
            if (taken[number - low + 1])
                return -1;
            taken[number - low + 1] = true;
            FC_APPEND(pool, *numbers, count, number);
        }
    }
    return count;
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
