#include "series/dates.h"
#include "base/names.h"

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

fc_index fc_month_number(fc_stamp stamp)
{
    const fc_date date = fc_date_of(stamp);
    return 12 * (fc_index)(date.year - 1970) + date.month - 1;
}

/* Months and days may run over, as for the much slower timegm. Years start in March here, so that a leap day
 * is their last. */
fc_stamp fc_stamp_of(fc_date date)
{
    const fc_stamp cycles = 10000000, days_a_cycle = 146097,
                   epoch = 719468; /* enough cycles of 400 years to stay positive */
    const fc_stamp months = 12 * (date.year + 400 * cycles) + date.month - 3, year = months / 12;
    const fc_stamp days =
        365 * year + year / 4 - year / 100 + year / 400 + (153 * (months % 12) + 2) / 5 + date.day - 1;
    return (days - cycles * days_a_cycle - epoch) * FC_DAY + date.second;
}

int fc_days_in_month(int year, int month)
{
    return (int)((fc_stamp_of((fc_date){year, month + 1, 1, 0}) - fc_stamp_of((fc_date){year, month, 1, 0})) /
                 FC_DAY);
}

static bool parse_date(const char *text, fc_stamp *first, fc_stamp *last)
{
    fc_spelling spelling;
    if (!fc_spelling_read(text, 0, &spelling) || fc_spelling_differs(&spelling, FC_DMY, FC_MDY))
        return false;
    fc_spelling_span(&spelling, __builtin_ctz(spelling.orders), first, last);
    return true;
}

static bool parse_whole_number(const char *text, fc_stamp *value)
{
    const char *digits = text + (*text == '-');
    const size_t count = strspn(digits, DIGITS);
    const char *rest = digits + count;
    if (*rest == '.')
        rest += 1 + strspn(rest + 1, "0");
    *value = strtoll(text, NULL, 10);
    return count > 0 && count <= 15 && !*rest;
}

bool fc_looks_dated(const char *text)
{
    fc_stamp number, first, last;
    if (strchr(text, '.') || !parse_whole_number(text, &number))
        return !parse_whole_number(text, &number);
    const size_t length = strlen(text);
    fc_stamp year = length >= 6 && length <= 14 && length % 2 == 0 ? number : 0;
    while (year > 9999)
        year /= 10;
    const fc_stamp earliest = length > 8 ? 1900 : 1600; /* seconds since 1970 have ten digits too */
    return year >= earliest && year <= 2300 && parse_date(text, &first, &last);
}

bool fc_parse_time(const char *text, bool dated, fc_stamp *first, fc_stamp *last)
{
    if (dated)
        return parse_date(text, first, last);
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
