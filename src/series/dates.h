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
fc_index fc_month_number(fc_stamp stamp); /* 0 in January 1970 */

/* ISO 8601, with the time of day if `clock` is set or it is not midnight. */
const char *fc_format_time(fc_pool *pool, fc_stamp stamp, bool dated, bool clock);

#endif
