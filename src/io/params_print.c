/* Printing the parameter table. */
#include "base/names.h"
#include "io/params.h"
#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *describe_number(fc_pool *pool, const fc_key *key)
{
    const char *noun = key->type == FC_KEY_INTEGER ? "a whole number" : "a number";
    const bool positive = key->low == DBL_MIN;
    if (isinf(key->low))
        return noun;
    if (isinf(key->high))
        return positive ? "a number above 0" : fc_format(pool, "%s from %.15g", noun, key->low);
    return positive ? fc_format(pool, "a number above 0, up to %.15g", key->high)
                    : fc_format(pool, "%s from %.15g to %.15g", noun, key->low, key->high);
}

const char *fc_key_describe(fc_pool *pool, const fc_key *key)
{
    char **words;
    const fc_index count = fc_split_list(pool, key->words ? key->words : "", "|", &words);
    const char *choices = "";
    for (fc_index i = 0; i < count; i++)
        choices = fc_format(pool, "%s%s%s", choices, i == 0 ? "" : i + 1 < count ? ", " : " or ", words[i]);
    switch (key->type) {
    case FC_KEY_CHOICE:
        return choices;
    case FC_KEY_FLAG:
        return "yes or no";
    case FC_KEY_PATH:
        return "a file";
    case FC_KEY_PATHS:
        return "files, separated by commas";
    case FC_KEY_TEXT:
        return "text";
    default:
        return fc_format(pool, "%s%s%s", describe_number(pool, key), count ? ", or " : "", choices);
    }
}

/* In quotes if params_file.c would otherwise read it as another; of a kind that does not close before a comment mark. */
static const char *as_written(fc_pool *pool, const char *value)
{
    const size_t length = strlen(value);
    if (length == 0)
        return value;
    bool needs_quotes = strchr("#;", value[0]) || isspace((unsigned char)value[0]) ||
                        isspace((unsigned char)value[length - 1]) ||
                        (length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0]);
    char quote = '"', last = '\0';
    for (const char *c = value; *c; c++) {
        if (c > value && strchr("#;", *c) && isspace((unsigned char)c[-1])) {
            needs_quotes = true;
            if (last == '"')
                quote = '\'';
        }
        if (!isspace((unsigned char)*c))
            last = *c;
    }
    return needs_quotes ? fc_format(pool, "%c%s%c", quote, value, quote) : value;
}

static void print_setting(fc_pool *pool, const fc_setting *setting, fc_print_style style, FILE *stream)
{
    const fc_key *key = setting->key;
    const char *name = strchr(key->name, '.') + 1, *value = setting->value ? setting->value : "";
    if (style == FC_PRINT_MARKDOWN) {
        const char *fallback = !key->fallback ? "required" : *value ? fc_format(pool, "`%s`", value) : "";
        fprintf(stream, "| `%s` | %s | %s | %s |\n", name, fallback, fc_key_describe(pool, key), key->help);
        return;
    }
    if (style == FC_PRINT_COMMENTED) {
        fprintf(stream, "; %s%s\n", key->fallback ? "" : "Required. ", key->help);
        if (key->type != FC_KEY_TEXT && key->type != FC_KEY_PATH)
            fprintf(stream, "; Takes %s.\n", fc_key_describe(pool, key));
    }
    fprintf(stream, "%s =%s%s\n", name, *value ? " " : "", as_written(pool, value));
}

void fc_params_print(const fc_params *params, fc_print_style style, const char *omit, FILE *stream)
{
    FC_POOL(scratch, params->pool->ctx);
    const char *current = "";
    for (fc_index i = 0; i < params->count; i++) {
        const char *section = fc_key_section(scratch, params->settings[i].key);
        if (fc_word_index(omit, section) >= 0 || (style == FC_PRINT_GIVEN && !params->settings[i].origin))
            continue;
        if (strcmp(section, current) != 0 && style == FC_PRINT_MARKDOWN)
            fprintf(stream, "\n## [%s]\n\n| key | default | takes | meaning |\n| --- | --- | --- | --- |\n",
                    section);
        else if (strcmp(section, current) != 0)
            fprintf(stream, "%s[%s]\n", *current ? "\n" : "", section);
        current = section;
        print_setting(scratch, &params->settings[i], style, stream);
    }
}

const char *fc_params_format(fc_pool *pool, const fc_params *params, fc_print_style style, const char *omit)
{
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        fc_fatal(pool->ctx, "out of memory");
    fc_params_print(params, style, omit, stream);
    fclose(stream);
    fc_pool_defer(pool, free, text);
    return text;
}
