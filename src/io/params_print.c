/* Printing the parameter table. */
#include "base/names.h"
#include "io/params.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* A non-empty value as a parameter file must spell it: in quotes if it would otherwise be read back
 * differently. Single quotes are used if it has a double quote before a comment mark, because that would close
 * double ones. */
static const char *as_written(fc_pool *pool, const char *value)
{
    const size_t length = strlen(value);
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
    if (!needs_quotes)
        return value;
    return fc_format(pool, "%c%s%c", quote, value, quote);
}

static void print_setting(fc_pool *pool, const fc_setting *setting, fc_print_style style, FILE *stream)
{
    const fc_key *key = setting->key;
    const char *name = strchr(key->name, '.') + 1, *value = setting->value ? setting->value : "";
    if (style == FC_PRINT_MARKDOWN) {
        const char *fallback = "";
        if (!key->fallback)
            fallback = "required";
        else if (*value)
            fallback = fc_format(pool, "`%s`", value);
        fprintf(stream, "| `%s` | %s | %s | %s |\n", name, fallback, fc_key_describe(pool, key), key->help);
        return;
    }
    if (style == FC_PRINT_COMMENTED) {
        const char *required = key->fallback ? "" : "Required. ";
        fprintf(stream, "; %s%s\n", required, key->help);
        if (key->type != FC_KEY_TEXT && key->type != FC_KEY_PATH)
            fprintf(stream, "; Takes %s.\n", fc_key_describe(pool, key));
    }
    if (*value)
        fprintf(stream, "%s = %s\n", name, as_written(pool, value));
    else
        fprintf(stream, "%s =\n", name);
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
