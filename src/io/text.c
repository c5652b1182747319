#include "io/text.h"
#include "base/names.h"
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <math.h>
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

static bool is_utf8(const unsigned char *bytes, size_t size)
{
    for (size_t at = 0; at < size;) {
        const unsigned char lead = bytes[at++];
        if (lead < 0x80)
            continue;
        if (lead < 0xC2 || lead > 0xF4)
            return false;
        for (int rest = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3; rest > 0; rest--)
            if (at == size || (bytes[at++] & 0xC0) != 0x80)
                return false;
    }
    return true;
}

/* NULL for UTF-8. UTF-16 without a mark shows in the zero byte of its first, ASCII, character. */
static const char *foreign_encoding(const fc_text *text)
{
    const unsigned char *b = (const unsigned char *)text->bytes;
    if (text->size >= 2 && ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1])))
        return "UTF-16LE";
    if (text->size >= 2 && ((b[0] == 0xFE && b[1] == 0xFF) || (!b[0] && b[1])))
        return "UTF-16BE";
    return is_utf8(b, text->size) ? NULL : "WINDOWS-1252";
}

static bool convert(fc_pool *pool, const char *encoding, fc_text *text)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    size_t unread = text->size, room = 3 * text->size;
    char *in = (char *)text->bytes, *start = FC_NEW(pool, char, (fc_index)room), *out = start;
    const bool whole = iconv(converter, &in, &unread, &out, &room) != (size_t)-1;
    iconv_close(converter);
    text->bytes = start;
    text->size = (size_t)(out - start);
    return whole;
}

const char *fc_text_as_utf8(fc_pool *pool, const char *string)
{
    fc_text text = {.bytes = string, .size = strlen(string)};
    return is_utf8((const unsigned char *)string, text.size) || !convert(pool, "WINDOWS-1252", &text)
               ? string
               : fc_format(pool, "%.*s", (int)text.size, text.bytes);
}

fc_status fc_text_open(fc_pool *pool, const char *path, fc_text *text)
{
    FC_TRY(map_file(pool, path, text));
    const char *encoding = foreign_encoding(text);
    if ((encoding && !convert(pool, encoding, text)) || memchr(text->bytes, 0, text->size))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: is not text in UTF-8, UTF-16 or Windows-1252. Save a spreadsheet as CSV", path);
    while (text->size >= 3 && memcmp(text->bytes, "\xEF\xBB\xBF", 3) == 0) {
        text->bytes += 3;
        text->size -= 3;
    }
    if (text->size > 0 && text->bytes[text->size - 1] == '\x1A') /* the end mark of DOS */
        text->size--;
    return FC_OK;
}

fc_status fc_text_save(const fc_context *ctx, const char *path, const char *text)
{
    FC_POOL(scratch, ctx);
    const char *partial = fc_format(scratch, "%s.partial-%d", path, (int)getpid());
    FILE *file = fopen(partial, "w");
    const bool written = file && fputs(text, file) >= 0;
    if (file && fclose(file) == 0 && written && rename(partial, path) == 0)
        return FC_OK;
    const int cause = errno;
    unlink(partial);
    return FC_FAIL(ctx, FC_FAILED, "%s: cannot be written: %s", path, strerror(cause));
}

bool fc_text_next(const fc_text *text, fc_line *line)
{
    size_t end = line->next;
    if (end >= text->size)
        return false;
    while (end < text->size && text->bytes[end] != '\n' && text->bytes[end] != '\r')
        end++;
    const bool crlf = end + 1 < text->size && text->bytes[end] == '\r' && text->bytes[end + 1] == '\n';
    *line = (fc_line){text->bytes + line->next, end - line->next, line->number + 1, end + 1 + crlf};
    return true;
}

bool fc_parse_number(const char *word, double *value)
{
    if (!*word || word[strspn(word, "0123456789+-.eE")])
        return false;
    char *end;
    *value = strtod(word, &end);
    return !*end && isfinite(*value);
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
