#include "series/dates.h"

#include <time.h>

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

/* Does what timegm does, much faster. Years start in March here, so that a leap day is the last day of its
 * year. Whole cycles of 400 years are added, so that all divisions are of positive numbers. */
fc_stamp fc_stamp_of(fc_date date)
{
    const fc_stamp cycles = 10000000, days_a_cycle = 146097, epoch = 719468; /* days from 0000-03-01 to 1970 */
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
