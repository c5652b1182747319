#include "readers/time_column.h"
#include "base/names.h"
#include "readers/spelling.h"
#include <math.h>
#include <string.h>

static const char *const ORDERS[] = {"dmy", "mdy", "ymd"};

/* 1970-01-01 in a spreadsheet. */
static const double SERIAL_1970 = 25569;

bool fc_time_column_find(const fc_csv_row *header, const fc_reading *reading, fc_time_column *times)
{
    *times = (fc_time_column){reading, .orders = (1U << FC_DATE_ORDERS) - 1};
    fc_index *p = times->parts;
    const fc_index stamp = fc_csv_quantity(header, FC_STAMP_HEADERS),
                   date = fc_csv_quantity(header, FC_DATE_HEADERS),
                   clock = fc_csv_quantity(header, FC_CLOCK_HEADERS),
                   hour = fc_csv_quantity(header, "hour|hr|hh|hhmm|stunde");
    p[FC_YEARS] = fc_csv_column(header, FC_YEAR_HEADERS);
    const bool years = p[FC_YEARS] >= 0;
    p[FC_MONTHS] =
        !years
            ? -1
            : fc_csv_column(header, fc_csv_column(header, "dd") >= 0 ? "month|mm" : "month|mon|mo|monat|maand");
    p[FC_DAYS] = p[FC_MONTHS] < 0 ? -1 : fc_csv_column(header, "day|dy|dd|tag|dag");
    p[FC_DAYS_OF_YEAR] = !years ? -1
                                : fc_csv_column(header, p[FC_MONTHS] < 0 ? "doy|yday|jday|day_of_year|day"
                                                                         : "doy|yday|jday|day_of_year");
    const bool days = date >= 0 || p[FC_DAYS] >= 0 || p[FC_DAYS_OF_YEAR] >= 0;
    p[FC_CLOCK] = !days ? -1 : clock >= 0 ? clock : hour;
    p[FC_MINUTES] = p[FC_CLOCK] < 0 || clock >= 0 ? -1 : fc_csv_column(header, "minute|min");
    p[FC_SECONDS] = p[FC_MINUTES] < 0 ? -1 : fc_csv_column(header, "second|sec");
    p[FC_WHOLE] = stamp >= 0 ? stamp : date >= 0 ? date : days ? -1 : clock;
    if (p[FC_WHOLE] < 0 && !years)
        p[FC_WHOLE] = fc_csv_column(header, "day|month|t|step");
    if (p[FC_WHOLE] < 0 && years && p[FC_MONTHS] < 0 && !days)
        p[FC_WHOLE] = p[FC_YEARS];
    times->spare = stamp >= 0 ? date : -1;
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
    if (colon && colon - clock > 2) /* it has its date with it */
        return clock;
    char *out = times->joined;
    if (f[FC_WHOLE])
        out += snprintf(out, 64, "%.40s", f[FC_WHOLE]);
    else if (f[FC_DAYS_OF_YEAR] && !f[FC_DAYS])
        out += snprintf(out, 64, "%.12s-%.*s%.12s", f[FC_YEARS], (int)(3 - strnlen(f[FC_DAYS_OF_YEAR], 3)),
                        "000", f[FC_DAYS_OF_YEAR]);
    else
        out += snprintf(out, 64, "%.12s-%.20s%s%.12s", f[FC_YEARS], f[FC_MONTHS], f[FC_DAYS] ? "-" : "",
                        f[FC_DAYS] ? f[FC_DAYS] : "");
    if (*clock)
        snprintf(out, 64, " %.36s%s%.12s%s%.12s", clock, f[FC_MINUTES] ? ":" : "",
                 f[FC_MINUTES] ? f[FC_MINUTES] : "", f[FC_SECONDS] ? ":" : "",
                 f[FC_SECONDS] ? f[FC_SECONDS] : "");
    return times->joined;
}

static bool read_serial(const char *text, fc_stamp *stamp)
{
    double days;
    if (!(fc_parse_marked(text, '.', &days) || fc_parse_marked(text, ',', &days)) || days < 61 || days > 150000)
        return false; /* spreadsheets have a 29th of February in 1900 */
    *stamp = llround((days - SERIAL_1970) * FC_DAY);
    return true;
}

