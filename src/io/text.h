/* Text files as people save them: the one place that knows about encodings and line ends. Not collective. */
#ifndef FC_IO_TEXT_H
#define FC_IO_TEXT_H

#include "base/memory.h"

/* UTF-8 without a byte-order mark; not terminated. */
typedef struct {
    const char *path;
    const char *bytes;
    size_t size;
} fc_text;

/* Reads UTF-8, UTF-16 or Windows-1252. UTF-8 is mapped into memory, so the ranks of a node share one copy. */
fc_status fc_text_open(fc_pool *pool, const char *path, fc_text *text);

/* The same with another code page, as iconv names it, for text that is not Unicode. NULL is Windows-1252 with a warning. */
fc_status fc_text_open_as(fc_pool *pool, const char *path, const char *code_page, fc_text *text);

/* Its second half (encoding.c): turns the bytes of a file into UTF-8. */
fc_status fc_text_decode(fc_pool *pool, const char *code_page, fc_text *text);
bool fc_is_code_page(const char *name);

/* A string that is UTF-8 or Windows-1252, as the former. */
const char *fc_text_as_utf8(fc_pool *pool, const char *string);

/* A name without what saving and retyping change: letter case, the way accents are stored, the zeros before a number. */
char *fc_fold_name(fc_pool *pool, const char *name);

/* A file may be read several times, but each warning is given once. */
void fc_warn_once(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

char *fc_join(fc_pool *pool, fc_index count, const char *const *items, const char *separator);

/* Writes a whole file, or leaves an earlier one as it was. */
fc_status fc_text_save(const fc_context *ctx, const char *path, const char *text);

/* Starts as zeros. */
typedef struct {
    const char *start;
    size_t length; /* without its LF, CRLF or CR */
    fc_index number;
    size_t next;
} fc_line;

/* Moves to the next line; false at the end. */
bool fc_text_next(const fc_text *text, fc_line *line);

/* The file in `file:column`. `column` is NULL if there is no colon, or the whole text names a file. */
const char *fc_split_column(fc_pool *pool, const char *text, const char **column);

/* A finite decimal number and nothing else. */
bool fc_parse_number(const char *word, double *value);

/* The same with `mark` before its decimals, and perhaps the other of point and comma, a space or an apostrophe between thousands. */
bool fc_parse_marked(const char *word, char mark, double *value);

/* Whole numbers and spans from `low` to `high`, as in "1-3, 7", in their order; `word`, unless it is NULL, stands for
 * low - 1. Returns their count, or -1 if the text is no such list or names one twice. */
fc_index fc_parse_numbers(fc_pool *pool, const char *text, fc_index low, fc_index high, const char *word,
                          fc_index **numbers);

#endif
