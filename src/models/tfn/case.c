#include "models/tfn/fit.h"
#include "models/tfn/wells.h"
#include <math.h>

static fc_tfn_sample thin(fc_pool *pool, const fc_well_case *c, fc_range range)
{
    double *times = fc_doubles(pool, range.count), *heads = fc_doubles(pool, range.count);
    fc_index count = 0;
    for (fc_index i = range.first; i < fc_range_end(range); i++)
        if (count == 0 || c->times[i] - times[count - 1] >= c->wells->settings.thinning - 1e-7) {
            times[count] = c->times[i];
            heads[count++] = c->record->values[i];
        }
    return (fc_tfn_sample){count, times, heads};
}

void fc_well_prepare(fc_pool *pool, const fc_wells *wells, fc_index k, fc_well_case *c)
{
    const fc_record *record = &wells->records.records[k];
    *c = (fc_well_case){wells, record, wells->records.own.first + k, .covered = fc_range_all(record->count)};
    c->supply = fc_tfn_supply_well(pool, &wells->stresses, k, &c->well);
    if (c->supply.trouble != FC_TFN_FINE)
        return;
    double *times = fc_doubles(pool, record->count);
    for (fc_index i = 0; i < record->count; i++)
        times[i] = fc_tfn_days(&c->well, record->stamps[i]);
    c->times = times;
    for (int i = 0; i <= FC_TFN_INPUTS; i++)
        c->covered = fc_range_overlap(c->covered, fc_record_within(record, c->supply.spans[i]));
    c->fitted = thin(pool, c, fc_range_overlap(c->covered, fc_record_within(record, wells->fit_window)));
    if (wells->has_models)
        return;
    const fc_index fewest = fc_tfn_fewest_heads(&wells->settings);
    bool varies = fewest == 1 || c->well.simulated || !isnan(wells->settings.given[FC_TFN_VARIANCE]);
    for (fc_index i = 1; i < c->fitted.count; i++)
        varies |= c->fitted.heads[i] != c->fitted.heads[0];
    c->supply.trouble = c->fitted.count < fewest ? FC_TFN_FEW_HEADS : varies ? FC_TFN_FINE : FC_TFN_CONSTANT;
}

void fc_well_take_model(fc_well_case *c, const fc_tfn_fit *fit, double millimetres)
{
    c->fit = *fit;
    if (c->supply.trouble != FC_TFN_FINE)
        return;
    if (isnan(fit->values[FC_TFN_BASE]))
        c->supply.trouble = FC_TFN_NOT_STORED;
    else if (fabs(c->well.millimetres - millimetres) > 0)
        c->supply.trouble = FC_TFN_OTHER_UNIT;
    else if (isnan(c->well.millimetres) && (fit->choices[FC_TFN_RECHARGE] || fit->choices[FC_TFN_SNOW]))
        c->supply.trouble = FC_TFN_NO_UNIT;
    c->has_model = c->supply.trouble == FC_TFN_FINE;
}

/* In the journal a fit is these numbers, the values and the free parameters of the parts in use, and the covariance. */
enum {
    HAS_MODEL,
    SIZE,
    ON_BOUND,
    CONVERGED,
    ITERATIONS,
    VALIDATION,
    CHOICES,
    NUMBERS = CHOICES + FC_TFN_CHOICES
};

static int in_use(const fc_well_case *c)
{
    return FC_TFN_COMMON + c->wells->settings.part_count * FC_TFN_SLOTS;
}

static void keep_fit(const fc_context *ctx, fc_stage_id stage, fc_well_case *c)
{
    fc_tfn_fit *fit = &c->fit;
    const fc_index size = c->has_model ? fit->size : 0;
    double numbers[NUMBERS] =
        {c->has_model, (double)size, fit->on_bound, fit->converged, (double)fit->iterations, fit->validation},
           which[FC_TFN_PARAMETERS];
    for (int k = 0; k < FC_TFN_CHOICES; k++)
        numbers[CHOICES + k] = fit->choices[k];
    for (int k = 0; k < size; k++)
        which[k] = fit->free[k];
    fc_journal_keep(
        ctx, stage, 4,
        (fc_piece[]){
            {NUMBERS, numbers}, {in_use(c), fit->values}, {size, which}, {size * size, fit->covariance}});
}

static bool recall_fit(fc_pool *pool, fc_piece kept, fc_well_case *c)
{
    const double *numbers = kept.values;
    const fc_index size = kept.count > NUMBERS ? (fc_index)numbers[SIZE] : 0;
    if (size > in_use(c) || kept.count != NUMBERS + in_use(c) + size * (size + 1))
        return false;
    const double *which = numbers + NUMBERS + in_use(c);
    c->has_model = numbers[HAS_MODEL] != 0;
    c->fit = (fc_tfn_fit){.size = (int)size,
                          .covariance = fc_clone(pool, size * size, which + size),
                          numbers[ON_BOUND] != 0,
                          numbers[CONVERGED] != 0,
                          (fc_index)numbers[ITERATIONS],
                          numbers[VALIDATION]};
    for (int k = 0; k < FC_TFN_CHOICES; k++)
        c->fit.choices[k] = (int)numbers[CHOICES + k];
    for (int k = 0; k < FC_TFN_PARAMETERS; k++) {
        c->fit.free[k] = k < size ? (int)which[k] : 0;
        c->fit.values[k] = k < in_use(c) ? numbers[NUMBERS + k] : NAN;
    }
    return true;
}

fc_status fc_well_find_model(fc_pool *pool, fc_stage_id wells, fc_well_case *c)
{
    if (c->supply.trouble != FC_TFN_FINE)
        return FC_OK;
    if (!c->wells->stored) {
        const fc_context *alone = fc_pool_alone(pool)->ctx;
        const fc_stage_id stage = fc_stage_part(wells, c->site);
        if (!recall_fit(pool, fc_journal_find(alone, stage), c)) {
            c->has_model = fc_tfn_fit_well(pool, &c->well, c->fitted, &c->fit);
            keep_fit(alone, stage, c);
        }
        c->supply.trouble = c->has_model ? FC_TFN_FINE : FC_TFN_OVERFLOW;
        return FC_OK;
    }
    fc_tfn_fit fit;
    double millimetres;
    FC_TRY(fc_stored_wells_fit(pool, c->wells->stored, c->site, &fit, &millimetres));
    fc_well_take_model(c, &fit, millimetres);
    return FC_OK;
}
