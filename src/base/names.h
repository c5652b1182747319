/* Strings: a table that numbers them in order of arrival, and small helpers for words and lists. */
#ifndef FC_BASE_NAMES_H
#define FC_BASE_NAMES_H

#include "base/memory.h"

/* Starts as {.pool = owner}. */
typedef struct {
    fc_pool *pool;
    fc_index count;
    const char **names;
    fc_index capacity, *slots; /* open addressing; a slot holds a number plus one */
} fc_names;

/* The number of `name`, which is copied in if it is new. */
fc_index fc_names_add(fc_names *table, const char *name);

/* The number of `name`, or -1. */
fc_index fc_names_find(const fc_names *table, const char *name);

/* A table of names that are all different. */
fc_names fc_names_of(fc_pool *pool, fc_index count, const char *const *names);

/* The position of `word` in a list like "a|b|c", ignoring case, or -1. */
int fc_word_index(const char *list, const char *word);

/* The word at a position of such a list. */
const char *fc_word_at(fc_pool *pool, const char *list, int position);

/* Cuts white space from both ends, in place. */
char *fc_trim(char *text);

/* The trimmed, non-empty items of a list with the given separators. */
fc_index fc_split_list(fc_pool *pool, const char *list, const char *separators, char ***items);

/* Edits that turn one word into the other, a swap of neighbours counting as one. */
fc_index fc_edit_distance(const fc_context *ctx, const char *a, const char *b);

#endif
