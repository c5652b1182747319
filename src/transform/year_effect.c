/* The year effect (Huang & Cressie 1996, equation 2.2): the mean over all sites and times of a year of what the
 * other steps leave. */
#include "transform/private.h"
#include <gsl/gsl_statistics_double.h>

fc_index fc_year_effects_find(const fc_year_effects *years, fc_index year)
{
    fc_index at = years->count - 1;
    while (at >= 0 && years->year[at] != (double)year)
        at--;
    return at;
}

void fc_year_effect_at(const fc_year_effects *years, const fc_calendar *calendar, fc_index t,
                       fc_time_terms *terms)
{
    const fc_index year = fc_calendar_year_of(calendar, t), at = fc_year_effects_find(years, year);
    const bool future = at < 0 && years->count > 1 && year > fc_calendar_year_of(calendar, calendar->count - 1);
    terms->year_effect = at < 0 ? 0 : years->effect[at];
    terms->year_variance = 0;
    if (future)
        terms->year_variance = gsl_stats_variance(years->effect, 1, (size_t)years->count);
}

void fc_year_effects_write(const fc_year_effects *years, fc_output *out, fc_pool *pool, const char *group)
{
    fc_output_axis(out, fc_format(pool, "%s/year", group), years->count, years->year);
    fc_output_array(out, fc_format(pool, "%s/year_effect", group), "year", years->effect,
                    "taken off all values of the year, or of the season that opens in it");
}

fc_status fc_year_effects_load(const fc_input *in, const char *group, fc_year_effects *years)
{
    fc_variable axis;
    FC_TRY(fc_input_describe(in, fc_format(in->pool, "%s/year", group), &axis));
    years->count = axis.size;
    FC_TRY(fc_input_array(in, axis.path, axis.size, &years->year));
    return fc_input_array(in, fc_format(in->pool, "%s/year_effect", group), axis.size, &years->effect);
}
