/* A season: the same stretch of each year. Days are counted in a year without a leap day, and the 29th of
 * February counts as the 28th. */
#include "series/calendar_private.h"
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

fc_stamp fc_season_offset(const fc_season *season, fc_stamp stamp)
{
    const fc_date date = fc_date_of(stamp);
    return (day_of_year(date.month, date.day) - season->first_day + DAYS) % DAYS * FC_DAY + date.second;
}

fc_index fc_season_year(const fc_season *season, fc_stamp stamp)
{
    const fc_date date = fc_date_of(stamp);
    return date.year - (day_of_year(date.month, date.day) < season->first_day);
}

fc_stamp fc_season_stamp(const fc_season *season, fc_index year, fc_stamp offset)
{
    const fc_index day = season->first_day + offset / FC_DAY;
    fc_date date = date_of_day(day);
    date.year = (int)(year + day / DAYS);
    return fc_stamp_of(date) + offset % FC_DAY;
}

bool fc_season_holds(const fc_season *season, fc_stamp stamp)
{
    return season->days == 0 || fc_season_offset(season, stamp) < season->days * FC_DAY;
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

/* Whether each season has at least two stamps. In a record of more than three, the first and the last stamp may
 * each be alone, if the adjacent year has a season. */
static bool has_no_stray_stamp(const fc_season *season, fc_index count, const fc_stamp *stamps)
{
    for (fc_index i = 0; i < count; i++) {
        const fc_index year = fc_season_year(season, stamps[i]);
        if ((i > 0 && fc_season_year(season, stamps[i - 1]) == year) ||
            (i + 1 < count && fc_season_year(season, stamps[i + 1]) == year))
            continue;
        const bool at_an_end = count > 3 && (i == 0 || i == count - 1);
        const fc_index adjacent = i == 0 ? 1 : i - 1;
        if (!at_an_end || labs(year - fc_season_year(season, stamps[adjacent])) != 1)
            return false;
    }
    return true;
}

/* The season is the year less its longest run of days without a stamp. So that a mistyped year does not pass
 * for a second season, most days must occur in several years. */
bool fc_season_guess(fc_index count, const fc_stamp *stamps, fc_season *season)
{
    fc_index first_year[DAYS] = {0}, pause = 0, days = 0, recurring = 0;
    bool recurs[DAYS] = {false};
    for (fc_index i = 0; i < count; i++) {
        const fc_date date = fc_date_of(stamps[i]);
        const fc_index day = day_of_year(date.month, date.day);
        days += first_year[day] == 0;
        if (first_year[day] == 0)
            first_year[day] = date.year;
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
    const bool plausible =
        pause >= LEAST_PAUSE && 2 * recurring > days && has_no_stray_stamp(&found, count, stamps);
    *season = plausible ? found : (fc_season){0};
    return plausible;
}
