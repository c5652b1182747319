/* Times in files, by the CF conventions. */
#include "series/calendar.h"
#include "series/cf_time.h"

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

fc_status fc_read_dates(const fc_input *in, const char *path, fc_range part, fc_stamp *stamps)
{
    return fc_cf_dates(in, path, FC_CF_STRICT, part, stamps);
}

fc_status fc_read_stamps(const fc_input *in, const char *path, bool *dated, fc_index *count, fc_stamp **stamps)
{
    return fc_cf_times(in, path, FC_CF_STRICT, dated, count, stamps);
}
