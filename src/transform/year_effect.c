/* The year effect (Huang & Cressie 1996, equation 2.2): the mean over all sites and times of a year of what the other steps
 * leave. */
#include "linalg/dense.h"
#include "transform/transform.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>

static fc_index find(const fc_year_effects *years, fc_index year)
{
    fc_index at = years->count - 1;
    while (at >= 0 && years->year[at] != (double)year)
        at--;
    return at;
}

void fc_year_effect_at(const fc_year_effects *years, const fc_calendar *calendar, fc_index t, fc_moment *moment)
{
    const fc_index year = fc_calendar_year_of(calendar, t), at = find(years, year);
    const bool unseen = at < 0 && years->count > 1 && year > fc_calendar_year_of(calendar, calendar->count - 1);
    moment->year_effect = at < 0 ? 0 : years->effect[at];
    moment->year_variance = unseen ? gsl_stats_variance(years->effect, 1, (size_t)years->count) : 0;
}

fc_index fc_year_effects_add(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                             bool keep)
{
    FC_POOL(scratch, pool->ctx);
    const fc_calendar *calendar = &network->calendar;
    const fc_panel z = fc_transform_apply(scratch, transform, network, times);
    const fc_index first = fc_calendar_year_of(calendar, times.first),
                   span = fc_calendar_year_of(calendar, fc_range_end(times) - 1) + 1 - first,
                   known = transform->years.count;
    double *sums = fc_doubles(scratch, 2 * span);
    for (fc_index t = times.first; t < fc_range_end(times); t++) {
        double *own = sums + 2 * (fc_calendar_year_of(calendar, t) - first);
        for (fc_index i = 0; i < z.columns.count; i++)
            if (!isnan(fc_panel_row(&z, t)[i])) {
                own[0] += fc_panel_row(&z, t)[i];
                own[1]++;
            }
    }
    fc_sum(pool->ctx, 2 * span, sums);
    fc_year_effects more = {known, fc_doubles(pool, known + span), fc_doubles(pool, known + span)};
    fc_copy(known, transform->years.year, more.year);
    fc_copy(known, transform->years.effect, more.effect);
    for (fc_index k = 0; k < span; k++)
        if (sums[2 * k + 1] > 0 && find(&transform->years, first + k) < 0) {
            more.year[more.count] = (double)(first + k);
            more.effect[more.count++] = sums[2 * k] / sums[2 * k + 1];
        }
    if (keep)
        transform->years = more;
    return more.count - known;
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
