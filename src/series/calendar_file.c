/* Times in files, by the CF conventions. */
#include "series/calendar.h"

void fc_calendar_write(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                       const char *dimension, fc_range span, const fc_index *rows)
{
    bool whole_days = calendar->dated && (calendar->monthly || calendar->step % FC_DAY == 0);
    for (fc_index t = 0; t < calendar->count; t++)
        whole_days &= calendar->stamps[t] % FC_DAY == 0;
    double *values = fc_doubles(pool, span.count);
    const double unit = whole_days ? FC_DAY : 1;
    for (fc_index i = 0; i < span.count; i++) {
        const fc_index t = rows ? rows[i] : span.first + i;
        values[i] = (double)fc_calendar_stamp(calendar, t) / unit;
    }
    if (dimension)
        fc_output_array(out, path, dimension, values, NULL);
    else
        fc_output_axis(out, path, span.count, values);
    fc_output_text(out, path, "long_name", calendar->dated ? "time" : "time step");
    if (calendar->dated)
        fc_label_dates(out, path, whole_days);
}

void fc_label_dates(fc_output *out, const char *path, bool whole_days)
{
    fc_output_text(out, path, "standard_name", "time");
    fc_output_text(out, path, "units",
                   whole_days ? "days since 1970-01-01" : "seconds since 1970-01-01 00:00:00");
    fc_output_text(out, path, "calendar", "proleptic_gregorian");
}
