#include "analysis/wells/private.h"
#include "base/log.h"
#include "linalg/dense.h"
#include "models/tfn/fit.h"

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

/* Own well k, up to its fit. */
static void prepare(fc_pool *pool, const fc_wells *wells, fc_index k, fc_well_case *c)
{
    const fc_record *record = &wells->records.records[k];
    *c = (fc_well_case){wells, record, .covered = fc_range_all(record->count)};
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
    if (wells->stored)
        return;
    const fc_index fewest = fc_tfn_fewest_heads(&wells->settings);
    bool varies = fewest == 1 || c->well.simulated || !isnan(wells->settings.given[FC_TFN_VARIANCE]);
    for (fc_index i = 1; i < c->fitted.count; i++)
        varies |= c->fitted.heads[i] != c->fitted.heads[0];
    c->supply.trouble = c->fitted.count < fewest ? FC_TFN_FEW_HEADS : varies ? FC_TFN_FINE : FC_TFN_CONSTANT;
}

static void write_well(fc_pool *pool, const fc_well_case *c, const fc_tally *tallies, fc_ledger *ledger)
{
    fc_well_note_input(pool, c, ledger);
    fc_well_write_model(pool, c, ledger);
    fc_well_write_checks(pool, c, ledger);
    fc_well_write_series(pool, c, tallies, ledger);
}

fc_status fc_wells_run(fc_pool *pool, const fc_wells *wells, fc_output *out, double *fitting)
{
    const fc_context *ctx = pool->ctx;
    const fc_range own = wells->records.own;
    fc_ledger ledger = {pool, out, &wells->records, -1, FC_OK, {.pool = pool}};
    fc_tally tallies[FC_SCORE_KINDS];
    for (int k = 0; k < FC_SCORE_KINDS; k++)
        tallies[k] = fc_tally_create(pool, wells->records.sites.count, k != FC_SCORE_PERSISTENCE);
    FC_TRY(fc_ragged_write(&wells->records, out, pool, false));
    fc_wells_declare_axes(pool, wells, out);
    write_well(pool, &(fc_well_case){wells}, tallies, &ledger);
    *fitting = 0;
    fc_blas_alone();
    for (fc_index k = 0; k < own.count && ledger.status == FC_OK; k++) {
        FC_POOL(scratch, ctx);
        const double start = fc_clock();
        fc_well_case c;
        ledger.site = own.first + k;
        prepare(scratch, wells, k, &c);
        if (c.supply.trouble == FC_TFN_FINE && wells->stored)
            ledger.status = fc_well_load(scratch, ledger.site, &c);
        else if (c.supply.trouble == FC_TFN_FINE && !fc_tfn_fit_well(scratch, &c.well, c.fitted, &c.fit))
            c.supply.trouble = FC_TFN_OVERFLOW;
        c.has_model = c.supply.trouble == FC_TFN_FINE && ledger.status == FC_OK;
        *fitting += fc_clock() - start;
        write_well(scratch, &c, tallies, &ledger);
        fc_progress(ctx, "well %lld of %lld%s", (long long)k + 1, (long long)own.count,
                    ctx->size > 1 ? " on the first rank" : "");
    }
    FC_TRY(fc_ledger_close(&ledger));
    *fitting = fc_max_one(ctx, *fitting);
    FC_TRY(fc_wells_report_input(wells, &ledger));
    for (int k = 0; k < FC_SCORE_KINDS; k++)
        fc_tally_finish(ctx, &tallies[k]);
    fc_wells_write_totals(wells, &ledger);
    fc_wells_summarise(wells, &ledger, tallies);
    return FC_OK;
}

fc_status fc_wells_check(fc_pool *pool, const fc_wells *wells)
{
    fc_ledger ledger = {pool, NULL, &wells->records, -1, FC_OK, {.pool = pool}};
    fc_well_note_input(pool, &(fc_well_case){wells}, &ledger);
    for (fc_index k = 0; k < wells->records.own.count; k++) {
        FC_POOL(scratch, pool->ctx);
        fc_well_case c;
        ledger.site = wells->records.own.first + k;
        prepare(scratch, wells, k, &c);
        fc_well_note_input(scratch, &c, &ledger);
    }
    FC_TRY(fc_ledger_close(&ledger));
    return fc_wells_report_input(wells, &ledger);
}
