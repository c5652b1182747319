/* Declaring, checking and reading back the values of keys. */
#include "io/params.h"
#include "base/names.h"
#include "io/params_paths.h"
#include "io/text.h"
#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <strings.h>

static const char *const YES = "yes|true|on|1", *const NO = "no|false|off|0";

void fc_params_declare(fc_params *params, const fc_key *keys)
{
    for (const fc_key *key = keys; key->name; key++) {
        assert(strchr(key->name, '.'));
        assert(key->type != FC_KEY_CHOICE || key->words);
        FC_APPEND(params->pool, params->settings, params->count, ((fc_setting){key, key->fallback, NULL}));
    }
}

fc_params *fc_params_clone(fc_pool *pool, const fc_params *params)
{
    fc_params *copy = FC_NEW(pool, fc_params, 1);
    *copy = (fc_params){pool, params->path, params->count, FC_NEW(pool, fc_setting, params->count)};
    memcpy(copy->settings, params->settings, (size_t)params->count * sizeof(fc_setting));
    return copy;
}

void fc_params_reset(fc_params *params, const char *list)
{
    for (fc_setting *s = params->settings; s < params->settings + params->count; s++)
        if (fc_key_is_listed(params->pool->ctx, s->key, list))
            *s = (fc_setting){s->key, s->key->fallback, NULL};
}

static fc_setting *find(const fc_params *params, const char *name)
{
    for (fc_index i = 0; i < params->count; i++)
        if (strcasecmp(params->settings[i].key->name, name) == 0)
            return &params->settings[i];
    return NULL;
}

static const fc_setting *declared(const fc_params *params, const char *name)
{
    const fc_setting *setting = find(params, name);
    if (!setting)
        fc_fatal(params->pool->ctx, "internal: the key %s was never declared", name);
    return setting;
}

/* The declared key nearest to `name` by edit distance. The right key in a wrong section counts as two edits. */
static const char *nearest_key(const fc_params *params, const char *name)
{
    const char *best = "", *dot = strchr(name, '.');
    const char *without_section = dot ? dot + 1 : name;
    fc_index least = INT64_MAX;
    for (fc_index i = 0; i < params->count; i++) {
        const char *known = params->settings[i].key->name;
        const fc_index whole = fc_edit_distance(params->pool->ctx, name, known);
        const fc_index bare = fc_edit_distance(params->pool->ctx, without_section, strchr(known, '.') + 1);
        const fc_index distance = 100 * fc_min(whole, 2 * bare + 2) + whole;
        if (distance < least) {
            least = distance;
            best = known;
        }
    }
    return best;
}

static bool acceptable(const fc_key *key, const char *value)
{
    double number;
    if (key->words && fc_word_index(key->words, value) >= 0)
        return true;
    switch (key->type) {
    case FC_KEY_INTEGER:
    case FC_KEY_REAL:
        return fc_parse_number(value, &number) && number >= key->low && number <= key->high &&
               (key->type == FC_KEY_REAL || number == floor(number));
    case FC_KEY_FLAG:
        return fc_word_index(YES, value) >= 0 || fc_word_index(NO, value) >= 0;
    case FC_KEY_CHOICE:
        return false;
    default:
        return true;
    }
}

/* Turns a decimal comma into a point, as in 0,5. The ambiguous 1,000 stays as it is, and is then refused. */
static const char *with_point(fc_pool *pool, const char *value)
{
    double number;
    const char *comma = strchr(value, ',');
    if (!comma || !fc_parse_marked(value, ',', &number) || fc_parse_marked(value, '.', &number))
        return value;
    return fc_format(pool, "%.*s.%s", (int)(comma - value), value, comma + 1);
}

