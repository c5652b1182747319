/* The time axis of a record: a stamp a row, and the step that continues it. Nothing here is collective. */
#ifndef FC_SERIES_CALENDAR_H
#define FC_SERIES_CALENDAR_H

#include "base/comm.h"
#include "io/input.h"
#include "io/output.h"
#include "io/params.h"
#include "series/dates.h"

enum { FC_MAX_TIMES = 100000000 };

typedef struct {
    bool dated;
    fc_index count;
    const fc_stamp *stamps; /* rising */
    fc_index step;          /* in months if `monthly`, else in the stamps' unit */
    bool monthly, month_end;
} fc_calendar;

/* Lays distinct rising stamps on a regular axis, so that absent dates become rows too, and gives each its row.
 * `rule` is the text of data.step. A failure's message names no file, and `culprit` is the stamp at fault, or -1. */
fc_status fc_calendar_build(fc_pool *pool, bool dated, fc_index count, const fc_stamp *stamps, const char *rule,
                            fc_calendar *calendar, fc_index *rows, fc_index *culprit);

/* The stamp of row t, which may lie past the end. */
fc_stamp fc_calendar_stamp(const fc_calendar *calendar, fc_index t);
const char *fc_calendar_label(fc_pool *pool, const fc_calendar *calendar, fc_index t);

/* "1 day", "3 months". */
const char *fc_calendar_step_text(fc_pool *pool, const fc_calendar *calendar);

/* Row t in steps since 1970, which gives seasons the same phase in every record; and a year in steps (NaN
 * without dates). */
double fc_calendar_position(const fc_calendar *calendar, fc_index t);
double fc_calendar_year(const fc_calendar *calendar);

/* The rows from the time in one key to that in another, inclusive; an unset key leaves that end open. */
fc_status fc_calendar_window(const fc_calendar *calendar, const fc_params *params, const char *from_key,
                             const char *to_key, fc_range *rows);

/* The rising rows that a key lists: times, spans written FROM..TO, first, last or all. */
fc_status fc_calendar_select(fc_pool *pool, const fc_calendar *calendar, const fc_params *params,
                             const char *key, fc_index *count, fc_index **rows);

/* Writes rows (`rows` if it is not NULL, else those of `span`) as a CF time variable along `dimension`, or as an
 * axis if that is NULL. */
void fc_calendar_write(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                       const char *dimension, fc_range span, const fc_index *rows);

/* The stamps of a CF time variable, or of one with ISO dates or plain whole numbers. */
fc_status fc_read_stamps(const fc_input *in, const char *path, bool *dated, fc_index *count, fc_stamp **stamps);

#endif
