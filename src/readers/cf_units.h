/* CF's units of time, and its calendars. Each calendar has a line of seconds; that of a real one is the stamps'. */
#ifndef FC_READERS_CF_UNITS_H
#define FC_READERS_CF_UNITS_H

#include "series/dates.h"

/* The real ones come first. The standard one is Julian before 1582-10-15. */
typedef enum { FC_STANDARD, FC_PROLEPTIC, FC_JULIAN, FC_NOLEAP, FC_ALL_LEAP, FC_360_DAY } fc_cf_calendar;

typedef struct {
    fc_cf_calendar calendar;
    double seconds; /* in a unit; 0 if it is months */
    int months;
    fc_date origin;  /* its second is in UTC, so may lie outside the day */
    double fraction; /* of a second, after that */
} fc_cf_units;

/* NULL is the standard one. */
bool fc_cf_parse_calendar(const char *name, fc_cf_calendar *calendar);

/* What follows "since" or its like; NULL without that word. */
const char *fc_cf_origin_text(const char *text);

/* Fills in units that have their calendar. Returns what is wrong with the text, or NULL. */
const char *fc_cf_parse_units(const char *text, fc_cf_units *units);

/* The place on the calendar's line of so many units after the origin. */
double fc_cf_seconds(const fc_cf_units *units, double value);

/* For a calendar that is not real: the date at a place on its line, and the days in a month. */
fc_date fc_cf_date(fc_cf_calendar calendar, fc_stamp seconds);
int fc_cf_month_days(fc_cf_calendar calendar, int month);

#endif
