/* The parameter table. Each key is declared once; that declaration feeds parsing, checking, `fieldcast params`,
 * the reference page and the copy stored in a result. Nothing here is collective. */
#ifndef FC_IO_PARAMS_H
#define FC_IO_PARAMS_H

#include "base/memory.h"
#include <stdio.h>

typedef enum {
    FC_KEY_TEXT,  /* a list, in which `word:path` names a file for each of its `words` */
    FC_KEY_PATH,  /* relative to the parameter file, or to the working folder in --set */
    FC_KEY_PATHS, /* the same, separated by commas; `\,` is a comma within a name */
    FC_KEY_INTEGER,
    FC_KEY_REAL,
    FC_KEY_FLAG,
    FC_KEY_CHOICE
} fc_key_type;

typedef struct {
    const char *name; /* section.key; NULL ends a list of keys */
    fc_key_type type;
    const char *fallback; /* the default: NULL if the key must be given, "" if it may stay unset */
    double low, high;     /* of a number, inclusive */
    const char *words;    /* "a|b|c": the choices, or what a number takes besides numbers */
    const char *help;
} fc_key;

typedef struct {
    const fc_key *key;
    const char *value;
    const char *origin; /* "file:line" or "--set"; NULL for a default */
} fc_setting;

/* Starts as {.pool = owner}. */
typedef struct {
    fc_pool *pool;
    const char *path;
    fc_index count;
    fc_setting *settings;
} fc_params;

void fc_params_declare(fc_params *params, const fc_key *keys);

/* A copy that can be changed on its own. */
fc_params *fc_params_clone(fc_pool *pool, const fc_params *params);

/* For a list of keys and whole sections, like "map|fit.to": whether it holds a key; and restoring the defaults of all that it holds. */
bool fc_key_is_listed(const fc_context *ctx, const fc_key *key, const char *list);
void fc_params_reset(fc_params *params, const char *list);

/* Each checks the keys and values that it meets. An empty value restores the default. */
fc_status fc_params_read(fc_params *params, const char *path);
fc_status fc_params_parse(fc_params *params, const char *name,
                          const char *text); /* of a file, named so in messages */
fc_status fc_params_assign(fc_params *params, const char *name, const char *value, const char *origin,
                           const char *folder);
fc_status fc_params_override(fc_params *params, const char *assignment); /* "section.key=value" */

/* Fails if a key without a default was not given. */
fc_status fc_params_complete(const fc_params *params);

/* The section of a key. */
const char *fc_key_section(fc_pool *pool, const fc_key *key);

/* Values. Asking for a key that was never declared is a fault of the program. */
bool fc_params_given(const fc_params *params, const char *name);
bool fc_params_changed(const fc_params *params, const char *name);     /* from its default */
const char *fc_params_text(const fc_params *params, const char *name); /* NULL if unset */
double fc_params_real(const fc_params *params, const char *name);      /* NaN if unset or a word */
fc_index fc_params_integer(const fc_params *params, const char *name); /* -1 if unset or a word */
bool fc_params_flag(const fc_params *params, const char *name);
int fc_params_choice(const fc_params *params, const char *name); /* the position among the words */

/* The items of a list that may name files; and those files, if the key has such a list. */
fc_index fc_params_items(const fc_params *params, const char *name, char ***items);
fc_index fc_params_paths(const fc_params *params, const char *name, const char ***paths);

/* Records "file:line: key = value: cause" for a value that its reader cannot use, and yields FC_BAD_INPUT. */
void fc_params_blame(const fc_params *params, const char *name, const char *format, ...) FC_PRINTF(3, 4);
#define FC_REJECT(params, name, ...) (fc_params_blame(params, name, __VA_ARGS__), FC_BAD_INPUT)

/* Fails if a key is changed although the other settings would ignore it: it "applies only to `needs`". */
fc_status fc_params_refuse(const fc_params *params, const char *name, const char *needs);

typedef enum {
    FC_PRINT_VALUES,    /* a parameter file */
    FC_PRINT_GIVEN,     /* the same without the keys that were not given */
    FC_PRINT_COMMENTED, /* all, with each key's help */
    FC_PRINT_MARKDOWN   /* reference tables */
} fc_print_style;

/* Prints all sections but those in the list `omit` ("a|b"). */
void fc_params_print(const fc_params *params, fc_print_style style, const char *omit, FILE *stream);

/* The same as text. */
const char *fc_params_format(fc_pool *pool, const fc_params *params, fc_print_style style, const char *omit);

/* What a key takes, in words: "a number from 0 to 1, or auto". */
const char *fc_key_describe(fc_pool *pool, const fc_key *key);

#endif
