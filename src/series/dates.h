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

/* The orders in which a date may give day, month and year. */
enum { FC_DMY, FC_MDY, FC_YMD, FC_DATE_ORDERS };

/* All that a text may mean as a date. One that can be read in only one way means the same in every order. */
typedef struct {
    unsigned orders; /* a bit for each in which it is a date */
    fc_date dates[FC_DATE_ORDERS];
    enum { FC_A_YEAR, FC_A_MONTH, FC_A_DAY, FC_A_SECOND } length;
    int offset; /* seconds ahead of UTC */
} fc_spelling;

/* Reads 2005-01-31, 20050131, 31.01.2005, 1/31/2005, 31-Jan-2005, January 31, 2005, 2005-031, 2005-01, Jan 2005, 2005 and
 * their like, with a time of day such as T06:00+01:00 or 6:00 PM. A year of two digits is among the hundred from `first_year`,
 * or refused if that is 0. */
bool fc_spelling_read(const char *text, int first_year, fc_spelling *spelling);

/* The stamps that it covers in one of its orders. */
void fc_spelling_span(const fc_spelling *spelling, int order, fc_stamp *first, fc_stamp *last);

/* Whether two of its orders give different dates. */
bool fc_spelling_differs(const fc_spelling *spelling, int a, int b);

/* Whether a column of times that starts with this text holds dates and not plain numbers. */
bool fc_looks_dated(const char *text);

/* The stamps from `first` to `last` that a text covers: 1971-12 is a whole month, 1971-12-14 a whole day. False for a date that
 * can be read in two ways. */
bool fc_parse_time(const char *text, bool dated, fc_stamp *first, fc_stamp *last);

/* What to write where fc_parse_time failed. */
const char *fc_time_hint(bool dated);

/* ISO 8601, with the time of day if `clock` is set or it is not midnight. */
const char *fc_format_time(fc_pool *pool, fc_stamp stamp, bool dated, bool clock);

#endif