fc_status fc_params_assign(fc_params *params, const char *name, const char *value, const char *origin,
                           const char *folder)
{
    fc_pool *pool = params->pool;
    fc_setting *setting = find(params, name);
    if (!setting)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: unknown key %.100s; the nearest known key is %s", origin,
                       name, nearest_key(params, fc_format(pool, "%.100s", name)));
    const fc_key *key = setting->key;
    const size_t length = strlen(value);
    const bool quoted = length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0];
    value = fc_format(pool, "%.*s", (int)length - 2 * quoted, value + quoted);
    if (!*value) {
        *setting = (fc_setting){key, key->fallback, NULL};
        return FC_OK;
    }
    if (key->type == FC_KEY_REAL && !strchr(value, '.'))
        value = with_point(pool, value);
    *setting = (fc_setting){key, value, fc_format(pool, "%s", origin)};
    if (!acceptable(key, value))
        return FC_REJECT(params, name, "expected %s", fc_key_describe(pool, key));
    if (key->type == FC_KEY_PATH)
        setting->value = fc_absolute_path(pool, folder, value);
    if (fc_lists_files(key))
        setting->value = fc_with_absolute_paths(pool, key, folder, value);
    return FC_OK;
}

fc_status fc_params_override(fc_params *params, const char *assignment)
{
    char *name = fc_format(params->pool, "%s", assignment), *equals = strchr(name, '=');
    if (!equals)
        return FC_FAIL(params->pool->ctx, FC_BAD_INPUT, "--set %s: expected section.key=value", assignment);
    *equals = '\0';
    return fc_params_assign(params, fc_trim(name), fc_trim(equals + 1), "--set", "");
}

fc_status fc_params_complete(const fc_params *params)
{
    for (fc_index i = 0; i < params->count; i++)
        if (!params->settings[i].value)
            return FC_FAIL(params->pool->ctx, FC_BAD_INPUT, "%s: %s must be given. %s", params->path,
                           params->settings[i].key->name, params->settings[i].key->help);
    return FC_OK;
}

bool fc_params_given(const fc_params *params, const char *name)
{
    return declared(params, name)->origin;
}

bool fc_params_changed(const fc_params *params, const char *name)
{
    const fc_setting *setting = declared(params, name);
    return setting->origin &&
           (!setting->key->fallback || strcasecmp(setting->value, setting->key->fallback) != 0);
}

const char *fc_params_text(const fc_params *params, const char *name)
{
    const char *value = declared(params, name)->value;
    return value && *value ? value : NULL;
}

double fc_params_real(const fc_params *params, const char *name)
{
    const char *text = fc_params_text(params, name);
    double value;
    if (!text || !fc_parse_number(text, &value))
        return NAN;
    return value;
}

fc_index fc_params_integer(const fc_params *params, const char *name)
{
    const double value = fc_params_real(params, name);
    return isnan(value) ? -1 : (fc_index)value;
}

bool fc_params_flag(const fc_params *params, const char *name)
{
    return fc_word_index(YES, declared(params, name)->value) >= 0;
}

int fc_params_choice(const fc_params *params, const char *name)
{
    const fc_setting *setting = declared(params, name);
    if (!setting->value)
        return -1;
    return fc_word_index(setting->key->words, setting->value);
}

void fc_params_blame(const fc_params *params, const char *name, const char *format, ...)
{
    const fc_setting *setting = declared(params, name);
    const char *origin = setting->origin ? setting->origin : params->path;
    const char *value = fc_params_text(params, name);
    char cause[FC_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    FC_POOL(scratch, params->pool->ctx);
    const char *subject = setting->key->name;
    if (origin)
        subject = fc_format(scratch, "%s: %s", origin, subject);
    if (value)
        subject = fc_format(scratch, "%s = %.300s", subject, value);
    fc_record_failure(scratch->ctx, "%s: %s", subject, cause);
}

fc_status fc_params_refuse(const fc_params *params, const char *name, const char *needs)
{
    if (fc_params_changed(params, name))
        return FC_REJECT(params, name, "applies only to %s", needs);
    return FC_OK;
}

fc_index fc_params_items(const fc_params *params, const char *name, char ***items)
{
    return fc_split_items(params->pool, declared(params, name)->value, items);
}

fc_index fc_params_paths(const fc_params *params, const char *name, const char ***paths)
{
    const fc_setting *setting = declared(params, name);
    char **items;
    fc_index count = 0;
    *paths = NULL;
    if (!fc_lists_files(setting->key))
        return 0;
    const fc_index item_count = fc_params_items(params, name, &items);
    for (fc_index i = 0; i < item_count; i++) {
        const char *path = fc_file_in(params->pool, setting->key, items[i]);
        if (path)
            FC_APPEND(params->pool, *paths, count, path);
    }
    return count;
}
