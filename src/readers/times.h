/* Keys whose values are times or periods, and calendars that are stored in results. Nothing here is
 * collective. */
#ifndef FC_READERS_TIMES_H
#define FC_READERS_TIMES_H

#include "io/params.h"
#include "series/calendar.h"

/* Reads a period in steps, which the key gives as a number or as `year`; NaN for `none`. In a seasonal record,
 * a year is the steps of one season. */
fc_status fc_calendar_period(const fc_calendar *calendar, const fc_params *params, const char *key,
                             double *period);

/* The rows from the time in one key to that in another, inclusive. An unset key leaves that end open. An empty
 * window is an error, unless the calendar `continues`; all its rows are then taken. */
fc_status fc_calendar_window(const fc_calendar *calendar, const fc_params *params, const char *from_key,
                             const char *to_key, fc_range *rows);

/* The rows that a key lists, in rising order. Its items are times, spans written FROM..TO, first, last or all.
 * An item without rows is an error, unless the calendar `continues`; if no row is left then, the last is
 * taken. */
fc_status fc_calendar_select(fc_pool *pool, const fc_calendar *calendar, const fc_params *params,
                             const char *key, fc_index *count, fc_index **rows);

/* The stamps from the time in one key to that in another, inclusive; an unset key leaves that end open. */
fc_status fc_stamp_window(const fc_params *params, const char *from_key, const char *to_key,
                          fc_stamp window[2]);

/* Writes some rows as the axis `path`, with the step and season that it takes to continue them. */
void fc_calendar_save(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                      fc_range span);

/* Reads them back, as a calendar that `continues`. */
fc_status fc_calendar_load(const fc_input *in, const char *path, fc_calendar *calendar);

#endif
