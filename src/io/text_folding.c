/* Names that differ only in how they are spelled. */
#include "io/text.h"
#include <ctype.h>
#include <string.h>

/* Each row has a combining accent, the ASCII letters that take it, and those letters with the accent, first
 * small and then capital. The accent and the accented letters have two bytes each. */
static const char *const ACCENTS[][3] = {{"\u0300", "aeiou", "àèìòùÀÈÌÒÙ"},
                                         {"\u0301", "aeiouycnsz", "áéíóúýćńśźÁÉÍÓÚÝĆŃŚŹ"},
                                         {"\u0302", "aeiou", "âêîôûÂÊÎÔÛ"},
                                         {"\u0303", "ano", "ãñõÃÑÕ"},
                                         {"\u0306", "ag", "ăğĂĞ"},
                                         {"\u0307", "ez", "ėżĖŻ"},
                                         {"\u0308", "aeiouy", "äëïöüÿÄËÏÖÜŸ"},
                                         {"\u030A", "au", "åůÅŮ"},
                                         {"\u030B", "ou", "őűŐŰ"},
                                         {"\u030C", "cdenrstz", "čďěňřšťžČĎĚŇŘŠŤŽ"},
                                         {"\u0327", "cst", "çşţÇŞŢ"},
                                         {"\u0328", "ae", "ąęĄĘ"}};

/* Writes an accented letter as the small letter and its accent; false for any other character. */
static bool take_apart(const char *character, char *out)
{
    for (fc_index k = 0; k < FC_COUNT(ACCENTS); k++)
        for (size_t i = 0, letters = strlen(ACCENTS[k][1]); i < 2 * letters; i++)
            if (strncmp(character, ACCENTS[k][2] + 2 * i, 2) == 0) {
                out[0] = ACCENTS[k][1][i % letters];
                memcpy(out + 1, ACCENTS[k][0], 2);
                return true;
            }
    return false;
}

char *fc_fold_name(fc_pool *pool, const char *name)
{
    if (!name[strspn(name, "0123456789")])
        while (name[0] == '0' && name[1])
            name++;
    char *folded = FC_NEW(pool, char, 2 * (fc_index)strlen(name) + 1);
    for (char *out = folded; *name;)
        if ((unsigned char)*name >= 0xC3 && take_apart(name, out)) {
            name += 2;
            out += 3;
        } else {
            *out++ = (char)tolower((unsigned char)*name++);
        }
    return folded;
}
