/* Times as text. A stamp is seconds since 1970 in UTC, or, in a record without dates, a plain whole number. */
#ifndef FC_SERIES_DATES_H
#define FC_SERIES_DATES_H

#include "base/memory.h"

typedef int64_t fc_stamp;

enum { FC_DAY = 86400 };

typedef struct {
    int year, month, day, second; /* month and day from 1; the second of the day */
} fc_date;

fc_date fc_date_of(fc_stamp stamp);
fc_stamp fc_stamp_of(fc_date date); /* a month outside 1..12 carries into the year */
int fc_days_in_month(int year, int month);

/* Whether a column of times that starts with this text holds dates and not plain numbers. */
bool fc_looks_dated(const char *text);

/* The stamps from `first` to `last` that a text covers: 1971-12 is a whole month, 1971-12-14 a whole day.
 * Dates have the year first, as in 2005-01-31, 2005/1/31, 20050131, 2005-01 and 2005-01-31T06:00+01:00. */
bool fc_parse_time(const char *text, bool dated, fc_stamp *first, fc_stamp *last);

/* What to write where fc_parse_time failed. */
const char *fc_time_hint(bool dated);

/* ISO 8601, with the time of day if `clock` is set or it is not midnight. */
const char *fc_format_time(fc_pool *pool, fc_stamp stamp, bool dated, bool clock);

#endif
