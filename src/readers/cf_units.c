#include "readers/cf_units.h"
#include "base/names.h"
#include "readers/scanning.h"
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const struct {
    const char *names; /* each may also end in s */
    double seconds;
    int months;
} UNITS[] = {{"nanosecond|nsec|ns", 1e-9},
             {"microsecond|microsec|usec|us", 1e-6},
             {"millisecond|millisec|msec|ms", 1e-3},
             {"second|sec|s", 1},
             {"minute|min", 60},
             {"hour|hr|h", 3600},
             {"day|d", FC_DAY},
             {"week", 7 * FC_DAY},
             {"common_year", 365 * FC_DAY},
             {"month|mon", 0, 1},
             {"year|yr", 0, 12}};

bool fc_cf_parse_calendar(const char *name, fc_cf_calendar *calendar)
{
    const char *const names[] = {"|standard|gregorian",        "proleptic_gregorian",  "julian",
                                 "noleap|no_leap|365_day|365", "all_leap|366_day|366", "360_day|360"};
    for (*calendar = FC_STANDARD; *calendar < FC_COUNT(names); ++*calendar)
        if (fc_word_index(names[*calendar], name ? name : "") >= 0)
            return true;
    return false;
}

static fc_index floor_divide(fc_index a, fc_index b)
{
    return a / b - (a % b < 0);
}

int fc_cf_month_days(fc_cf_calendar calendar, int month)
{
    if (calendar == FC_360_DAY)
        return 30;
    const int typical_year = calendar == FC_ALL_LEAP ? 2000 : 2001;
    return fc_days_in_month(typical_year, month);
}

static fc_index year_days(fc_cf_calendar calendar)
{
    if (calendar == FC_360_DAY)
        return 360;
    return calendar == FC_ALL_LEAP ? 366 : 365;
}

/* The count of seconds at a date. A month outside 1..12 carries into the year. */
static fc_stamp seconds_of(fc_cf_calendar calendar, fc_date date)
{
    const int years = (int)floor_divide(date.month - 1, 12);
    date.year += years;
    date.month -= 12 * years;
    if (calendar > FC_JULIAN) {
        fc_index days = date.year * year_days(calendar) + date.day - 1;
        for (int month = 1; month < date.month; month++)
            days += fc_cf_month_days(calendar, month);
        return days * FC_DAY + date.second;
    }
    const bool julian = calendar == FC_JULIAN ||
                        (calendar == FC_STANDARD && (date.year * 100 + date.month) * 100 + date.day < 15821015);
    if (!julian)
        return fc_stamp_of(date);
    const fc_index century = floor_divide(date.year - (date.month <= 2), 100);
    const fc_index days_behind = century - floor_divide(century, 4) - 2;
    return fc_stamp_of(date) + days_behind * FC_DAY;
}

static int days_in(fc_cf_calendar calendar, int year, int month)
{
    const fc_stamp length =
        seconds_of(calendar, (fc_date){year, month + 1, 1}) - seconds_of(calendar, (fc_date){year, month, 1});
    return length < 28L * FC_DAY ? 31 : (int)(length / FC_DAY); /* October 1582 skips days in its middle */
}

fc_date fc_cf_date(fc_cf_calendar calendar, fc_stamp seconds)
{
    assert(calendar > FC_JULIAN);
    const fc_index days = floor_divide(seconds, FC_DAY), year = floor_divide(days, year_days(calendar));
    fc_date date = {(int)year, 1, (int)(days - year * year_days(calendar)) + 1, (int)(seconds - days * FC_DAY)};
    while (date.day > fc_cf_month_days(calendar, date.month))
        date.day -= fc_cf_month_days(calendar, date.month++);
    return date;
}

static double seconds_after_months(const fc_cf_units *units, int months)
{
    fc_date date = units->origin;
    date.month += months;
    date.day = (int)fc_min(date.day, days_in(units->calendar, date.year, date.month));
    return (double)seconds_of(units->calendar, date);
}

/* Months and years are the calendar's, and a fraction is a share of the one in which it falls. */
double fc_cf_seconds(const fc_cf_units *units, double value)
{
    if (units->months == 0)
        return (double)seconds_of(units->calendar, units->origin) + units->fraction + value * units->seconds;
    const int whole = (int)floor(value);
    const double start = seconds_after_months(units, whole * units->months);
    return start + (value - whole) * (seconds_after_months(units, (whole + 1) * units->months) - start);
}

