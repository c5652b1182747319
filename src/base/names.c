#include "base/names.h"
#include <ctype.h>
#include <string.h>
#include <strings.h>

/* The slot that holds `name`, or the empty one where it belongs. The hash is FNV-1a. */
static fc_index *slot_of(const fc_names *table, const char *name)
{
    uint64_t hash = 14695981039346656037ULL;
    for (const char *c = name; *c; c++)
        hash = (hash ^ (unsigned char)*c) * 1099511628211ULL;
    for (hash ^= hash >> 32;; hash++) {
        fc_index *slot = &table->slots[hash & (uint64_t)(table->capacity - 1)];
        if (*slot == 0 || !table->names || strcmp(table->names[*slot - 1], name) == 0)
            return slot;
    }
}

fc_index fc_names_add(fc_names *table, const char *name)
{
    if (2 * table->count >= table->capacity) {
        table->capacity = fc_max(64, 4 * table->capacity);
        table->slots = FC_NEW(table->pool, fc_index, table->capacity);
        for (fc_index i = 0; i < table->count; i++)
            *slot_of(table, table->names[i]) = i + 1;
    }
    fc_index *slot = slot_of(table, name);
    if (*slot == 0) {
        FC_APPEND(table->pool, table->names, table->count, fc_format(table->pool, "%s", name));
        *slot = table->count;
    }
    return *slot - 1;
}

fc_index fc_names_find(const fc_names *table, const char *name)
{
    if (table->count == 0)
        return -1;
    return *slot_of(table, name) - 1;
}

fc_names fc_names_of(fc_pool *pool, fc_index count, const char *const *names)
{
    fc_names table = {.pool = pool};
    for (fc_index i = 0; i < count; i++)
        fc_names_add(&table, names[i]);
    return table;
}

int fc_word_index(const char *list, const char *word)
{
    const size_t wanted = strlen(word);
    for (int position = 0;; position++) {
        const size_t length = strcspn(list, "|");
        if (length == wanted && strncasecmp(list, word, length) == 0)
            return position;
        if (!list[length])
            return -1;
        list += length + 1;
    }
}

const char *fc_word_at(fc_pool *pool, const char *list, int position)
{
    for (; position > 0; position--) {
        list += strcspn(list, "|");
        assert(*list == '|');
        list++;
    }
    return fc_format(pool, "%.*s", (int)strcspn(list, "|"), list);
}

char *fc_trim(char *text)
{
    const char *const no_break_space = "\xC2\xA0";
    for (;;)
        if (isspace((unsigned char)*text))
            text++;
        else if (text[0] == no_break_space[0] && text[1] == no_break_space[1])
            text += 2;
        else
            break;
    for (char *end = text + strlen(text); end > text; *end = '\0')
        if (isspace((unsigned char)end[-1]))
            end--;
        else if (end - text >= 2 && memcmp(end - 2, no_break_space, 2) == 0)
            end -= 2;
        else
            break;
    return text;
}

fc_index fc_split_list(fc_pool *pool, const char *list, const char *separators, char ***items)
{
    fc_index count = 0;
    *items = NULL;
    for (char *rest = fc_format(pool, "%s", list); rest;) {
        char *item = fc_trim(strsep(&rest, separators));
        if (*item)
            FC_APPEND(pool, *items, count, item);
    }
    return count;
}

fc_index fc_edit_distance(const fc_context *ctx, const char *a, const char *b)
{
    FC_POOL(scratch, ctx);
    const fc_index rows = (fc_index)strlen(a) + 1, width = (fc_index)strlen(b) + 1;
    fc_index *cost = FC_NEW(scratch, fc_index, rows * width);
    for (fc_index i = 0; i < rows; i++)
        for (fc_index j = 0; j < width; j++) {
            fc_index *here = &cost[i * width + j];
            if (i == 0 || j == 0) {
                *here = i + j;
                continue;
            }
            *here = fc_min(fc_min(here[-1], here[-width]) + 1,
                           here[-width - 1] + (tolower(a[i - 1]) != tolower(b[j - 1])));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                *here = fc_min(*here, here[-2 * width - 2] + 1);
        }
    return cost[rows * width - 1];
}
