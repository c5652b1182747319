/* The possible futures of a well's stresses. Each is a copy of the well with other inputs over the forecast. */
#include "linalg/dense.h"
#include "models/tfn/predict.h"
#include "models/tfn/stresses.h"
#include <math.h>

enum { MOST_YEARS = 50 };
static const double YEAR = 365.2425; /* days */

void fc_tfn_hide_future(const fc_tfn_stresses *s, fc_tfn_well *well)
{
    for (int k = 0; k < FC_TFN_STRESSES; k++) {
        const fc_tfn_file *file = &s->settings->files[k];
        if (k < FC_TFN_WEATHER || (file->text && !file->how.starts_at_zero))
            well->inputs[k].known = fc_range_overlap(well->inputs[k].known, fc_range_all(s->leads.first));
    }
}

/* Gives an input a copy of its values, which may then be changed, and returns that. */
static double *own_values(fc_pool *pool, fc_tfn_well *well, int input)
{
    well->inputs[input].values = fc_clone(pool, well->steps->count, well->inputs[input].values);
    return well->inputs[input].values;
}

/* Replaces the weather over the forecast by that of a member of the ensembles, converted as the well's own
 * was. */
static void take_member(fc_pool *pool, const fc_tfn_stresses *s, fc_index member, fc_tfn_well *well)
{
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        if (!s->ensembles[k].chosen)
            continue;
        const fc_resampled *given = &s->ensembles[k].series[s->ensembles[k].chosen[member]];
        const fc_range steps = fc_range_overlap(given->known, s->leads);
        double *values = own_values(pool, well, k);
        for (fc_index j = steps.first; j < fc_range_end(steps); j++)
            if (k == FC_TFN_TEMPERATURE)
                values[j] = given->values[j] + well->conversion[k];
            else
                values[j] = given->values[j] * well->conversion[k];
        if (k == FC_TFN_TEMPERATURE && !s->settings->files[FC_TFN_EVAPORATION].text)
            fc_tfn_derive_evaporation(well, steps, own_values(pool, well, FC_TFN_EVAPORATION));
    }
}

/* The steps of the forecast that lie after an input's record. Pumping has none, since it goes on at its recent
 * mean. */
static fc_range unknown_steps(const fc_tfn_stresses *s, const fc_tfn_well *well, int input)
{
    if (!well->inputs[input].values || s->settings->files[input].how.starts_at_zero)
        return (fc_range){0, 0};
    return fc_range_overlap(s->leads, (fc_range){fc_range_end(well->inputs[input].known), s->steps.count});
}

/* Fills the unknown steps of all inputs with their values a whole number of years before. Member 0 takes the
 * latest year that all of them know, and each further member the year before that. Returns false, and changes
 * nothing, if no step is unknown or there is no such year. */
static bool take_earlier_year(fc_pool *pool, const fc_tfn_stresses *s, fc_index member, fc_tfn_well *well)
{
    fc_index least_shift = 0, most_shift = s->steps.count;
    for (int k = 0; k < FC_TFN_STRESSES; k++) {
        const fc_range unknown = unknown_steps(s, well, k), known = well->inputs[k].known;
        if (unknown.count == 0)
            continue;
        least_shift = fc_max(least_shift, fc_range_end(unknown) - fc_range_end(known));
        most_shift = fc_min(most_shift, unknown.first - known.first);
    }
    const double year = YEAR / fc_tfn_step(well);
    const double fewest_years =
        ceil(((double)least_shift - 0.499) / year); /* shifts are rounded to whole steps */
    const fc_index shift = llround((fewest_years + (double)member) * year);
    if (least_shift == 0 || shift > most_shift)
        return false;
    for (int k = 0; k < FC_TFN_STRESSES; k++) {
        const fc_range unknown = unknown_steps(s, well, k);
        if (unknown.count == 0)
            continue;
        double *values = own_values(pool, well, k);
        fc_copy(unknown.count, values + unknown.first - shift, values + unknown.first);
    }
    return true;
}

/* Without any earlier year to take, the one future is the well's inputs as they are. */
fc_index fc_tfn_simulate_ensemble(fc_pool *pool, const fc_tfn_stresses *s, const fc_tfn_well *well,
                                  const fc_tfn_fit *fit, fc_index count, const double *times, double **heads)
{
    const fc_index most = s->members > 0 ? s->members : MOST_YEARS;
    *heads = fc_doubles(pool, count * most);
    for (fc_index member = 0; member < most; member++) {
        FC_POOL(scratch, pool->ctx);
        fc_tfn_well future = *well;
        if (s->members > 0)
            take_member(scratch, s, member, &future);
        else if (!take_earlier_year(scratch, s, member, &future) && member > 0)
            return member;
        const fc_tfn_prediction simulated = fc_tfn_simulate(scratch, &future, fit, count, times, false);
        fc_copy(count, simulated.mean, *heads + member * count);
    }
    return most;
}
