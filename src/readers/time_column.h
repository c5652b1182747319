/* The times of a table in text: which columns hold them, and what all their rows together show of how to read them. Nothing here is
 * collective. */
#ifndef FC_READERS_TIME_COLUMN_H
#define FC_READERS_TIME_COLUMN_H

#include "readers/reading.h"
#include "readers/spelling.h"
#include "series/dates.h"

#define FC_STAMP_HEADERS "datetime|date_time|timestamp|time_stamp|datetime_utc|time_utc|valid_time"
#define FC_DATE_HEADERS "date|dates|datum|fecha|yyyymmdd"
#define FC_CLOCK_HEADERS "time|zeit|uhrzeit|tijd|heure|hora"
#define FC_YEAR_HEADERS "year|yr|yyyy|jahr|jaar"

/* Those by which a header is known. */
#define FC_TIME_HEADERS FC_STAMP_HEADERS "|" FC_DATE_HEADERS "|" FC_CLOCK_HEADERS "|" FC_YEAR_HEADERS "|month"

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

typedef struct {
    fc_index line;
    char text[64];
} fc_example;

typedef struct {
    const fc_reading *reading;
    fc_index parts[FC_TIME_PARTS]; /* columns, or -1 */
    fc_index spare;                /* a column of dates beside one that has the whole time, or -1 */
    char joined[128];

    fc_index noted;
    bool dated, serial, years;
    unsigned orders;                   /* those that fit every row */
    fc_example proof;                  /* the last row that ruled one out */
    fc_example doubts[FC_DATE_ORDERS]; /* a row on which the other two orders differ */
    int second, offset;                /* of the first row */
    bool clocks_vary, offsets_vary;
    bool local;   /* offsets are dropped */
    bool shifted; /* they are applied, and not all zero */
} fc_time_column;

/* Finds the columns by their headers; false if there are none, and then parts[FC_WHOLE] is for the caller to set. */
bool fc_time_column_find(const fc_csv_row *header, const fc_reading *reading, fc_time_column *times);
bool fc_time_column_uses(const fc_time_column *times, fc_index column);

/* The time of a row as one text, which lasts until the next call. */
const char *fc_time_column_text(fc_time_column *times, const fc_csv_row *row);

/* Note each time, or each distinct one; then settle; and then any of them has its stamp. With `at_end`, a month or year is
 * stamped with its last day. */
fc_status fc_time_column_note(fc_time_column *times, const fc_csv_row *row, const char *text);
fc_status fc_time_column_settle(const fc_context *ctx, const char *path, fc_time_column *times);
fc_stamp fc_time_column_stamp(const fc_time_column *times, const char *text, bool at_end);

#endif
