#include "readers/bins.h"
#include "base/names.h"
#include <gsl/gsl_statistics_double.h>

/* 1970-01-05. */
static const fc_stamp MONDAY = 4 * (fc_stamp)FC_DAY;

fc_status fc_bins_configure(const fc_params *params, fc_bins *bins)
{
    FC_POOL(scratch, params->pool->ctx);
    const char *step = fc_params_text(params, "data.step");
    fc_calendar calendar;
    *bins = (fc_bins){(fc_bin_rule)fc_params_choice(params, "data.resample")};
    if (bins->rule == FC_BIN_NONE)
        return FC_OK;
    if (fc_word_index("auto|rows", step) >= 0 ||
        fc_calendar_find_step(scratch, true, 1, &MONDAY, step, &calendar) != FC_OK)
        return FC_REJECT(params, "data.resample", "needs a data.step such as 6 hours, 7 days or 1 month");
    bins->step = calendar.step;
    bins->monthly = calendar.monthly;
    return FC_OK;
}

static bool holds_days(const fc_bins *bins)
{
    return bins->monthly || bins->step % FC_DAY == 0;
}

/* The first second of bin 0, unless they are months. */
static fc_stamp origin_of(const fc_bins *bins)
{
    return MONDAY + !holds_days(bins);
}

static fc_index bin_number(const fc_bins *bins, fc_stamp time)
{
    const fc_index ticks = bins->monthly ? fc_month_number(time) : time - origin_of(bins);
    return ticks / bins->step - (ticks % bins->step < 0);
}

static fc_stamp start_of(const fc_bins *bins, fc_index number)
{
    const fc_index ticks = number * bins->step;
    return bins->monthly ? fc_stamp_of((fc_date){1970, 1 + (int)ticks, 1}) : origin_of(bins) + ticks;
}

fc_range fc_bin_span(const fc_bins *bins, fc_stamp time)
{
    const fc_index number = bin_number(bins, time);
    const fc_stamp first = start_of(bins, number);
    return (fc_range){first, start_of(bins, number + 1) - first};
}

fc_stamp fc_bin_stamp(const fc_bins *bins, fc_stamp time)
{
    return fc_range_end(fc_bin_span(bins, time)) - (holds_days(bins) ? FC_DAY : 1);
}

double fc_sum_up(fc_bin_rule rule, fc_index count, double *values)
{
    if (rule == FC_BIN_FIRST || rule == FC_BIN_LAST)
        return values[rule == FC_BIN_LAST ? count - 1 : 0];
    if (rule == FC_BIN_MEDIAN)
        return gsl_stats_median(values, 1, (size_t)count);
    double sum = 0;
    for (fc_index i = 0; i < count; i++)
        sum += values[i];
    return rule == FC_BIN_SUM ? sum : sum / (double)count;
}
