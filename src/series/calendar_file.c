/* Times in files, by the CF conventions. */
#include "base/names.h"
#include "series/calendar.h"
#include <math.h>
#include <string.h>

void fc_calendar_write(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                       const char *dimension, fc_range span, const fc_index *rows)
{
    bool whole_days = calendar->dated && (calendar->monthly || calendar->step % FC_DAY == 0);
    for (fc_index t = 0; t < calendar->count; t++)
        whole_days &= calendar->stamps[t] % FC_DAY == 0;
    double *values = fc_doubles(pool, span.count);
    for (fc_index i = 0; i < span.count; i++)
        values[i] =
            (double)fc_calendar_stamp(calendar, rows ? rows[i] : span.first + i) / (whole_days ? FC_DAY : 1);
    if (dimension)
        fc_output_array(out, path, dimension, values, NULL);
    else
        fc_output_axis(out, path, span.count, values);
    fc_output_text(out, path, "long_name", calendar->dated ? "time" : "time step");
    if (calendar->dated)
        fc_label_dates(out, path, whole_days);
}

enum { STEP, MONTHLY, MONTH_END, FIRST_DAY, DAYS, SLOTS, LEAPLESS, TRAITS };
static const char *const TRAIT_NAMES[TRAITS] = {"step",        "monthly",      "month_end", "season_first_day",
                                                "season_days", "season_steps", "leapless"};

void fc_calendar_save(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                      fc_range span)
{
    const fc_season *s = &calendar->season;
    const fc_index traits[TRAITS] = {calendar->step, calendar->monthly, calendar->month_end, s->first_day,
                                     s->days,        s->slots,          s->leapless};
    fc_calendar_write(calendar, out, pool, path, NULL, span, NULL);
    for (int k = 0; k < TRAITS; k++)
        fc_output_count(out, path, TRAIT_NAMES[k], traits[k]);
}

fc_status fc_calendar_load(const fc_input *in, const char *path, fc_calendar *calendar)
{
    fc_index traits[TRAITS];
    fc_stamp *stamps;
    for (int k = 0; k < TRAITS; k++) {
        const double value = fc_input_real(in, path, TRAIT_NAMES[k]);
        if (!(value >= (k == STEP) && value <= 1e15))
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: the %s of %s is missing or not valid", in->path,
                           TRAIT_NAMES[k], path);
        traits[k] = (fc_index)value;
    }
    *calendar = (fc_calendar){.step = traits[STEP],
                              traits[MONTHLY],
                              traits[MONTH_END],
                              {traits[FIRST_DAY], traits[DAYS], traits[SLOTS], traits[LEAPLESS]},
                              true};
    FC_TRY(fc_read_stamps(in, path, &calendar->dated, &calendar->count, &stamps));
    calendar->stamps = stamps;
    return FC_OK;
}

void fc_label_dates(fc_output *out, const char *path, bool whole_days)
{
    fc_output_text(out, path, "standard_name", "time");
    fc_output_text(out, path, "units",
                   whole_days ? "days since 1970-01-01" : "seconds since 1970-01-01 00:00:00");
    fc_output_text(out, path, "calendar", "proleptic_gregorian");
}

static fc_status stamps_from_text(const fc_input *in, const char *path, bool *dated, fc_stamp *stamps)
{
    const char **labels;
    fc_index count;
    FC_TRY(fc_input_labels(in, path, &count, &labels));
    *dated = fc_looks_dated(labels[0]);
    for (fc_index i = 0; i < count; i++) {
        fc_stamp last;
        if (!fc_parse_time(labels[i], *dated, &stamps[i], &last))
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: '%s' in %s is not a time: %s", in->path, labels[i],
                           path, fc_time_hint(*dated));
    }
    return FC_OK;
}

static fc_status read_units(const fc_input *in, const char *path, const char *units, fc_stamp *unit,
                            fc_stamp *origin)
{
    const char *calendar = fc_input_text(in, path, "calendar");
    const int kind = fc_word_index("proleptic_gregorian|standard|gregorian", calendar ? calendar : "standard");
    if (!fc_parse_time_units(units, unit, origin))
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                       "%s: %s has the units '%s'; expected seconds, minutes, hours or days since a date",
                       in->path, path, units);
    if (kind < 0)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                       "%s: %s has the calendar '%s'; only the Gregorian one is read", in->path, path,
                       calendar);
    if (kind > 0 && *origin < fc_stamp_of((fc_date){1582, 10, 15, 0})) { /* the origin is a Julian date */
        const fc_date date = fc_date_of(*origin);
        const fc_stamp century = (date.year - (date.month <= 2)) / 100;
        *origin += (century - century / 4 - 2) * FC_DAY;
    }
    return FC_OK;
}

fc_status fc_read_dates(const fc_input *in, const char *path, fc_range part, fc_stamp *stamps)
{
    FC_POOL(scratch, in->pool->ctx);
    fc_stamp unit, origin;
    double *values = fc_doubles(scratch, part.count);
    FC_TRY(read_units(in, path, fc_input_text(in, path, "units"), &unit, &origin));
    FC_TRY(fc_input_read(in, path, &part.first, &part.count, values));
    for (fc_index i = 0; i < part.count; i++) {
        if (!(fabs(values[i] * (double)unit) < 1e12))
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: entry %lld of %s, %g, is not a time", in->path,
                           (long long)part.first + i, path, values[i]);
        stamps[i] = origin + llround(values[i] * (double)unit);
    }
    return FC_OK;
}

fc_status fc_read_stamps(const fc_input *in, const char *path, bool *dated, fc_index *count, fc_stamp **stamps)
{
    fc_variable variable;
    FC_TRY(fc_input_describe(in, path, &variable));
    if (variable.size == 0)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s holds no times", in->path, path);
    *count = variable.size;
    *stamps = FC_NEW(in->pool, fc_stamp, *count);
    const char *units = fc_input_text(in, path, "units");
    if (variable.is_text || !units || !strstr(units, " since "))
        return stamps_from_text(in, path, dated, *stamps);
    *dated = true;
    return variable.rank == 1
               ? fc_read_dates(in, path, fc_range_all(*count), *stamps)
               : FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s is not a list of times", in->path, path);
}
