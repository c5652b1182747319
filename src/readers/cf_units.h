/* The units of time and the calendars of the CF conventions. A time is a count of seconds in its calendar. In a
 * real calendar that count is a stamp. In a model calendar, whose years all have one length, it starts at year
 * 0. */
#ifndef FC_READERS_CF_UNITS_H
#define FC_READERS_CF_UNITS_H

#include "series/dates.h"

/* The three real calendars come first. The standard one is Julian before 1582-10-15. */
typedef enum { FC_STANDARD, FC_PROLEPTIC, FC_JULIAN, FC_NOLEAP, FC_ALL_LEAP, FC_360_DAY } fc_cf_calendar;

typedef struct {
    fc_cf_calendar calendar;
    double seconds; /* in a unit; 0 if it is months */
    int months;
    fc_date origin;  /* its second is in UTC, so may lie outside the day */
    double fraction; /* of a second, after that */
} fc_cf_units;

/* Returns false for an unknown name. NULL means the standard calendar. */
bool fc_cf_parse_calendar(const char *name, fc_cf_calendar *calendar);

/* In a text like "days since 2000-01-01", what follows "since" or a synonym; NULL if there is none, or no
 * text. */
const char *fc_cf_origin_text(const char *text);

/* Parses such a text into units whose calendar is set already. Returns what is wrong with it, or NULL. */
const char *fc_cf_parse_units(const char *text, fc_cf_units *units);

/* The count of seconds at `value` units after the origin. */
double fc_cf_seconds(const fc_cf_units *units, double value);

/* For a model calendar: the date at a count of seconds, and the days in a month from 1 to 12. */
fc_date fc_cf_date(fc_cf_calendar calendar, fc_stamp seconds);
int fc_cf_month_days(fc_cf_calendar calendar, int month);

#endif
