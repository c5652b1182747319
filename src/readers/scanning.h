/* Private to the parsers of dates. Each moves `text` past what it takes. */
#ifndef FC_READERS_SCANNING_H
#define FC_READERS_SCANNING_H

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

/* Reads up to `most` digits, and returns how many. */
static inline int fc_take_digits(const char **text, int most, int *value)
{
    int count = 0;
    for (*value = 0; count < most && isdigit((unsigned char)**text); count++)
        *value = 10 * *value + (*(*text)++ - '0');
    return count;
}

static inline bool fc_take_any(const char **text, const char *characters)
{
    const bool found = **text && strchr(characters, **text);
    *text += found;
    return found;
}

#endif
