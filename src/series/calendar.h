/* The time axis of a record: a stamp a row, and the step that continues it. Nothing here is collective. */
#ifndef FC_SERIES_CALENDAR_H
#define FC_SERIES_CALENDAR_H

#include "base/comm.h"
#include "io/input.h"
#include "io/output.h"
#include "io/params.h"
#include "series/dates.h"

enum { FC_MAX_TIMES = 100000000 };

/* The same stretch of every year, which may run over its end. It has no days in a record that goes round the year. */
typedef struct {
    fc_index first_day, days; /* from 0 on the first of January, in a year without a leap day */
    fc_index slots;           /* its steps */
    bool leapless;            /* they fall on the same dates in every year */
} fc_season;

typedef struct {
    bool dated;
    fc_index count;
    const fc_stamp *stamps; /* rising */
    fc_index step;          /* in months if `monthly`, else in the stamps' unit */
    bool monthly, month_end;
    fc_season season; /* outside it there are no rows */
    bool continues;   /* the rows are only the latest of a longer record */
} fc_calendar;

/* Lays distinct rising stamps on a regular axis, so that absent dates become rows too, and gives each its row.
 * `rule` is the text of data.step. A failure's message names no file, and `culprit` is the stamp at fault, or -1. */
fc_status fc_calendar_build(fc_pool *pool, bool dated, fc_index count, const fc_stamp *stamps, const char *rule,
                            fc_calendar *calendar, fc_index *rows, fc_index *culprit);

/* Continues `known` by further distinct rising stamps, and gives each its row: -1 before the known ones, or outside the season.
 * The rows of the known stamps follow these in `rows`. `by_rows` is data.step = rows; failures are as above. */
fc_status fc_calendar_extend(fc_pool *pool, const fc_calendar *known, bool by_rows, fc_index count,
                             const fc_stamp *stamps, fc_calendar *calendar, fc_index *rows, fc_index *culprit);

/* Its steps: a calendar without rows; the steps from stamps[0] to stamps[1], among `count` in all; and a stamp moved. */
fc_status fc_calendar_find_step(fc_pool *pool, bool dated, fc_index count, const fc_stamp *stamps,
                                const char *rule, fc_calendar *calendar);
fc_status fc_calendar_distance(fc_pool *pool, const fc_calendar *calendar, const fc_stamp *stamps,
                               fc_index count, fc_index *steps);
fc_stamp fc_calendar_advance(const fc_calendar *calendar, fc_stamp from, fc_index steps);
fc_stamp fc_months_later(const fc_calendar *calendar, fc_stamp from, fc_index months);

/* The stamp of row t, which may lie past the end. */
fc_stamp fc_calendar_stamp(const fc_calendar *calendar, fc_index t);
const char *fc_calendar_label(fc_pool *pool, const fc_calendar *calendar, fc_index t);

/* "1 day", "3 months", "1 week in 02-25..04-01". */
const char *fc_calendar_step_text(fc_pool *pool, const fc_calendar *calendar);

/* Row t in steps since 1970, which gives seasons the same phase in every record; and a year in steps (NaN
 * without dates). */
double fc_calendar_position(const fc_calendar *calendar, fc_index t);
double fc_calendar_year(const fc_calendar *calendar);

/* Writes rows (`rows` if it is not NULL, else those of `span`) as a CF time variable along `dimension`, or as an
 * axis if that is NULL. */
void fc_calendar_write(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                       const char *dimension, fc_range span, const fc_index *rows);

/* The CF attributes of days or seconds since 1970. */
void fc_label_dates(fc_output *out, const char *path, bool whole_days);

/* ---- Seasons ---- */

/* As in "11-01..04-30". */
bool fc_season_parse(const char *text, fc_season *season);
const char *fc_season_text(fc_pool *pool, const fc_season *season);
bool fc_season_holds(const fc_season *season, fc_stamp stamp);

/* From distinct rising dates; false unless they look like seasons. */
bool fc_season_guess(fc_index count, const fc_stamp *stamps, fc_season *season);

/* As fc_calendar_build, for dates within the season. */
fc_status fc_calendar_build_seasons(fc_pool *pool, const fc_season *season, fc_index count,
                                    const fc_stamp *stamps, const char *rule, fc_calendar *calendar,
                                    fc_index *rows, fc_index *culprit);

/* The second half of that, for a calendar that has its step and season. It stays `leapless` only if the stamps bear that out. */
fc_status fc_calendar_lay_seasons(fc_pool *pool, fc_index count, const fc_stamp *stamps, fc_calendar *calendar,
                                  fc_index *rows, fc_index *culprit);

/* Which step of its season row t is; and a stamp moved on by such steps. */
fc_index fc_calendar_slot(const fc_calendar *calendar, fc_index t);
fc_stamp fc_season_advance(const fc_calendar *calendar, fc_stamp from, fc_index steps);

/* The year of row t, or that in which its season opens; and whether a pause lies between it and the row before. */
fc_index fc_calendar_year_of(const fc_calendar *calendar, fc_index t);
bool fc_calendar_opens_season(const fc_calendar *calendar, fc_index t);

#endif
