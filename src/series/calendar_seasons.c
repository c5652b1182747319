/* The rows of a record that covers one season of each year. */
#include "io/limits.h"
#include "series/calendar_private.h"

fc_index fc_season_slot(const fc_calendar *calendar, fc_stamp stamp)
{
    if (!calendar->monthly)
        return fc_season_offset(&calendar->season, stamp) / calendar->step;
    const fc_date date = fc_date_of(stamp), first = fc_date_of(fc_season_stamp(&calendar->season, 1970, 0));
    const bool early_in_month = date.day < first.day && !calendar->month_end;
    return (date.month - first.month - early_in_month + 12) % 12 / calendar->step;
}

/* The stamp so many steps from another. It may leave the season, by less than a year. */
static fc_stamp move(const fc_calendar *c, fc_stamp from, fc_index steps)
{
    if (!c->season.leapless)
        return fc_calendar_advance(c, from, steps);
    const fc_stamp offset = fc_season_offset(&c->season, from) + steps * c->step;
    return fc_season_stamp(&c->season, fc_season_year(&c->season, from), offset);
}

/* How many steps of its season lie after a stamp, or with a direction of -1 before it. */
static fc_index steps_left(const fc_calendar *c, fc_stamp stamp, int direction)
{
    const fc_season *s = &c->season;
    const fc_index year = fc_season_year(s, stamp);
    const fc_stamp first = fc_season_stamp(s, year, 0), end = fc_season_stamp(s, year, s->days * FC_DAY);
    if (!c->monthly) {
        fc_stamp before = stamp - first, after = end - 1 - stamp;
        if (s->leapless) {
            before = fc_season_offset(s, stamp);
            after = s->days * FC_DAY - 1 - before;
        }
        return direction < 0 ? before / c->step : after / c->step;
    }
    fc_index steps = 0;
    for (fc_stamp next; (next = move(c, stamp, direction * (steps + 1))) >= first && next < end;)
        steps++;
    return steps;
}

fc_stamp fc_season_advance(const fc_calendar *calendar, fc_stamp from, fc_index steps)
{
    const fc_season *s = &calendar->season;
    for (fc_index left; steps > (left = steps_left(calendar, from, +1)); steps -= left + 1) {
        const fc_stamp first = move(calendar, from, -steps_left(calendar, from, -1));
        if (calendar->monthly)
            from = fc_months_later(calendar, first, 12);
        else
            from = fc_season_stamp(s, fc_season_year(s, from) + 1, fc_season_offset(s, first));
    }
    return move(calendar, from, steps);
}

/* Whether the stamps are whole steps apart when leap days are not counted. Weekly dates that are the same in
 * every year are so: they lie eight days apart across a leap day. */
static bool skips_leap_days(const fc_calendar *c, fc_index count, const fc_stamp *stamps)
{
    bool fits = !c->monthly && c->step > FC_DAY;
    for (fc_index i = 1; fits && i < count; i++) {
        const fc_stamp distance =
            fc_season_offset(&c->season, stamps[i]) - fc_season_offset(&c->season, stamps[i - 1]);
        fits = fc_season_year(&c->season, stamps[i]) != fc_season_year(&c->season, stamps[i - 1]) ||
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
    assert(calendar->season.days > 0 && calendar->step > 0);
    const fc_season *season = &calendar->season;
    calendar->season.leapless &= skips_leap_days(calendar, count, stamps);
    calendar->count = 0;
    fc_stamp *all = NULL;
    for (fc_index i = 0; i < count; i++) {
        const bool opens = i > 0 && fc_season_year(season, stamps[i]) != fc_season_year(season, stamps[i - 1]);
        fc_index steps = 0; /* from the stamp before to this one, or to the first row of its season */
        fc_index lead = 0;  /* the rows of a new season that precede this stamp */
        if (opens) {
            steps = steps_left(calendar, stamps[i - 1], +1) + 1;
            lead = steps_left(calendar, stamps[i], -1);
        } else if (i > 0) {
            steps = fc_season_slot(calendar, stamps[i]) - fc_season_slot(calendar, stamps[i - 1]);
        }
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
        if (i == 0 || opens) {
            const fc_stamp last = move(calendar, stamps[i], steps_left(calendar, stamps[i], +1));
            calendar->season.slots = fc_max(calendar->season.slots, 1 + fc_season_slot(calendar, last));
        }
    }
    calendar->stamps = all;
    return FC_OK;
}
