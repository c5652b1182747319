/* Finding the step of a record, and laying out its rows. */
#include "series/calendar.h"
#include "base/log.h"
#include "base/names.h"
#include "io/limits.h"
#include <gsl/gsl_sort_long.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double DAYS_A_YEAR = 365.25;

/* A stamp in the calendar's unit. */
static fc_index ticks(const fc_calendar *calendar, fc_stamp stamp)
{
    return calendar->monthly ? fc_month_number(stamp) : stamp;
}

/* Monthly records stamp each month on one day of it, in its middle, or at its end. */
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

/* The commonest distance between neighbours, the smallest of those that tie. */
static fc_index commonest_step(const fc_context *ctx, const fc_calendar *calendar, fc_index count,
                               const fc_stamp *stamps)
{
    FC_POOL(scratch, ctx);
    long *steps = FC_NEW(scratch, long, count);
    for (fc_index i = 1; i < count; i++)
        steps[i - 1] = ticks(calendar, stamps[i]) - ticks(calendar, stamps[i - 1]);
    gsl_sort_long(steps, 1, (size_t)count - 1);
    fc_index best = calendar->dated ? FC_DAY : 1, longest = 0;
    for (fc_index i = 0, run = 0; i < count - 1; i++) {
        run = i > 0 && steps[i] == steps[i - 1] ? run + 1 : 1;
        if (run > longest) {
            longest = run;
            best = steps[i];
        }
    }
    return best;
}

static const char *const UNITS = "second|minute|hour|day|week|month|year";
static const fc_index UNIT_LENGTHS[] = {1, 60, 3600, FC_DAY, 7L * FC_DAY, 1, 12};
enum { MONTH_UNIT = 5 };

static bool parse_step(fc_pool *pool, const char *rule, fc_calendar *calendar)
{
    char *rest;
    const long number = strtol(rule, &rest, 10), multiple = rest == rule ? 1 : number;
    char *word = fc_trim(fc_format(pool, "%s", rest));
    if (*word && word[strlen(word) - 1] == 's')
        word[strlen(word) - 1] = '\0';
    const int unit = calendar->dated ? fc_word_index(UNITS, word) : *word ? -1 : 0;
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
    return fc_format(
        pool, "%lld %s%s%s", multiple, fc_word_at(pool, UNITS, unit), multiple == 1 ? "" : "s",
        calendar->season.days > 0 ? fc_format(pool, " in %s", fc_season_text(pool, &calendar->season)) : "");
}

fc_stamp fc_months_later(const fc_calendar *calendar, fc_stamp from, fc_index months)
{
    fc_date date = fc_date_of(from);
    date.month += (int)months;
    const int days = fc_days_in_month(date.year, date.month);
    date.day = calendar->month_end || date.day > days ? days : date.day;
    return fc_stamp_of(date);
}

fc_stamp fc_calendar_advance(const fc_calendar *calendar, fc_stamp from, fc_index steps)
{
    return calendar->monthly ? fc_months_later(calendar, from, steps * calendar->step)
                             : from + steps * calendar->step;
}

static fc_status blame_step(fc_pool *pool, const fc_calendar *calendar, const fc_stamp *stamps, bool too_far)
{
    return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                   "%s follows %s, which is %s steps of %s. Correct it, or set data.step (to `rows` to take "
                   "each row as one step)",
                   fc_format_time(pool, stamps[1], calendar->dated, false),
                   fc_format_time(pool, stamps[0], calendar->dated, false),
                   too_far ? "implausibly many" : "not a whole number of",
                   fc_calendar_step_text(pool, calendar));
}

fc_status fc_calendar_distance(fc_pool *pool, const fc_calendar *calendar, const fc_stamp *stamps,
                               fc_index count, fc_index *steps)
{
    const fc_index distance = ticks(calendar, stamps[1]) - ticks(calendar, stamps[0]);
    *steps = distance / calendar->step;
    const bool too_far = *steps > 100 * count + 10000;
    return distance > 0 && distance % calendar->step == 0 && !too_far
               ? FC_OK
               : blame_step(pool, calendar, stamps, too_far);
}

fc_status fc_calendar_find_step(fc_pool *pool, bool dated, fc_index count, const fc_stamp *stamps,
                                const char *rule, fc_calendar *calendar)
{
    *calendar = (fc_calendar){.dated = dated};
    detect_months(count, stamps, calendar);
    if (fc_word_index("auto|rows", rule) >= 0)
        calendar->step = commonest_step(pool->ctx, calendar, count, stamps);
    else if (!parse_step(pool, rule, calendar))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "expected auto, rows, or %s",
                       dated ? "a step such as 6 hours, 1 day or 3 months" : "a whole number");
    return FC_OK;
}

