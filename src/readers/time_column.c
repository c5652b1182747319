#include "readers/time_column.h"
#include "base/names.h"
#include "readers/date_text.h"
#include <math.h>
#include <string.h>

static const char *const ORDERS[] = {"dmy", "mdy", "ymd"};

/* 1970-01-01 in a spreadsheet. */
static const double SERIAL_1970 = 25569;

/* Finds the columns of month and day that go with one of years. Beside `dd`, `mm` is the month; without a
 * month, `day` is the day of the year. */
static void find_date_parts(const fc_csv_row *header, fc_index *parts)
{
    const char *months = fc_csv_column(header, "dd") >= 0 ? "month|mm" : "month|mon|mo|monat|maand";
    parts[FC_MONTHS] = fc_csv_column(header, months);
    if (parts[FC_MONTHS] < 0) {
        parts[FC_DAYS_OF_YEAR] = fc_csv_column(header, "doy|yday|jday|day_of_year|day");
        return;
    }
    parts[FC_DAYS] = fc_csv_column(header, "day|dy|dd|tag|dag");
    parts[FC_DAYS_OF_YEAR] = fc_csv_column(header, "doy|yday|jday|day_of_year");
}

/* Finds the columns of hours, minutes and seconds. Each counts only beside the one before. */
static void find_clock_parts(const fc_csv_row *header, fc_index *parts)
{
    parts[FC_CLOCK] = fc_csv_quantity(header, "hour|hr|hh|hhmm|stunde");
    if (parts[FC_CLOCK] >= 0)
        parts[FC_MINUTES] = fc_csv_column(header, "minute|min");
    if (parts[FC_MINUTES] >= 0)
        parts[FC_SECONDS] = fc_csv_column(header, "second|sec");
}

bool fc_time_column_find(const fc_csv_row *header, const fc_reading *reading, fc_time_column *times)
{
    *times = (fc_time_column){reading, .spare = -1, .orders = (1U << FC_DATE_ORDERS) - 1};
    fc_index *p = times->parts;
    for (int k = 0; k < FC_TIME_PARTS; k++)
        p[k] = -1;
    const fc_index stamp = fc_csv_quantity(header, FC_STAMP_HEADERS),
                   date = fc_csv_quantity(header, FC_DATE_HEADERS),
                   clock = fc_csv_quantity(header, FC_CLOCK_HEADERS);
    p[FC_YEARS] = fc_csv_column(header, FC_YEAR_HEADERS);
    const bool years = p[FC_YEARS] >= 0;
    if (years)
        find_date_parts(header, p);
    const bool days = date >= 0 || p[FC_DAYS] >= 0 || p[FC_DAYS_OF_YEAR] >= 0;
    if (days && clock >= 0)
        p[FC_CLOCK] = clock;
    else if (days)
        find_clock_parts(header, p);

    if (stamp >= 0) {
        p[FC_WHOLE] = stamp;
        times->spare = date;
    } else if (days) {
        p[FC_WHOLE] = date;
    } else if (clock >= 0) {
        p[FC_WHOLE] = clock;
    } else if (!years) {
        p[FC_WHOLE] = fc_csv_column(header, "day|month|t|step");
    } else if (p[FC_MONTHS] < 0) {
        p[FC_WHOLE] = p[FC_YEARS];
    }
    return p[FC_WHOLE] >= 0 || years;
}

bool fc_time_column_uses(const fc_time_column *times, fc_index column)
{
    for (int k = 0; k < FC_TIME_PARTS; k++)
        if (times->parts[k] == column)
            return true;
    return column == times->spare;
}

