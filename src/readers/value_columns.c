#include "readers/value_columns.h"
#include "readers/date_text.h"
#include "readers/sites.h"
#include "series/sites.h"
#include <string.h>
#include <strings.h>

/* Taken only where there is none of the usual ones. */
#define FURTHER_SITE_HEADERS                                                                                   \
    "name|site_name|station_name|well_name|well_id|location_id|site_code|station_code|stations_id|stn|"        \
    "messstelle"

/* R and pandas number the rows in a first column without a name. */
static bool is_index(const fc_csv_row *header, const fc_value_columns *c, fc_index column)
{
    return column == 0 && !*header->header[0] && !fc_time_column_uses(&c->times, 0);
}

static bool is_remark(const fc_csv_row *header, const fc_value_columns *c, fc_index column)
{
    const char *name = header->header[column], *variable = c->times.reading->variable;
    return fc_word_index("remark|remarks|note|notes|comment|comments|flag|flags|quality|status|unit|units",
                         name) >= 0 &&
           !(variable && strcasecmp(variable, name) == 0);
}

/* How many columns are neither times, sites, row numbers nor remarks, and the last of them. */
static fc_index count_others(const fc_csv_row *header, const fc_value_columns *c, fc_index *last)
{
    fc_index count = 0;
    for (fc_index i = 0; i < header->count; i++)
        if (i != c->site && !fc_time_column_uses(&c->times, i) && !is_index(header, c, i) &&
            !is_remark(header, c, i)) {
            *last = i;
            count++;
        }
    return count;
}

static fc_status take_wide(const fc_csv_row *header, bool timed, fc_names *sites, fc_value_columns *c)
{
    fc_index *whole = &c->times.parts[FC_WHOLE];
    const char *name = *whole < 0 ? "" : header->header[*whole];
    if (!timed || strlen(name) == 1 || (!*header->header[0] && fc_word_index("day|month|year|step", name) >= 0))
        *whole = 0; /* the first column has the times; a header such as T names a site */
    c->site = c->value = -1;
    c->fields = FC_NEW(sites->pool, fc_index, header->count);
    for (fc_index i = 0; i < header->count; i++) {
        const fc_index site = sites->count;
        if (fc_time_column_uses(&c->times, i) || is_index(header, c, i))
            continue;
        if (is_remark(header, c, i)) {
            fc_warn_once(header->ctx,
                         "%s:%lld: the column %s is passed over. If it is a site, give it another name",
                         header->path, (long long)header->line, header->header[i]);
            continue;
        }
        if (!*header->header[i])
            return FC_FAIL(header->ctx, FC_BAD_INPUT, "%s:%lld: column %lld has no site name", header->path,
                           (long long)header->line, (long long)i + 1);
        if (fc_names_add(sites, header->header[i]) < site)
            return FC_FAIL(header->ctx, FC_BAD_INPUT, "%s:%lld: site %s has two columns", header->path,
                           (long long)header->line, header->header[i]);
        c->fields[site] = i;
    }
    if (sites->count == 0)
        return FC_FAIL(header->ctx, FC_BAD_INPUT, "%s:%lld: has no column but those of the time", header->path,
                       (long long)header->line);
    return FC_OK;
}

static fc_status take_long(const fc_csv_row *header, bool timed, const char *variable, fc_value_columns *c)
{
    while (c->site < 0 || (c->site + 1 < header->count && fc_time_column_uses(&c->times, c->site)))
        c->site++;
    if (!timed)
        c->times.parts[FC_WHOLE] = c->site == 0;
    const char *name = variable ? variable : "value";
    const fc_index named = fc_csv_quantity(header, name);
    if (count_others(header, c, &c->value) != 1)
        c->value = named;
    c->took_variable = variable && named == c->value;
    if (c->value < 0)
        return FC_FAIL(header->ctx, FC_BAD_INPUT,
                       "%s:%lld: has columns of sites and times, but none called %s. Name the "
                       "column of values in data.variable, or for a stress as file:column",
                       header->path, (long long)header->line, name);
    return FC_OK;
}

static bool is_time(const char *text)
{
    fc_date_text spelling;
    fc_stamp first, last;
    return fc_date_text_read(text, 1950, &spelling) || fc_parse_time(text, false, &first, &last);
}

/* Unless data.form says, the form is long if there is a column of sites and one left for the values. */
static bool is_long_form(const fc_csv_row *header, fc_form form, bool timed, const fc_value_columns *c)
{
    fc_index last;
    if (form != FC_FORM_AUTO)
        return form == FC_FORM_LONG;
    if (c->site < 0)
        return false;
    return timed ? count_others(header, c, &last) > 0 : header->count == 3;
}

fc_status fc_value_columns_find(const fc_csv_row *header, const fc_reading *reading, fc_names *sites,
                                fc_value_columns *c)
{
    *c = (fc_value_columns){.site = fc_csv_column(header, FC_SITE_HEADERS)};
    if (c->site < 0)
        c->site = fc_csv_column(header, FURTHER_SITE_HEADERS);
    const bool timed = fc_time_column_find(header, reading, &c->times);
    if (!timed && is_time(header->header[0]))
        return FC_FAIL(header->ctx, FC_BAD_INPUT,
                       "%s:%lld: starts with data where a header of site names is expected", header->path,
                       (long long)header->line);
    fc_date_text second;
    if (!timed && fc_date_text_read(header->header[1], 0, &second) && second.length >= FC_A_DAY &&
        strpbrk(header->header[1], "-/."))
        return FC_FAIL(header->ctx, FC_BAD_INPUT,
                       "%s:%lld: has the date %s where a header is expected. Times go down the rows, under a "
                       "header such as site,time,value or date,A,B",
                       header->path, (long long)header->line, header->header[1]);
    if (is_long_form(header, reading->form, timed, c))
        return take_long(header, timed, reading->variable, c);
    return take_wide(header, timed, sites, c);
}