const char *fc_cf_origin_text(const char *text)
{
    char word[8];
    int used = 0;
    if (!text || sscanf(text, "%*s %7s %n", word, &used) != 1 ||
        fc_word_index("since|after|from|ref", word) < 0)
        return NULL;
    return text + used;
}

/* Hours and perhaps minutes, as in 6, 6:30 or 0630. */
static bool take_hours(const char **text, int *seconds)
{
    int hours, minutes;
    const int hour_digits = strspn(*text, "0123456789") == 3 ? 1 : 2;
    const bool found = fc_take_digits(text, hour_digits, &hours);
    fc_take_any(text, ":");
    fc_take_digits(text, 2, &minutes);
    *seconds = (hours * 60 + minutes) * 60;
    return found && hours <= 24 && minutes < 60;
}

/* Reads the origin as UDUNITS does, which allows more than ISO 8601: 1-1-1 0:0:0.0 -6:00. */
static bool parse_origin(const char *text, fc_cf_units *units)
{
    fc_date *date = &units->origin;
    const bool before_christ = fc_take_any(&text, "-"), compact = strspn(text, "0123456789") == 8;
    *date = (fc_date){0, 1, 1, 0};
    if (!fc_take_digits(&text, 4, &date->year) ||
        ((compact || fc_take_any(&text, "-/")) && !fc_take_digits(&text, 2, &date->month)) ||
        ((compact || fc_take_any(&text, "-/")) && !fc_take_digits(&text, 2, &date->day)))
        return false;
    const bool has_year_zero = units->calendar != FC_STANDARD && units->calendar != FC_JULIAN;
    if (before_christ)
        date->year = !has_year_zero - date->year;
    const char *clock = text + strspn(text, " Tt_");
    int seconds = 0, zone = 0;
    if (clock > text && isdigit((unsigned char)*clock)) {
        if (!take_hours(&clock, &date->second))
            return false;
        fc_take_any(&clock, ":");
        fc_take_digits(&clock, 2, &seconds);
        text = clock;
        units->fraction = 0;
        if (*clock == '.') {
            char *end;
            units->fraction = strtod(clock, &end);
            text = end + (end == clock); /* a point without digits is passed over too */
        }
    }
    if (isdigit((unsigned char)*text)) /* the year came last */
        return false;
    text += strspn(text, " ");
    if (strncasecmp(text, "UTC", 3) == 0 || strncasecmp(text, "GMT", 3) == 0)
        text += 3;
    else
        fc_take_any(&text, "Zz");
    text += strspn(text, " ");
    const int sign = *text == '-' ? -1 : 1;
    if ((fc_take_any(&text, "+-") || *text) && !take_hours(&text, &zone))
        return false;
    date->second += seconds - sign * zone;
    return !*text && seconds <= 60 && units->fraction < 1 && zone <= 14 * 3600 && date->month >= 1 &&
           date->month <= 12 && date->day >= 1 &&
           date->day <= days_in(units->calendar, date->year, date->month);
}

const char *fc_cf_parse_units(const char *text, fc_cf_units *units)
{
    char word[16] = "", singular[16];
    const char *origin = fc_cf_origin_text(text);
    sscanf(text, "%15s", word);
    const int length = (int)strlen(word);
    snprintf(singular, sizeof singular, "%.*s",
             length - (length > 0 && tolower((unsigned char)word[length - 1]) == 's'), word);
    fc_index k = 0;
    while (k < FC_COUNT(UNITS) && fc_word_index(UNITS[k].names, word) < 0 &&
           fc_word_index(UNITS[k].names, singular) < 0)
        k++;
    if (k == FC_COUNT(UNITS) || !origin)
        return "expected seconds, minutes, hours, days, weeks, months or years since a date";
    units->seconds = UNITS[k].seconds;
    units->months = UNITS[k].months;
    if (!parse_origin(origin, units))
        return "expected a date of its calendar with the year first, and a zone in hours, as in 1900-01-31 "
               "06:00 +01:00";
    if (*origin != '-' && units->origin.year == 0 &&
        (units->calendar == FC_STANDARD || units->calendar == FC_JULIAN))
        return "its calendar has no year 0. If the proleptic_gregorian one is meant, say so in the attribute "
               "`calendar`";
    return NULL;
}