const char *fc_time_column_text(fc_time_column *times, const fc_csv_row *row)
{
    const char *f[FC_TIME_PARTS];
    for (int k = 0; k < FC_TIME_PARTS; k++)
        f[k] = times->parts[k] < 0 ? NULL : row->fields[times->parts[k]];
    const char *clock = f[FC_CLOCK] ? f[FC_CLOCK] : "", *colon = strchr(clock, ':');
    if (f[FC_WHOLE] && (!*clock || strchr(f[FC_WHOLE], ':')))
        return f[FC_WHOLE];
    if (colon && colon - clock > 2) /* the column of clock times has the date too */
        return clock;
    char *out = times->joined;
    if (f[FC_WHOLE])
        out += snprintf(out, 64, "%.40s", f[FC_WHOLE]);
    else if (f[FC_DAYS_OF_YEAR] && !f[FC_DAYS])
        out += snprintf(out, 64, "%.12s-%.*s%.12s", f[FC_YEARS], (int)(3 - strnlen(f[FC_DAYS_OF_YEAR], 3)),
                        "000", f[FC_DAYS_OF_YEAR]);
    else if (f[FC_DAYS])
        out += snprintf(out, 64, "%.12s-%.20s-%.12s", f[FC_YEARS], f[FC_MONTHS], f[FC_DAYS]);
    else
        out += snprintf(out, 64, "%.12s-%.20s", f[FC_YEARS], f[FC_MONTHS]);
    if (!*clock)
        return times->joined;
    out += snprintf(out, 38, " %.36s", clock);
    for (int k = FC_MINUTES; k <= FC_SECONDS && f[k]; k++)
        out += snprintf(out, 14, ":%.12s", f[k]);
    return times->joined;
}

/* Reads a spreadsheet's count of days. Days before March 1900 are refused, since spreadsheets give that year a
 * 29th of February. */
static bool read_serial(const char *text, fc_stamp *stamp)
{
    double days;
    if (!(fc_parse_marked(text, '.', &days) || fc_parse_marked(text, ',', &days)) || days < 61 || days > 150000)
        return false;
    *stamp = llround((days - SERIAL_1970) * FC_DAY);
    return true;
}

/* Decides from the first row whether the times are dates, a spreadsheet's days or a plain count. */
static void detect_kind(fc_time_column *times, const fc_csv_row *row, const char *text)
{
    fc_stamp number, last;
    const bool whole = fc_parse_time(text, false, &number, &last);
    const char *header = times->parts[FC_WHOLE] < 0 ? "" : row->header[times->parts[FC_WHOLE]];
    const bool is_year = whole && number >= 1600 && number <= 2300 && fc_word_index("t|step|day", header) < 0;
    times->serial = times->reading->serial && !is_year && read_serial(text, &last);
    times->dated = times->serial || fc_looks_dated(text) || (is_year && times->reading->needs_dates);
    if (times->dated || number <= 10000 || fc_word_index(FC_DATE_HEADERS "|" FC_STAMP_HEADERS, header) < 0)
        return;
    const char *advice = "If they are dates, write them as in 2005-01-31";
    if (number < 80000)
        advice = "If they are a spreadsheet's days, set data.date_order = serial";
    fc_warn_once(row->ctx, "%s:%lld: times such as %s are taken as a plain count. %s", row->path,
                 (long long)row->line, text, advice);
}

static const char *remedy_for(const fc_time_column *times, const char *text)
{
    fc_date_text spelling;
    fc_stamp stamp;
    if (times->serial)
        return "this record has a spreadsheet's days";
    if (!times->dated)
        return fc_time_hint(false);
    if (fc_date_text_read(text, 1950, &spelling))
        return "its year has two digits. Set data.century to the first year that they may mean, such as 1950";
    if (read_serial(text, &stamp) && strspn(text, "0123456789") == 5)
        return "if it is a spreadsheet's day, set data.date_order = serial";
    return fc_time_hint(true);
}

static fc_status refuse(const fc_time_column *times, const fc_csv_row *row, const char *text)
{
    return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: '%.60s' is not a time: %s", row->path,
                   (long long)row->line, text, remedy_for(times, text));
}

static void quote(fc_quoted_time *example, const fc_csv_row *row, const char *text)
{
    example->line = row->line;
    snprintf(example->text, sizeof example->text, "%.60s", text);
}

