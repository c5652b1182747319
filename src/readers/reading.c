#include "readers/reading.h"
#include "base/names.h"
#include <ctype.h>
#include <math.h>
#include <string.h>

/* As in -999,9, which is one number to some and two to others. */
static bool has_decimal_comma(const char *list)
{
    for (const char *comma = list; (comma = strchr(comma, ',')); comma++) {
        const size_t digits = strspn(comma + 1, "0123456789");
        if (comma > list && isdigit((unsigned char)comma[-1]) && comma[1] == '9' && digits <= 2 &&
            comma[1 + digits] != '.')
            return true;
    }
    return false;
}

static fc_status read_gaps(fc_pool *pool, const fc_params *params, fc_dialect *dialect)
{
    const char *list = fc_params_text(params, "data.missing"), **words = NULL;
    char **items;
    fc_index word_count = 0;
    if (list && has_decimal_comma(list))
        return FC_REJECT(params, "data.missing",
                         "write decimals with a point, and a space after a comma between two codes");
    for (fc_index i = 0, count = fc_split_list(pool, list ? list : "", ",;", &items); i < count; i++) {
        double code;
        if (fc_parse_number(items[i], &code) || fc_parse_marked(items[i], '.', &code))
            FC_APPEND(pool, dialect->codes, dialect->code_count, code);
        else if (isdigit((unsigned char)items[i][strspn(items[i], "+-.")]))
            return FC_REJECT(params, "data.missing", "'%s' is not a number", items[i]);
        else
            FC_APPEND(pool, words, word_count, items[i]);
    }
    dialect->gap_words = word_count > 0 ? fc_join(pool, word_count, words, "|") : NULL;
    return FC_OK;
}

fc_status fc_reading_configure(fc_pool *pool, const fc_params *params, fc_reading *reading)
{
    const char *encoding = fc_params_text(params, "data.encoding");
    const bool serial = fc_word_index("serial", fc_params_text(params, "data.date_order")) == 0;
    *reading = (fc_reading){{fc_word_index("auto", encoding) == 0 ? NULL : encoding,
                             "\0.,"[fc_params_choice(params, "data.decimal")]},
                            .date_order = serial ? -1 : fc_params_choice(params, "data.date_order") - 1,
                            .serial = serial,
                            .first_year = (int)fc_max(0, fc_params_integer(params, "data.century")),
                            .offsets = (fc_offsets)fc_params_choice(params, "data.offsets"),
                            .calendar = (fc_cf_rule)fc_params_choice(params, "data.calendar"),
                            .sites = fc_params_text(params, "data.sites")};
    if (reading->dialect.code_page && !fc_is_code_page(encoding))
        return FC_REJECT(params, "data.encoding",
                         "expected auto, or a name that `iconv -l` lists, such as windows-1250");
    return read_gaps(pool, params, &reading->dialect);
}

void fc_reading_blank(const fc_reading *reading, fc_index count, double *values)
{
    for (fc_index i = 0; reading->dialect.code_count > 0 && i < count; i++)
        values[i] = fc_is_gap_code(&reading->dialect, values[i]) ? NAN : values[i];
}

static bool is_usual_code(double value)
{
    static const double CODES[] = {999,   9999,   99999,   999999, 9999999, 99.9, 999.9, 9999.9,    99999.9,
                                   99.99, 999.99, 9999.99, 32767,  32768,   1e20, 1e30,  9.96921e36};
    const double size = fabs(value);
    for (fc_index k = 0; size > 99 && k < FC_COUNT(CODES); k++)
        if (fabs(size - CODES[k]) <= 6e-8 * CODES[k]) /* perhaps in single precision */
            return true;
    return value == -99;
}

double fc_largest_measured(fc_index count, const double *values)
{
    double largest = 0;
    for (fc_index i = 0; i < count; i++)
        if (fabs(values[i]) > largest && !is_usual_code(values[i]))
            largest = fabs(values[i]);
    return largest;
}

bool fc_seems_gap_code(double value, double largest)
{
    return (value <= -999 || fabs(value) > 2 * largest) && is_usual_code(value);
}
