/* The times of a CSV file: which columns hold them, and how to read them, which only all rows together can
 * show. Nothing here is collective. */
#ifndef FC_READERS_TIME_COLUMN_H
#define FC_READERS_TIME_COLUMN_H

#include "readers/date_text.h"
#include "readers/reading.h"
#include "series/dates.h"

#define FC_STAMP_HEADERS "datetime|date_time|timestamp|time_stamp|datetime_utc|time_utc|valid_time"
#define FC_DATE_HEADERS "date|dates|datum|fecha|yyyymmdd"
#define FC_CLOCK_HEADERS "time|zeit|uhrzeit|tijd|heure|hora"
#define FC_YEAR_HEADERS "year|yr|yyyy|jahr|jaar"

/* A line with one of these is taken as the header. */
#define FC_TIME_HEADERS FC_STAMP_HEADERS "|" FC_DATE_HEADERS "|" FC_CLOCK_HEADERS "|" FC_YEAR_HEADERS "|month"

/* What a column may hold of a time. FC_WHOLE is a date, perhaps with its time of day, or a plain count. */
enum {
    FC_WHOLE,
    FC_YEARS,
    FC_MONTHS,
    FC_DAYS,
    FC_DAYS_OF_YEAR,
    FC_CLOCK,
    FC_MINUTES,
    FC_SECONDS,
    FC_TIME_PARTS
};

/* A row's time, kept for a message. */
typedef struct {
    fc_index line;
    char text[64];
} fc_quoted_time;

typedef struct {
    const fc_reading *reading;
    fc_index parts[FC_TIME_PARTS]; /* the column of each part, or -1 */
    fc_index spare;                /* an unused column of dates beside one that has the whole time, or -1 */
    char joined[128];              /* the buffer of fc_time_column_text */

    /* What the rows have shown so far. */
    fc_index inspected;
    bool dated, serial, years; /* the times are dates; a spreadsheet's days; years alone */
    unsigned orders;           /* a bit for each order of day, month and year that fits every row */
    fc_quoted_time deciding;   /* the last row that ruled out an order */
    fc_quoted_time ambiguous[FC_DATE_ORDERS]; /* entry k: a row on which the two orders other than k differ */
    int second, offset;                       /* the time of day and the UTC offset of the first row */
    bool clocks_vary, offsets_vary;

    /* Set by fc_time_column_resolve. */
    bool local;   /* offsets are dropped */
    bool shifted; /* offsets are applied, and not all are zero */
} fc_time_column;

/* Finds the columns by their headers. Returns false if there are none; the caller then sets parts[FC_WHOLE]. */
bool fc_time_column_find(const fc_csv_row *header, const fc_reading *reading, fc_time_column *times);

/* Whether a column holds part of the time. */
bool fc_time_column_uses(const fc_time_column *times, fc_index column);

/* The time of a row as one text, which lasts until the next call. */
const char *fc_time_column_text(fc_time_column *times, const fc_csv_row *row);

/* First step, for each row or each distinct time: checks the text, and narrows down how the times can be
 * read. */
fc_status fc_time_column_inspect(fc_time_column *times, const fc_csv_row *row, const char *text);

/* Second step: fails if the order of day and month is still open, and decides what to do with UTC offsets. */
fc_status fc_time_column_resolve(const fc_context *ctx, const char *path, fc_time_column *times);

/* Third step: the stamp of an inspected text. With `at_end`, a month or a year is stamped with its last day. */
fc_stamp fc_time_column_stamp(const fc_time_column *times, const char *text, bool at_end);

#endif
