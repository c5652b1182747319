#include "../support.h"
#include "io/text.h"
#include "readers/cf_units.h"
#include "readers/date_text.h"
#include "series/calendar.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static fc_stamp stamp(const char *text)
{
    fc_stamp first = 0, last;
    EXPECT(fc_looks_dated(text) && fc_parse_time(text, true, &first, &last));
    return first;
}

static void spellings(fc_pool *pool)
{
    (void)pool;
    const char *const same[] = {"2000-03-01",
                                "2000/3/1",
                                "20000301",
                                "2000-03",
                                "2000-03-01T00:00:00.000Z",
                                "2000-03-01 01:30+01:30",
                                "2000-02-29 19:00 -0500",
                                "2000-02-29T24:00"};
    const char *const wrong[] = {"1900-02-29",       "2000-13-01", "01/02/2000", "2000-03-01x",
                                 "2000-03-01 25:00", "1990.5",     "",           "2000-03-01 12:00:00.5"};
    fc_stamp first, last;
    for (fc_index i = 0; i < FC_COUNT(same); i++)
        EXPECT(stamp(same[i]) == 951868800);
    for (fc_index i = 0; i < FC_COUNT(wrong); i++)
        EXPECT(!fc_parse_time(wrong[i], true, &first, &last));
    EXPECT(fc_parse_time("1999", true, &first, &last) && last + 1 == stamp("2000-01-01"));
    EXPECT(!fc_looks_dated("17") && !fc_looks_dated("1990") && !fc_looks_dated("-3.0"));
}

static void usual_spellings(fc_pool *pool)
{
    (void)pool;
    const char *const days[] = {"31.01.2005",  "31/1/2005",        "01/31/2005",      "31-Jan-2005",
                                "31JAN2005",   "January 31, 2005", "Jan. 31st, 2005", "31. Januar 2005",
                                "2005-Jan-31", "2005.01.31",       "2005-031",        "Mon, 31 Jan 2005"},
                      *const months[] = {"Jan 2005", "2005 January", "01/2005", "1.2005", "Jan-2005", "200501"},
                      *const evenings[] = {"1/31/2005 6:30 PM",    "31.01.2005 18:30:00",
                                           "20050131T183000Z",     "20050131183000",
                                           "2005-01-31 19:30 CET", "Jan 31, 2005 10:30:00 AM GMT-08:00",
                                           "2005-01-31 1830"},
                      *const wrong[] = {"01.02.2005",
                                        "31/01/05",
                                        "31/31/2005",
                                        "Jan 31",
                                        "2005-366",
                                        "2005-01-31 13:00 PM",
                                        "2005-01-31 06:00 CST",
                                        "Jan Feb 2005",
                                        "2005-01-",
                                        "2005-01 06:00",
                                        "31-01-20055"};
    fc_stamp first, last;
    for (fc_index i = 0; i < FC_COUNT(days); i++)
        EXPECT(fc_parse_time(days[i], true, &first, &last) && first == stamp("2005-01-31") &&
               last + 1 == stamp("2005-02-01"));
    for (fc_index i = 0; i < FC_COUNT(months); i++)
        EXPECT(fc_parse_time(months[i], true, &first, &last) && first == stamp("2005-01-01") &&
               last + 1 == stamp("2005-02-01"));
    for (fc_index i = 0; i < FC_COUNT(evenings); i++)
        EXPECT(stamp(evenings[i]) == stamp("2005-01-31T18:30"));
    for (fc_index i = 0; i < FC_COUNT(wrong); i++)
        EXPECT(!fc_parse_time(wrong[i], true, &first, &last));
    EXPECT(stamp("2005-01-31 12:00 AM") == stamp("2005-01-31") &&
           stamp("2005-01-31 12:00 pm") == stamp("2005-01-31 12:00"));
    EXPECT(stamp("02/02/2005") == stamp("2005-02-02"));

    fc_date_text s;
    EXPECT(fc_date_text_read("01/02/49", 1950, &s) && s.orders == 3 && s.dates[FC_DMY].month == 2 &&
           s.dates[FC_MDY].month == 1 && s.dates[FC_DMY].year == 2049);
    EXPECT(fc_date_text_read("50-02-01", 1950, &s) && s.orders == 1 << FC_YMD && s.dates[FC_YMD].year == 1950);
    fc_cf_units units = {FC_PROLEPTIC};
    EXPECT(!fc_cf_parse_units("hours since 1-1-1 00:00:0.0", &units) &&
           fc_cf_seconds(&units, 24) == (double)stamp("0001-01-02"));
}

