/* Private to series/. Each of these files calls only those before it: season.c, steps.c, calendar_seasons.c,
 * calendar.c. */
#ifndef FC_SERIES_CALENDAR_PRIVATE_H
#define FC_SERIES_CALENDAR_PRIVATE_H

#include "series/calendar.h"

/* ---- season.c ---- */

/* The seconds since the season opened, not counting a leap day. */
fc_stamp fc_season_offset(const fc_season *season, fc_stamp stamp);

/* The year in which the season of a stamp opened. */
fc_index fc_season_year(const fc_season *season, fc_stamp stamp);

/* The inverse of those two: the stamp at an offset of at least 0 in the season that opens in `year`. */
fc_stamp fc_season_stamp(const fc_season *season, fc_index year, fc_stamp offset);

/* ---- steps.c ---- */

/* A stamp in the unit of the calendar's step: months since 1970, or the stamp itself. */
fc_index fc_calendar_ticks(const fc_calendar *calendar, fc_stamp stamp);

/* The same day so many months later; the last day of that month if it is shorter, or with `month_end`. */
fc_stamp fc_months_later(const fc_calendar *calendar, fc_stamp from, fc_index months);

/* Sets the steps from pair[0] to pair[1]. Fails unless they are whole, and plausible among `count` stamps. */
fc_status fc_calendar_distance(fc_pool *pool, const fc_calendar *calendar, const fc_stamp *pair, fc_index count,
                               fc_index *steps);

/* The failure for a pair that is `too_far` apart, or else not a whole number of steps. */
fc_status fc_calendar_blame_step(fc_pool *pool, const fc_calendar *calendar, const fc_stamp *pair,
                                 bool too_far);

/* ---- calendar_seasons.c, for a calendar that has its step and season ---- */

/* Makes the rows, as fc_calendar_build does. The season stays `leapless` only if the stamps agree with that. */
fc_status fc_calendar_lay_seasons(fc_pool *pool, fc_index count, const fc_stamp *stamps, fc_calendar *calendar,
                                  fc_index *rows, fc_index *culprit);

/* Which step of its season a stamp is, from 0. */
fc_index fc_season_slot(const fc_calendar *calendar, fc_stamp stamp);

/* The stamp so many steps after `from`, where the first step of a season follows the last of the one before. */
fc_stamp fc_season_advance(const fc_calendar *calendar, fc_stamp from, fc_index steps);

#endif
