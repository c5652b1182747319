/* Stamps and dates. A stamp is the seconds since 1970 in UTC or, in a record without dates, a plain whole
 * number. Dates are those of the proleptic Gregorian calendar. */
#ifndef FC_SERIES_DATES_H
#define FC_SERIES_DATES_H

#include "base/memory.h"

typedef int64_t fc_stamp;

enum { FC_DAY = 86400 };

typedef struct {
    int year, month, day, second; /* month and day from 1; the second of the day */
} fc_date;

fc_date fc_date_of(fc_stamp stamp);
fc_stamp fc_stamp_of(fc_date date); /* a month or day out of its range carries over */
int fc_days_in_month(int year, int month);
fc_index fc_month_number(fc_stamp stamp); /* 0 in January 1970 */

/* A stamp as text: ISO 8601 if it is `dated`, with the time of day if that is not midnight or `clock` is
 * set. */
const char *fc_format_time(fc_pool *pool, fc_stamp stamp, bool dated, bool clock);

#endif
