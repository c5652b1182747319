#include "analysis/wells/private.h"
#include "base/log.h"
#include "linalg/dense.h"

static void write_well(fc_pool *pool, const fc_well_case *c, const fc_tally *tallies, fc_well_writer *writer)
{
    fc_well_note_input(pool, c, writer);
    fc_well_write_model(pool, c, writer);
    fc_well_write_checks(pool, c, writer);
    const fc_tfn_predictor record = fc_well_write_record(pool, c, tallies, writer);
    fc_well_write_series(pool, c, &record, writer);
}

fc_status fc_wells_run(fc_pool *pool, const fc_wells *wells, fc_output *out, double *fitting)
{
    const fc_context *ctx = pool->ctx;
    const fc_range own = wells->records.own;
    fc_well_writer writer = {pool, out, &wells->records, -1, FC_OK, {.pool = pool}};
    fc_tally tallies[FC_SCORE_KINDS];
    for (int k = 0; k < FC_SCORE_KINDS; k++)
        tallies[k] = fc_tally_create(pool, wells->records.sites.count, k != FC_SCORE_PERSISTENCE);
    FC_TRY(fc_ragged_write(&wells->records, out, pool, false));
    fc_wells_declare_axes(pool, wells, out);
    write_well(pool, &(fc_well_case){wells}, tallies, &writer);
    *fitting = 0;
    fc_blas_alone();
    const fc_stage_id stage = fc_stage_next(ctx);
    for (fc_index k = 0; k < own.count && writer.status == FC_OK; k++) {
        FC_POOL(scratch, ctx);
        const double start = fc_clock();
        fc_well_case c;
        writer.site = own.first + k;
        fc_well_prepare(scratch, wells, k, &c);
        writer.status = fc_well_find_model(scratch, stage, &c);
        *fitting += fc_clock() - start;
        write_well(scratch, &c, tallies, &writer);
        fc_progress(ctx, "well %lld of %lld%s", (long long)k + 1, (long long)own.count,
                    ctx->size > 1 ? " on the first rank" : "");
    }
    FC_TRY(fc_well_writer_close(&writer));
    *fitting = fc_max_one(ctx, *fitting);
    fc_wells_remark(wells, &writer);
    FC_TRY(fc_wells_report_troubles(wells, &writer));
    for (int k = 0; k < FC_SCORE_KINDS; k++)
        fc_tally_finish(ctx, &tallies[k]);
    fc_wells_write_totals(wells, &writer);
    fc_wells_summarise(wells, &writer, tallies);
    return FC_OK;
}