static void note_kind(fc_time_column *times, const fc_csv_row *row, const char *text)
{
    fc_stamp number, last;
    const bool whole = fc_parse_time(text, false, &number, &last);
    const char *header = times->parts[FC_WHOLE] < 0 ? "" : row->header[times->parts[FC_WHOLE]];
    const bool is_year = whole && number >= 1600 && number <= 2300 && fc_word_index("t|step|day", header) < 0;
    times->serial = times->reading->serial && !is_year && read_serial(text, &last);
    times->dated = times->serial || fc_looks_dated(text) || (is_year && times->reading->needs_dates);
    if (!times->dated && number > 10000 && fc_word_index(FC_DATE_HEADERS "|" FC_STAMP_HEADERS, header) >= 0)
        fc_warn_once(row->ctx, "%s:%lld: times such as %s are taken as a plain count. %s", row->path,
                     (long long)row->line, text,
                     number < 80000 ? "If they are a spreadsheet's days, set data.date_order = serial"
                                    : "If they are dates, write them as in 2005-01-31");
}

static fc_status refuse(const fc_time_column *times, const fc_csv_row *row, const char *text)
{
    fc_spelling spelling;
    fc_stamp stamp;
    const char *remedy =
        times->serial   ? "this record has a spreadsheet's days"
        : !times->dated ? fc_time_hint(false)
        : fc_spelling_read(text, 1950, &spelling)
            ? "its year has two digits. Set data.century to the first year that they may mean, such as 1950"
        : read_serial(text, &stamp) && strspn(text, "0123456789") == 5
            ? "if it is a spreadsheet's day, set data.date_order = serial"
            : fc_time_hint(true);
    return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: '%.60s' is not a time: %s", row->path,
                   (long long)row->line, text, remedy);
}

static void keep(fc_example *example, const fc_csv_row *row, const char *text)
{
    example->line = row->line;
    snprintf(example->text, sizeof example->text, "%.60s", text);
}

static fc_status narrow_orders(fc_time_column *times, const fc_csv_row *row, const char *text,
                               const fc_spelling *spelling)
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
            row->path, (long long)row->line, text, times->proof.text, (long long)times->proof.line);
    if (times->orders & ~spelling->orders)
        keep(&times->proof, row, text);
    times->orders &= given >= 0 ? 1U << given : spelling->orders;
    for (int k = 0; k < FC_DATE_ORDERS; k++)
        if (times->doubts[k].line == 0 && fc_spelling_differs(spelling, (k + 1) % 3, (k + 2) % 3))
            keep(&times->doubts[k], row, text);
    return FC_OK;
}

fc_status fc_time_column_note(fc_time_column *times, const fc_csv_row *row, const char *text)
{
    const bool first = times->noted++ == 0;
    fc_spelling spelling;
    fc_stamp stamp, last;
    if (first)
        note_kind(times, row, text);
    if (times->serial || !times->dated)
        return (times->serial ? read_serial(text, &stamp) : fc_parse_time(text, false, &stamp, &last))
                   ? FC_OK
                   : refuse(times, row, text);
    if (!fc_spelling_read(text, times->reading->first_year, &spelling))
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

fc_status fc_time_column_settle(const fc_context *ctx, const char *path, fc_time_column *times)
{
    for (int k = FC_DATE_ORDERS - 1; k >= 0; k--) {
        const int a = (k + 1) % 3, b = (k + 2) % 3;
        if (times->doubts[k].line > 0 && (times->orders >> a & times->orders >> b & 1))
            return FC_FAIL(
                ctx, FC_BAD_INPUT,
                "%s:%lld: '%s' can be read in more than one order of day, month and year, and no other date "
                "tells which. Set data.date_order to dmy, mdy or ymd",
                path, (long long)times->doubts[k].line, times->doubts[k].text);
    }
    const fc_offsets rule = times->reading->offsets;
    times->local =
        rule == FC_OFFSETS_IGNORE || (rule == FC_OFFSETS_AUTO && times->offsets_vary && !times->clocks_vary);
    times->shifted = !times->local && (times->offset != 0 || times->offsets_vary);
    if (times->local && rule == FC_OFFSETS_AUTO)
        fc_warn_once(ctx,
                     "%s: has one local time of day under changing UTC offsets, so that time is kept and the "
                     "offsets are "
                     "dropped. data.offsets settles this",
                     path);
    return FC_OK;
}

fc_stamp fc_time_column_stamp(const fc_time_column *times, const char *text, bool at_end)
{
    fc_spelling spelling;
    fc_stamp first = 0, last = 0;
    if (times->serial)
        return read_serial(text, &first) ? first : 0;
    if (!times->dated)
        return fc_parse_time(text, false, &first, &last) ? first : 0;
    fc_spelling_read(text, times->reading->first_year, &spelling);
    spelling.offset *= !times->local;
    fc_spelling_span(&spelling, __builtin_ctz(times->orders), &first, &last);
    return at_end && spelling.length < FC_A_DAY ? last + 1 - FC_DAY : first;
}