static void printing_and_parsing_agree(fc_pool *pool)
{
    for (fc_index i = 0; i < 2000; i++) {
        const fc_stamp drawn = llround((fc_random_uniform((fc_stream){1}, i, 0) - 0.5) * 2e10) /
                               (i % 2 ? FC_DAY : 1) * (i % 2 ? FC_DAY : 1);
        EXPECT(stamp(fc_format_time(pool, drawn, true, false)) == drawn);
    }
}

/* Three dates; the step, the number of rows, and the date after the last. */
static void check_calendar(fc_pool *pool, const char *const dates[3], const char *step, fc_index count,
                           const char *next)
{
    const fc_stamp stamps[] = {stamp(dates[0]), stamp(dates[1]), stamp(dates[2])};
    fc_calendar calendar;
    fc_index rows[3], culprit;
    if (fc_calendar_build(pool, true, 3, stamps, "auto", &calendar, rows, &culprit) != FC_OK) {
        EXPECT(!step && culprit == 2);
        return;
    }
    EXPECT(step && strcmp(fc_calendar_step_text(pool, &calendar), step) == 0 && calendar.count == count);
    EXPECT(next && strcmp(fc_calendar_label(pool, &calendar, count), next) == 0);
}

static void absent_dates_become_rows(fc_pool *pool)
{
    check_calendar(pool, (const char *[]){"2001-02-27", "2001-02-28", "2001-03-04"}, "1 day", 6, "2001-03-05");
    check_calendar(pool, (const char *[]){"2001-10-15", "2001-11-15", "2002-02-15"}, "1 month", 5,
                   "2002-03-15");
    check_calendar(pool, (const char *[]){"2003-11-30", "2003-12-31", "2004-01-31"}, "1 month", 3,
                   "2004-02-29");
    check_calendar(pool, (const char *[]){"2003-01-01", "2004-01-01", "2005-01-01"}, "1 year", 3, "2006-01-01");
    check_calendar(pool, (const char *[]){"2003-01-01 00:00", "2003-01-01 06:00", "2003-01-02"}, "6 hours", 5,
                   "2003-01-02T06:00:00");
    check_calendar(pool, (const char *[]){"2003-01-01", "2003-01-08", "2003-01-16"}, NULL, 0, NULL);
}

static int drawn(int low, int high, fc_index i, fc_index j)
{
    return low + (int)((high - low + 1) * fc_random_uniform((fc_stream){0}, i, j));
}

static void dates_and_numbers_are_those_of_the_c_library(fc_pool *pool)
{
    for (fc_index i = 0; i < 20000; i++) {
        const fc_date date = {drawn(-500, 9999, i, 0), drawn(-14, 27, i, 1), drawn(-40, 400, i, 2),
                              drawn(0, 86399, i, 3)};
        struct tm parts = {.tm_year = date.year - 1900, .tm_mon = date.month - 1, .tm_mday = date.day};
        EXPECT(fc_stamp_of(date) == timegm(&parts) + date.second);
        const char *word = fc_format(pool, "%.*f", drawn(0, 12, i, 4),
                                     fc_random_normal((fc_stream){0}, i, 5) * pow(10, drawn(-3, 9, i, 6)));
        double value;
        EXPECT(fc_parse_number(word, &value) && value == strtod(word, NULL));
    }
    const char *const wrong[] = {"", "-", ".", "-.", "1.2.3", "1-", "--1", "1 "};
    for (fc_index i = 0; i < FC_COUNT(wrong); i++)
        EXPECT(!fc_parse_number(wrong[i], &(double){0}));
}

const fc_test fc_tests[] = {
    {"dates and numbers are those of the C library", dates_and_numbers_are_those_of_the_c_library},
    {"spellings", spellings},
    {"usual spellings", usual_spellings},
    {"printing and parsing agree", printing_and_parsing_agree},
    {"absent dates become rows", absent_dates_become_rows},
    {0}};

/*TEST
  test:
    output_file: output/times.out
TEST*/
