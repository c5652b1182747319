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

fc_status fc_well_find_model(fc_pool *pool, fc_well_case *c)
{
    if (c->supply.trouble != FC_TFN_FINE)
        return FC_OK;
    if (!c->wells->stored) {
        c->has_model = fc_tfn_fit_well(pool, &c->well, c->fitted, &c->fit);
        c->supply.trouble = c->has_model ? FC_TFN_FINE : FC_TFN_OVERFLOW;
        return FC_OK;
    }
    fc_tfn_fit fit;
    double millimetres;
    FC_TRY(fc_stored_wells_fit(pool, c->wells->stored, c->site, &fit, &millimetres));
    fc_well_take_model(c, &fit, millimetres);
    return FC_OK;
}
