/* Numbers as people write them. */
#include "base/names.h"
#include "io/text.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A fast path for plain decimals. Up to 15 digits and their power of ten are exact as doubles, so one division
 * rounds as strtod does (Clinger 1990). */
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
    const double magnitude = (double)whole / (double)fc_max(power, 1);
    *value = negative ? -magnitude : magnitude;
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

/* The length in bytes of the thousands separator at the start of `text`, or 0 if there is none. */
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
    assert(mark == '.' || mark == ',');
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

/* Parses "3" or "1-3" into whole numbers with low ≤ first ≤ last ≤ high. It changes `item`. */
static bool parse_span(char *item, fc_index low, fc_index high, fc_index *first, fc_index *last)
{
    const char *start = strsep(&item, "-"), *end = item ? item : start;
    double from, to;
    if (!fc_parse_number(start, &from) || !fc_parse_number(end, &to))
        return false;
    if (from < (double)low || to < from || to > (double)high || from != floor(from) || to != floor(to))
        return false;
    *first = (fc_index)from;
    *last = (fc_index)to;
    return true;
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
        fc_index first = low - 1, last = first;
        const bool is_word = word && fc_word_index(word, items[i]) == 0;
        if (!is_word && !parse_span(items[i], low, high, &first, &last))
            return -1;
        for (fc_index number = first; number <= last; number++) {
            if (taken[number - low + 1])
                return -1;
            taken[number - low + 1] = true;
            FC_APPEND(pool, *numbers, count, number);
        }
    }
    return count;
}
