/* Records of one stretch of each year. Places within a season are measured on a clock without leap days, on which the 29th
 * of February repeats the 28th. */
#include "base/names.h"
#include "io/limits.h"
#include "series/calendar.h"
#include <stdio.h>
#include <stdlib.h>

enum { DAYS = 365, PLAIN_YEAR = 2001 };

/* A season is only guessed where at least this many days of the year are absent from all years. */
enum { LEAST_PAUSE = 45 };

static fc_index day_of_year(int month, int day)
{
    const fc_date date = {PLAIN_YEAR, month, (int)fc_min(day, fc_days_in_month(PLAIN_YEAR, month)), 0};
    return (fc_stamp_of(date) - fc_stamp_of((fc_date){PLAIN_YEAR, 1, 1, 0})) / FC_DAY;
}

static fc_date date_of_day(fc_index day)
{
    return fc_date_of(fc_stamp_of((fc_date){PLAIN_YEAR, 1, 1, 0}) + day % DAYS * FC_DAY);
}

/* Seconds since the season opened. */
static fc_stamp offset_of(const fc_season *season, fc_stamp stamp)
{
    const fc_date date = fc_date_of(stamp);
    return (day_of_year(date.month, date.day) - season->first_day + DAYS) % DAYS * FC_DAY + date.second;
}

static fc_index year_of(const fc_season *season, fc_stamp stamp)
{
    const fc_date date = fc_date_of(stamp);
    return date.year - (day_of_year(date.month, date.day) < season->first_day);
}

bool fc_season_holds(const fc_season *season, fc_stamp stamp)
{
    return season->days == 0 || offset_of(season, stamp) < season->days * FC_DAY;
}

bool fc_season_parse(const char *text, fc_season *season)
{
    int month[2], day[2], length = 0;
    if (sscanf(text, "%2d-%2d .. %2d-%2d%n", month, day, month + 1, day + 1, &length) != 4 || text[length])
        return false;
    for (int k = 0; k < 2; k++)
        if (month[k] < 1 || month[k] > 12 || day[k] < 1 || day[k] > fc_days_in_month(2000, month[k]))
            return false;
    season->first_day = day_of_year(month[0], day[0]);
    season->days = (day_of_year(month[1], day[1]) - season->first_day + DAYS) % DAYS + 1;
    return true;
}

const char *fc_season_text(fc_pool *pool, const fc_season *season)
{
    const fc_date first = date_of_day(season->first_day),
                  last = date_of_day(season->first_day + season->days - 1);
    return fc_format(pool, "%02d-%02d..%02d-%02d", first.month, first.day, last.month, last.day);
}

/* A mistyped year must not pass for a second season, so each needs two times, and most days must recur. */
bool fc_season_guess(fc_index count, const fc_stamp *stamps, fc_season *season)
{
    fc_index first_year[DAYS] = {0}, pause = 0, days = 0, recurring = 0;
    bool recurs[DAYS] = {false};
    for (fc_index i = 0; i < count; i++) {
        const fc_date date = fc_date_of(stamps[i]);
        const fc_index day = day_of_year(date.month, date.day);
        days += first_year[day] == 0;
        first_year[day] = first_year[day] ? first_year[day] : date.year;
        recurring += !recurs[day] && first_year[day] != date.year;
        recurs[day] |= first_year[day] != date.year;
    }
    fc_season found = {0};
    for (fc_index day = 0, run = 0; day < 2L * DAYS; day++) {
        if (first_year[day % DAYS] && run > pause) {
            pause = run;
            found = (fc_season){day % DAYS, DAYS - run};
        }
        run = first_year[day % DAYS] ? 0 : run + 1;
    }
    bool plausible = pause >= LEAST_PAUSE && 2 * recurring > days;
    for (fc_index i = 0; plausible && i < count; i++) {
        const fc_index year = year_of(&found, stamps[i]);
        plausible = (i > 0 && year_of(&found, stamps[i - 1]) == year) ||
                    (i + 1 < count && year_of(&found, stamps[i + 1]) == year) ||
                    (count > 3 && (i == 0 || i == count - 1) &&
                     labs(year - year_of(&found, stamps[i ? i - 1 : 1])) == 1);
    }
    *season = plausible ? found : (fc_season){0};
    return plausible;
}

static fc_index slot_of(const fc_calendar *c, fc_stamp stamp)
{
    const fc_date date = fc_date_of(stamp), first = date_of_day(c->season.first_day);
    return c->monthly ? (date.month - first.month - (date.day < first.day && !c->month_end) + 12) % 12 / c->step
                      : offset_of(&c->season, stamp) / c->step;
}

/* The start of a day, counted from the season's first. */
static fc_stamp day_of_season(const fc_season *season, fc_index year, fc_index day)
{
    fc_date date = date_of_day(season->first_day + day);
    date.year = (int)(year + (season->first_day + day) / DAYS);
    return fc_stamp_of(date);
}

/* Steps that stay within the season, or leave it by less than a year. */
static fc_stamp move(const fc_calendar *c, fc_stamp from, fc_index steps)
{
    const fc_stamp offset = offset_of(&c->season, from) + steps * c->step;
    return c->season.leapless
               ? day_of_season(&c->season, year_of(&c->season, from), offset / FC_DAY) + offset % FC_DAY
               : fc_calendar_advance(c, from, steps);
}