/* Keeps only those orders of day, month and year in which this row is a date too. Fails if none is left. */
static fc_status narrow_orders(fc_time_column *times, const fc_csv_row *row, const char *text,
                               const fc_date_text *spelling)
{
    const int given = times->reading->date_order;
    if (given >= 0 && !(spelling->orders >> given & 1))
        return FC_FAIL(row->ctx, FC_BAD_INPUT,
                       "%s:%lld: '%.60s' is not a date in the order of data.date_order = %s", row->path,
                       (long long)row->line, text, ORDERS[given]);
    if (!(times->orders & spelling->orders))
        return FC_FAIL(
            row->ctx, FC_BAD_INPUT,
            "%s:%lld: '%.60s' has day and month in another order than '%s' in line %lld. Correct one of them",
            row->path, (long long)row->line, text, times->deciding.text, (long long)times->deciding.line);
    if (times->orders & ~spelling->orders)
        quote(&times->deciding, row, text);
    times->orders &= given >= 0 ? 1U << given : spelling->orders;
    for (int k = 0; k < FC_DATE_ORDERS; k++)
        if (times->ambiguous[k].line == 0 && fc_date_text_differs(spelling, (k + 1) % 3, (k + 2) % 3))
            quote(&times->ambiguous[k], row, text);
    return FC_OK;
}

fc_status fc_time_column_inspect(fc_time_column *times, const fc_csv_row *row, const char *text)
{
    const bool first = times->inspected++ == 0;
    fc_date_text spelling;
    fc_stamp stamp, last;
    if (first)
        detect_kind(times, row, text);
    if (times->serial && read_serial(text, &stamp))
        return FC_OK;
    if (!times->dated && fc_parse_time(text, false, &stamp, &last))
        return FC_OK;
    if (times->serial || !times->dated || !fc_date_text_read(text, times->reading->first_year, &spelling))
        return refuse(times, row, text);
    if (first) {
        times->second = spelling.dates[0].second;
        times->offset = spelling.offset;
        times->years = spelling.length == FC_A_YEAR;
    }
    if (times->years != (spelling.length == FC_A_YEAR))
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: '%.60s' mixes years alone with fuller dates",
                       row->path, (long long)row->line, text);
    times->clocks_vary |= spelling.dates[0].second != times->second;
    times->offsets_vary |= spelling.offset != times->offset;
    return narrow_orders(times, row, text, &spelling);
}

fc_status fc_time_column_resolve(const fc_context *ctx, const char *path, fc_time_column *times)
{
    for (int k = FC_DATE_ORDERS - 1; k >= 0; k--) {
        const int a = (k + 1) % 3, b = (k + 2) % 3;
        if (times->ambiguous[k].line > 0 && (times->orders >> a & times->orders >> b & 1))
            return FC_FAIL(
                ctx, FC_BAD_INPUT,
                "%s:%lld: '%s' can be read in more than one order of day, month and year, and no other date "
                "tells which. Set data.date_order to dmy, mdy or ymd",
                path, (long long)times->ambiguous[k].line, times->ambiguous[k].text);
    }
    const fc_offsets rule = times->reading->offsets;
    times->local =
        rule == FC_OFFSETS_IGNORE || (rule == FC_OFFSETS_AUTO && times->offsets_vary && !times->clocks_vary);
    times->shifted = !times->local && (times->offset != 0 || times->offsets_vary);
    if (times->local && rule == FC_OFFSETS_AUTO)
        fc_warn_once(ctx,
                     "%s: has one local time of day under changing UTC offsets, so that time is kept and the "
                     "offsets are dropped. data.offsets settles this",
                     path);
    return FC_OK;
}

fc_stamp fc_time_column_stamp(const fc_time_column *times, const char *text, bool at_end)
{
    fc_date_text spelling;
    fc_stamp first = 0, last = 0;
    if (times->serial)
        return read_serial(text, &first) ? first : 0;
    if (!times->dated)
        return fc_parse_time(text, false, &first, &last) ? first : 0;
    fc_date_text_read(text, times->reading->first_year, &spelling);
    if (times->local)
        spelling.offset = 0;
    fc_date_text_span(&spelling, __builtin_ctz(times->orders), &first, &last);
    if (at_end && spelling.length < FC_A_DAY)
        return last + 1 - FC_DAY;
    return first;
}
