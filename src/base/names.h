/* A hash table that numbers strings, and helpers for words and lists. Nothing here is collective. */
#ifndef FC_BASE_NAMES_H
#define FC_BASE_NAMES_H

#include "base/memory.h"

/* Numbers names from 0, in the order in which they are added. An empty table is {.pool = owner}. */
typedef struct {
    fc_pool *pool;
    fc_index count;
    const char **names;        /* by number */
    fc_index capacity, *slots; /* open addressing; a slot holds a name's number plus one, or 0 */
} fc_names;

/* Returns the number of `name`. A new name is copied into the table and gets the next number. */
fc_index fc_names_add(fc_names *table, const char *name);

/* The number of `name`, or -1 if the table lacks it. Letter case counts. */
fc_index fc_names_find(const fc_names *table, const char *name);

/* A table of the given names. If they are all different, names[i] has the number i. */
fc_names fc_names_of(fc_pool *pool, fc_index count, const char *const *names);

/* The position of `word` in a list like "a|b|c", counted from 0, or -1. Letter case does not count. */
int fc_word_index(const char *list, const char *word);

/* A copy of the word at `position` in such a list, which must be long enough. */
const char *fc_word_at(fc_pool *pool, const char *list, int position);

/* Cuts white space and no-break spaces from both ends, in place. Returns the new start. */
char *fc_trim(char *text);

/* Splits a copy of `list` at each of the characters in `separators`. Trims the items, drops the empty ones, and
 * returns the count of the rest. */
fc_index fc_split_list(fc_pool *pool, const char *list, const char *separators, char ***items);

/* The Damerau-Levenshtein distance: how many insertions, deletions, replacements and swaps of adjacent letters
 * turn one word into the other. A change of letter case is free. */
fc_index fc_edit_distance(const fc_context *ctx, const char *a, const char *b);

#endif
