/* Dates and times as people write them. Nothing here is collective. */
#ifndef FC_READERS_SPELLING_H
#define FC_READERS_SPELLING_H

#include "series/dates.h"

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

#endif
