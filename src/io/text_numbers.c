/* Numbers as people write them. */
#include "base/names.h"
#include "io/text.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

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