static fc_status lay(fc_pool *pool, bool by_rows, fc_index count, const fc_stamp *stamps, fc_calendar *calendar,
                     fc_index *rows, fc_index *culprit)
{
    rows[0] = 0;
    for (fc_index i = 1, steps = 1; i < count; i++) {
        *culprit = i;
        if (!by_rows)
            FC_TRY(fc_calendar_distance(pool, calendar, stamps + i - 1, count, &steps));
        rows[i] = rows[i - 1] + steps;
        if (rows[i] >= FC_MAX_TIMES)
            return blame_step(pool, calendar, stamps + i - 1, true);
    }
    *culprit = -1;

    calendar->count = rows[count - 1] + 1;
    FC_TRY(fc_within_memory(pool->ctx, "the record", (double)calendar->count, 2 * sizeof(fc_stamp), "times"));
    fc_stamp *all = FC_NEW(pool, fc_stamp, calendar->count);
    for (fc_index i = 0, t = 0; t < calendar->count; t++) {
        i += i + 1 < count && rows[i + 1] == t;
        all[t] = t == rows[i] ? stamps[i] : fc_calendar_advance(calendar, stamps[i], t - rows[i]);
    }
    calendar->stamps = all;
    return FC_OK;
}

fc_status fc_calendar_build(fc_pool *pool, bool dated, fc_index count, const fc_stamp *stamps, const char *rule,
                            fc_calendar *calendar, fc_index *rows, fc_index *culprit)
{
    *culprit = -1;
    FC_TRY(fc_calendar_find_step(pool, dated, count, stamps, rule, calendar));
    return lay(pool, fc_word_index("rows", rule) == 0, count, stamps, calendar, rows, culprit);
}

fc_status fc_calendar_extend(fc_pool *pool, const fc_calendar *known, bool by_rows, fc_index count,
                             const fc_stamp *stamps, fc_calendar *calendar, fc_index *rows, fc_index *culprit)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index both = count + known->count;
    fc_stamp *merged = FC_NEW(scratch, fc_stamp, both);
    fc_index *placed = FC_NEW(scratch, fc_index, both), total = 0, fault = -1;
    for (fc_index i = 0, k = 0; i + k < both;) { /* `rows` first holds the places among the merged stamps */
        const bool same = i < count && k < known->count &&
                          (by_rows ? stamps[i] == known->stamps[k]
                                   : ticks(known, stamps[i]) == ticks(known, known->stamps[k]));
        if (same || i == count || (k < known->count && known->stamps[k] < stamps[i])) {
            if (same)
                rows[i++] = total;
            rows[count + k] = total;
            merged[total++] = known->stamps[k++];
        } else if (k == 0 || !fc_season_holds(&known->season, stamps[i])) {
            rows[i++] = -1;
        } else {
            rows[i] = total;
            merged[total++] = stamps[i++];
        }
    }
    *calendar = *known;
    const fc_status status = known->season.days > 0
                                 ? fc_calendar_lay_seasons(pool, total, merged, calendar, placed, &fault)
                                 : lay(pool, by_rows, total, merged, calendar, placed, &fault);
    *culprit = -1;
    for (fc_index i = 0; i < both; i++) {
        *culprit = i < count && fault > 0 && (rows[i] == fault || rows[i] == fault - 1) ? i : *culprit;
        rows[i] = rows[i] < 0 ? -1 : placed[rows[i]];
    }
    return status;
}

fc_stamp fc_calendar_stamp(const fc_calendar *calendar, fc_index t)
{
    const fc_index last = calendar->count - 1;
    return t <= last ? calendar->stamps[t]
                     : (calendar->season.days > 0 ? fc_season_advance : fc_calendar_advance)(
                           calendar, calendar->stamps[last], t - last);
}

const char *fc_calendar_label(fc_pool *pool, const fc_calendar *calendar, fc_index t)
{
    return fc_format_time(pool, fc_calendar_stamp(calendar, t), calendar->dated, false);
}

double fc_calendar_position(const fc_calendar *calendar, fc_index t)
{
    return (double)ticks(calendar, fc_calendar_stamp(calendar, t)) / (double)calendar->step;
}

double fc_calendar_year(const fc_calendar *calendar)
{
    return calendar->dated ? (calendar->monthly ? 12 : DAYS_A_YEAR * FC_DAY) / (double)calendar->step : NAN;
}
