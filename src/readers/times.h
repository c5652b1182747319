/* The times that keys name, and calendars in results. Nothing here is collective. */
#ifndef FC_READERS_TIMES_H
#define FC_READERS_TIMES_H

#include "io/params.h"
#include "series/calendar.h"

/* The period in steps that a key gives as a number or as `year`; NaN for `none`. */
fc_status fc_calendar_period(const fc_calendar *calendar, const fc_params *params, const char *key,
                             double *period);

/* The rows from the time in one key to that in another, inclusive; an unset key leaves that end open. Where
 * a calendar `continues` and has none of those times, all its rows. */
fc_status fc_calendar_window(const fc_calendar *calendar, const fc_params *params, const char *from_key,
                             const char *to_key, fc_range *rows);

/* The rising rows that a key lists: times, spans written FROM..TO, first, last or all. Where a calendar `continues`,
 * those that it has, or else its last. */
fc_status fc_calendar_select(fc_pool *pool, const fc_calendar *calendar, const fc_params *params,
                             const char *key, fc_index *count, fc_index **rows);

/* The stamps from the time in one key to that in another, inclusive; an unset key leaves that end open. */
fc_status fc_stamp_window(const fc_params *params, const char *from_key, const char *to_key,
                          fc_stamp window[2]);

/* Some rows as the axis `path`, with all that it takes to continue them; and back. */
void fc_calendar_save(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                      fc_range span);
fc_status fc_calendar_load(const fc_input *in, const char *path, fc_calendar *calendar);

#endif
