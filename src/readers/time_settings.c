/* Reading the keys, of any section, whose values are times or periods. */
#include "base/log.h"
#include "base/names.h"
#include "readers/date_text.h"
#include "readers/times.h"
#include "series/calendar.h"
#include "series/ragged.h"
#include <math.h>
#include <string.h>

/* The rows that a time in `key` covers, which may be none. An empty text covers all. */
static fc_status rows_of(const fc_calendar *calendar, const fc_params *params, const char *key,
                         const char *text, fc_range *rows)
{
    const int keyword = fc_word_index("|all|first|last", text);
    const fc_range named[] = {{0, calendar->count}, {0, calendar->count}, {0, 1}, {calendar->count - 1, 1}};
    fc_stamp first, last;
    if (keyword >= 0) {
        *rows = named[keyword];
        return FC_OK;
    }
    if (!fc_parse_time(text, calendar->dated, &first, &last))
        return FC_REJECT(params, key, "'%s' is not a time: %s", text, fc_time_hint(calendar->dated));
    *rows = fc_range_among((fc_range){first, last + 1 - first}, calendar->count, calendar->stamps);
    return FC_OK;
}

static fc_status rows_between(const fc_calendar *calendar, const fc_params *params, const char *const keys[2],
                              const char *from, const char *to, fc_range *rows)
{
    fc_range start, end;
    FC_TRY(rows_of(calendar, params, keys[0], from, &start));
    FC_TRY(rows_of(calendar, params, keys[1], to, &end));
    *rows = (fc_range){start.first, fc_range_end(end) - start.first};
    if (rows->count > 0 || calendar->continues)
        return FC_OK;
    const bool blames_end = *to && (!*from || fc_range_end(end) == 0);
    return FC_REJECT(params, keys[blames_end], "%s..%s holds no time of the record, which runs from %s to %s",
                     from, to, fc_calendar_label(params->pool, calendar, 0),
                     fc_calendar_label(params->pool, calendar, calendar->count - 1));
}

fc_status fc_calendar_window(const fc_calendar *calendar, const fc_params *params, const char *from_key,
                             const char *to_key, fc_range *rows)
{
    const char *const keys[] = {from_key, to_key};
    const char *from = fc_params_text(params, from_key), *to = fc_params_text(params, to_key);
    FC_TRY(rows_between(calendar, params, keys, from ? from : "", to ? to : "", rows));
    if (rows->count <= 0)
        *rows = fc_range_all(calendar->count);
    return FC_OK;
}

fc_status fc_calendar_select(fc_pool *pool, const fc_calendar *calendar, const fc_params *params,
                             const char *key, fc_index *count, fc_index **rows)
{
    FC_POOL(scratch, pool->ctx);
    bool *chosen = FC_NEW(scratch, bool, calendar->count);
    char **items;
    const fc_index item_count = fc_split_list(scratch, fc_params_text(params, key), ",", &items);
    for (fc_index i = 0; i < item_count; i++) {
        char *dots = strstr(items[i], "..");
        fc_range span;
        if (dots)
            *dots = '\0';
        const char *from = fc_trim(items[i]), *to = dots ? fc_trim(dots + 2) : from;
        FC_TRY(rows_between(calendar, params, (const char *const[]){key, key}, from, to, &span));
        for (fc_index t = span.first; t < fc_range_end(span); t++)
            chosen[t] = true;
    }
    *count = 0;
    *rows = FC_NEW(pool, fc_index, calendar->count);
    for (fc_index t = 0; t < calendar->count; t++)
        if (chosen[t])
            (*rows)[(*count)++] = t;
    if (*count == 0 && item_count > 0) {
        fc_note(pool->ctx, "%s names none of the recent times, so the last one stands in", key);
        (*rows)[(*count)++] = calendar->count - 1;
    }
    if (*count == 0)
        return FC_REJECT(params, key, "lists no time");
    return FC_OK;
}

fc_status fc_stamp_window(const fc_params *params, const char *from_key, const char *to_key, fc_stamp window[2])
{
    const char *const keys[] = {from_key, to_key};
    for (int end = 0; end < 2; end++) {
        const char *text = fc_params_text(params, keys[end]);
        fc_stamp span[2] = {-FC_NEVER, FC_NEVER};
        if (text && !fc_parse_time(text, true, &span[0], &span[1]))
            return FC_REJECT(params, keys[end], "is not a time: %s", fc_time_hint(true));
        window[end] = span[end];
    }
    if (window[0] > window[1])
        return FC_REJECT(params, to_key, "is before %s", from_key);
    return FC_OK;
}

fc_status fc_calendar_period(const fc_calendar *calendar, const fc_params *params, const char *key,
                             double *period)
{
    if (fc_word_index("year", fc_params_text(params, key)) < 0)
        *period = fc_params_real(params, key);
    else if (calendar->season.days > 0)
        *period = (double)calendar->season.slots;
    else if (calendar->dated)
        *period = fc_calendar_year(calendar);
    else
        return FC_REJECT(params, key, "the record has no dates, so give the period in steps");
    return FC_OK;
}