/* How many steps of its season lie after a stamp, or with a direction of -1 before it. */
static fc_index room(const fc_calendar *c, fc_stamp stamp, int direction)
{
    const fc_season *s = &c->season;
    const fc_index year = year_of(s, stamp);
    const fc_stamp first = day_of_season(s, year, 0), end = day_of_season(s, year, s->days);
    if (s->leapless)
        return (direction < 0 ? offset_of(s, stamp) : s->days * FC_DAY - 1 - offset_of(s, stamp)) / c->step;
    if (!c->monthly)
        return (direction < 0 ? stamp - first : end - 1 - stamp) / c->step;
    fc_index steps = 0;
    for (fc_stamp next; (next = move(c, stamp, direction * (steps + 1))) >= first && next < end;)
        steps++;
    return steps;
}

fc_stamp fc_season_advance(const fc_calendar *calendar, fc_stamp from, fc_index steps)
{
    const fc_season *s = &calendar->season;
    for (fc_index left; steps > (left = room(calendar, from, +1)); steps -= left + 1) {
        const fc_stamp first = move(calendar, from, -room(calendar, from, -1)), offset = offset_of(s, first);
        from = calendar->monthly ? fc_months_later(calendar, first, 12)
                                 : day_of_season(s, year_of(s, from) + 1, offset / FC_DAY) + offset % FC_DAY;
    }
    return move(calendar, from, steps);
}

fc_index fc_calendar_slot(const fc_calendar *calendar, fc_index t)
{
    return slot_of(calendar, fc_calendar_stamp(calendar, t));
}

fc_index fc_calendar_year_of(const fc_calendar *calendar, fc_index t)
{
    return year_of(&calendar->season, fc_calendar_stamp(calendar, t));
}

bool fc_calendar_opens_season(const fc_calendar *calendar, fc_index t)
{
    return calendar->season.days > 0 && t > 0 &&
           fc_calendar_year_of(calendar, t) != fc_calendar_year_of(calendar, t - 1);
}

/* Weekly dates that are the same in every year lie eight days apart across a leap day. */
static bool skips_leap_days(const fc_calendar *c, fc_index count, const fc_stamp *stamps)
{
    bool fits = !c->monthly && c->step > FC_DAY;
    for (fc_index i = 1; fits && i < count; i++) {
        const fc_stamp distance = offset_of(&c->season, stamps[i]) - offset_of(&c->season, stamps[i - 1]);
        fits = year_of(&c->season, stamps[i]) != year_of(&c->season, stamps[i - 1]) ||
               (distance > 0 && distance % c->step == 0);
    }
    return fits;
}

fc_status fc_calendar_build_seasons(fc_pool *pool, const fc_season *season, fc_index count,
                                    const fc_stamp *stamps, const char *rule, fc_calendar *calendar,
                                    fc_index *rows, fc_index *culprit)
{
    *culprit = -1;
    FC_TRY(fc_calendar_find_step(pool, true, count, stamps, rule, calendar));
    calendar->season = *season;
    calendar->season.leapless = true;
    return fc_calendar_lay_seasons(pool, count, stamps, calendar, rows, culprit);
}

fc_status fc_calendar_lay_seasons(fc_pool *pool, fc_index count, const fc_stamp *stamps, fc_calendar *calendar,
                                  fc_index *rows, fc_index *culprit)
{
    const fc_season *season = &calendar->season;
    calendar->season.leapless &= skips_leap_days(calendar, count, stamps);
    calendar->count = 0;
    fc_stamp *all = NULL;
    for (fc_index i = 0; i < count; i++) {
        const bool opens = i > 0 && year_of(season, stamps[i]) != year_of(season, stamps[i - 1]);
        const fc_index lead = opens ? room(calendar, stamps[i], -1) : 0;
        fc_index steps = i == 0  ? 0
                         : opens ? room(calendar, stamps[i - 1], +1) + 1
                                 : slot_of(calendar, stamps[i]) - slot_of(calendar, stamps[i - 1]);
        if (i > 0 && !opens && !calendar->season.leapless &&
            fc_calendar_distance(pool, calendar, stamps + i - 1, count, &steps) != FC_OK) {
            *culprit = i;
            return FC_BAD_INPUT;
        }
        if (calendar->count + steps + lead > FC_MAX_TIMES)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "the seasons hold implausibly many steps");
        FC_TRY(fc_within_memory(pool->ctx, "the record", (double)(calendar->count + steps + lead),
                                4 * sizeof(fc_stamp), "times, and more,"));
        for (fc_index k = 1; k < steps; k++)
            FC_APPEND(pool, all, calendar->count, move(calendar, stamps[i - 1], k));
        for (fc_index k = lead; k > 0; k--)
            FC_APPEND(pool, all, calendar->count, move(calendar, stamps[i], -k));
        rows[i] = calendar->count;
        FC_APPEND(pool, all, calendar->count, stamps[i]);
        if (i == 0 || opens)
            calendar->season.slots =
                fc_max(calendar->season.slots,
                       1 + slot_of(calendar, move(calendar, stamps[i], room(calendar, stamps[i], +1))));
    }
    calendar->stamps = all;
    return FC_OK;
}
