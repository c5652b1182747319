/* The time step of a record: finding it, naming it, and moving by it. */
#include "base/names.h"
#include "series/calendar_private.h"
#include <gsl/gsl_sort_long.h>
#include <stdlib.h>
#include <string.h>

fc_index fc_calendar_ticks(const fc_calendar *calendar, fc_stamp stamp)
{
    return calendar->monthly ? fc_month_number(stamp) : stamp;
}

/* A record is monthly if no month has two stamps, and all are on the same day, in mid-month or at a month's
 * end. */
static void detect_months(fc_index count, const fc_stamp *stamps, fc_calendar *calendar)
{
    bool same_day = true, middle = true, end = true, apart = calendar->dated && count > 1;
    for (fc_index i = 0; apart && i < count; i++) {
        const fc_date date = fc_date_of(stamps[i]);
        same_day &= date.day == fc_date_of(stamps[0]).day;
        middle &= date.day >= 14 && date.day <= 17;
        end &= date.day == fc_days_in_month(date.year, date.month);
        apart = i == 0 || fc_month_number(stamps[i]) > fc_month_number(stamps[i - 1]);
    }
    calendar->monthly = apart && (same_day || middle || end);
    calendar->month_end = apart && end;
}

/* The commonest distance between successive stamps; the smallest of those that tie. */
static fc_index commonest_step(const fc_context *ctx, const fc_calendar *calendar, fc_index count,
                               const fc_stamp *stamps)
{
    FC_POOL(scratch, ctx);
    long *steps = FC_NEW(scratch, long, count);
    for (fc_index i = 1; i < count; i++)
        steps[i - 1] = fc_calendar_ticks(calendar, stamps[i]) - fc_calendar_ticks(calendar, stamps[i - 1]);
    gsl_sort_long(steps, 1, (size_t)count - 1);
    fc_index best = calendar->dated ? FC_DAY : 1, longest = 0;
    for (fc_index i = 0, run = 0; i < count - 1; i++) {
        if (i > 0 && steps[i] != steps[i - 1])
            run = 0;
        run++;
        if (run > longest) {
            longest = run;
            best = steps[i];
        }
    }
    return best;
}

static const char *const UNITS = "second|minute|hour|day|week|month|year";
static const fc_index UNIT_LENGTHS[] = {1, 60, 3600, FC_DAY, 7L * FC_DAY, 1, 12}; /* seconds, then months */
enum { MONTH_UNIT = 5 };

/* Reads a step like "6 hours" or "month"; in a record without dates, a number alone. */
static bool parse_step(fc_pool *pool, const char *rule, fc_calendar *calendar)
{
    char *rest;
    const long number = strtol(rule, &rest, 10), multiple = rest == rule ? 1 : number;
    char *word = fc_trim(fc_format(pool, "%s", rest));
    if (*word && word[strlen(word) - 1] == 's')
        word[strlen(word) - 1] = '\0';
    if (!calendar->dated && *word)
        return false;
    const int unit = calendar->dated ? fc_word_index(UNITS, word) : 0;
    if (unit < 0 || multiple < 1 || multiple > FC_MAX_TIMES)
        return false;
    calendar->monthly = unit >= MONTH_UNIT;
    calendar->step = multiple * UNIT_LENGTHS[unit];
    return true;
}

const char *fc_calendar_step_text(fc_pool *pool, const fc_calendar *calendar)
{
    if (!calendar->dated)
        return fc_format(pool, "%lld", (long long)calendar->step);
    int unit = calendar->monthly ? MONTH_UNIT + 1 : MONTH_UNIT - 1;
    while (calendar->step % UNIT_LENGTHS[unit] != 0)
        unit--;
    const long long multiple = calendar->step / UNIT_LENGTHS[unit];
    const char *plural = multiple == 1 ? "" : "s";
    const char *text = fc_format(pool, "%lld %s%s", multiple, fc_word_at(pool, UNITS, unit), plural);
    if (calendar->season.days > 0)
        return fc_format(pool, "%s in %s", text, fc_season_text(pool, &calendar->season));
    return text;
}

fc_stamp fc_months_later(const fc_calendar *calendar, fc_stamp from, fc_index months)
{
    fc_date date = fc_date_of(from);
    date.month += (int)months;
    const int days = fc_days_in_month(date.year, date.month);
    if (calendar->month_end || date.day > days)
        date.day = days;
    return fc_stamp_of(date);
}

fc_stamp fc_calendar_advance(const fc_calendar *calendar, fc_stamp from, fc_index steps)
{
    if (calendar->monthly)
        return fc_months_later(calendar, from, steps * calendar->step);
    return from + steps * calendar->step;
}

fc_status fc_calendar_blame_step(fc_pool *pool, const fc_calendar *calendar, const fc_stamp *pair, bool too_far)
{
    const char *how_many = too_far ? "implausibly many" : "not a whole number of";
    return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                   "%s follows %s, which is %s steps of %s. Correct it, or set data.step (to `rows` to take "
                   "each row as one step)",
                   fc_format_time(pool, pair[1], calendar->dated, false),
                   fc_format_time(pool, pair[0], calendar->dated, false), how_many,
                   fc_calendar_step_text(pool, calendar));
}

fc_status fc_calendar_distance(fc_pool *pool, const fc_calendar *calendar, const fc_stamp *pair, fc_index count,
                               fc_index *steps)
{
    const fc_index distance = fc_calendar_ticks(calendar, pair[1]) - fc_calendar_ticks(calendar, pair[0]);
    *steps = distance / calendar->step;
    const bool too_far = *steps > 100 * count + 10000;
    if (distance <= 0 || distance % calendar->step != 0 || too_far)
        return fc_calendar_blame_step(pool, calendar, pair, too_far);
    return FC_OK;
}

fc_status fc_calendar_find_step(fc_pool *pool, bool dated, fc_index count, const fc_stamp *stamps,
                                const char *rule, fc_calendar *calendar)
{
    assert(count > 0);
    *calendar = (fc_calendar){.dated = dated};
    detect_months(count, stamps, calendar);
    if (fc_word_index("auto|rows", rule) >= 0)
        calendar->step = commonest_step(pool->ctx, calendar, count, stamps);
    else if (!parse_step(pool, rule, calendar))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "expected auto, rows, or %s",
                       dated ? "a step such as 6 hours, 1 day or 3 months" : "a whole number");
    return FC_OK;
}
