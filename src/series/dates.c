#include "series/dates.h"
#include "base/names.h"
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const char *const DIGITS = "0123456789";

fc_date fc_date_of(fc_stamp stamp)
{
    const time_t seconds = stamp;
    struct tm parts = {0};
    gmtime_r(&seconds, &parts);
    return (fc_date){parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday,
                     (parts.tm_hour * 60 + parts.tm_min) * 60 + parts.tm_sec};
}

fc_stamp fc_stamp_of(fc_date date)
{
    struct tm parts = {.tm_year = date.year - 1900, .tm_mon = date.month - 1, .tm_mday = date.day};
    return timegm(&parts) + date.second;
}

int fc_days_in_month(int year, int month)
{
    return (int)((fc_stamp_of((fc_date){year, month + 1, 1, 0}) - fc_stamp_of((fc_date){year, month, 1, 0})) /
                 FC_DAY);
}

/* Reads from `least` to `most` digits. */
static bool take_digits(const char **text, int least, int most, int *value)
{
    int count = 0;
    for (*value = 0; count < most && isdigit((unsigned char)**text); count++)
        *value = 10 * *value + (*(*text)++ - '0');
    return count >= least;
}

static bool take_any(const char **text, const char *characters)
{
    const bool found = **text && strchr(characters, **text);
    *text += found;
    return found;
}

/* The seconds to subtract for a zone such as Z, UTC, +01:00 or -0500. */
static bool parse_zone(const char *text, int *offset)
{
    int hours = 0, minutes = 0;
    text += strspn(text, " ");
    const int sign = *text == '-' ? -1 : 1;
    *offset = 0;
    if (!*text || fc_word_index("Z|UTC|GMT", text) >= 0)
        return true;
    if (!take_any(&text, "+-") || !take_digits(&text, 1, 2, &hours))
        return false;
    take_any(&text, ":");
    take_digits(&text, 0, 2, &minutes);
    *offset = sign * (hours * 60 + minutes) * 60;
    return !*text && hours <= 14 && minutes < 60;
}

static bool parse_clock(const char *text, int *seconds)
{
    int hour = 0, minute = 0, second = 0, offset = 0;
    if (!take_digits(&text, 1, 2, &hour) || (take_any(&text, ":") && !take_digits(&text, 1, 2, &minute)) ||
        (take_any(&text, ":") && !take_digits(&text, 1, 2, &second)))
        return false;
    if (take_any(&text, "."))
        text += strspn(text, "0");
    *seconds = (hour * 60 + minute) * 60 + second;
    if (minute > 59 || second > 59 || *seconds > FC_DAY || !parse_zone(text, &offset))
        return false;
    *seconds -= offset;
    return true;
}

/* `year_digits` is the fewest that the year may have. */
static bool parse_date(const char *text, int year_digits, fc_stamp *first, fc_stamp *last)
{
    size_t leading = strspn(text, DIGITS);
    char spaced[16];
    if ((leading == 10 || leading == 12) && !text[leading]) { /* with the hour, or the minute too */
        snprintf(spaced, sizeof spaced, "%.8s %.2s:%.2s", text, text + 8, leading == 12 ? text + 10 : "00");
        text = spaced;
        leading = 8;
    }
    const bool compact = leading == 6 || leading == 8;
    fc_date date = {.month = 1, .day = 1};
    if (!take_digits(&text, year_digits, 4, &date.year))
        return false;
    const bool has_month = compact || take_any(&text, "-/.");
    if (has_month && (!take_digits(&text, 1, 2, &date.month) || date.month < 1 || date.month > 12))
        return false;
    const bool has_day = leading == 8 || (has_month && !compact && take_any(&text, "-/."));
    if (has_day && (!take_digits(&text, 1, 2, &date.day) || date.day < 1 ||
                    (date.day > 28 && date.day > fc_days_in_month(date.year, date.month))))
        return false;
    const bool has_clock = has_day && take_any(&text, "T ");
    if (has_clock ? !parse_clock(text + strspn(text, " "), &date.second) : *text != '\0')
        return false;
    *first = fc_stamp_of(date);
    date.month += has_month ? 1 : 12;
    *last = has_clock ? *first : has_day ? *first + FC_DAY - 1 : fc_stamp_of(date) - 1;
    return true;
}

static bool parse_whole_number(const char *text, fc_stamp *value)
{
    const char *digits = text + (*text == '-');
    const size_t count = strspn(digits, DIGITS);
    const char *rest = digits + count;
    if (take_any(&rest, "."))
        rest += strspn(rest, "0");
    *value = strtoll(text, NULL, 10);
    return count > 0 && count <= 15 && !*rest;
}

bool fc_looks_dated(const char *text)
{
    fc_stamp number, first, last;
    if (strchr(text, '.') || !parse_whole_number(text, &number))
        return !parse_whole_number(text, &number);
    const size_t length = strlen(text);
    fc_stamp year = length >= 6 && length <= 12 && length % 2 == 0 ? number : 0;
    while (year > 9999)
        year /= 10;
    const fc_stamp earliest = length > 8 ? 1900 : 1600; /* seconds since 1970 have ten digits too */
    return year >= earliest && year <= 2300 && parse_date(text, 4, &first, &last);
}

bool fc_parse_time(const char *text, bool dated, fc_stamp *first, fc_stamp *last)
{
    if (dated) /* 1990.5 is a decimal year to some and May to others */
        return !(strchr(text, '.') && strlen(text) <= 7) && parse_date(text, 4, first, last);
    const bool ok = parse_whole_number(text, first);
    *last = *first;
    return ok;
}

const char *fc_time_hint(bool dated)
{
    return dated ? "write dates year first, as in 2005-01-31 or 2005-01-31 06:00"
                 : "this record counts time in whole numbers";
}

const char *fc_format_time(fc_pool *pool, fc_stamp stamp, bool dated, bool clock)
{
    if (!dated)
        return fc_format(pool, "%lld", (long long)stamp);
    const fc_date d = fc_date_of(stamp);
    if (!clock && d.second == 0)
        return fc_format(pool, "%04d-%02d-%02d", d.year, d.month, d.day);
    return fc_format(pool, "%04d-%02d-%02dT%02d:%02d:%02d", d.year, d.month, d.day, d.second / 3600,
                     d.second / 60 % 60, d.second % 60);
}
