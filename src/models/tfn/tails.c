/* The stored heads that an update needs. The simulation runs from the stresses and needs none, but the noise's
 * filter needs the last few of each well. */
#include "models/tfn/network.h"
#include "readers/cf_time.h"
#include <math.h>

static const fc_index FIRST_LENGTH = 16;

/* `entries` are the well's among all heads of the result. Ever more of their last times are read, until they
 * hold the tail. A well without a model keeps its last head. */
static fc_status read_tail(fc_pool *pool, const fc_input *earlier, const fc_tfn_fit *fit, fc_range entries,
                           fc_record *tail)
{
    *tail = (fc_record){0};
    if (entries.count == 0)
        return FC_OK;
    for (fc_index length = FIRST_LENGTH; tail->count == 0; length *= 4) {
        const fc_index count = fc_min(length, entries.count);
        fc_stamp *stamps = FC_NEW(pool, fc_stamp, count);
        FC_TRY(fc_read_dates(earlier, "/time", (fc_range){fc_range_end(entries) - count, count}, stamps));
        fc_index kept = 1;
        if (!isnan(fit->values[FC_TFN_BASE]))
            kept = fc_tfn_tail_length(fit, count, stamps);
        if (kept == 0 && count == entries.count)
            kept = count;
        *tail = (fc_record){kept, stamps + count - kept, fc_doubles(pool, kept)};
    }
    const fc_index first = fc_range_end(entries) - tail->count;
    return fc_input_read(earlier, "/values", &first, &tail->count, tail->values);
}

fc_status fc_tfn_read_tails(fc_pool *pool, const void *settings, const fc_input *earlier, const double *counts,
                            fc_ragged_task *task)
{
    const fc_range own = task->records.own;
    fc_stored_wells *stored;
    FC_TRY(fc_tfn_open_stored(pool, settings, task, "fit.load", &stored));
    fc_index first = 0;
    for (fc_index i = 0; i < own.first; i++)
        first += (fc_index)counts[i];
    for (fc_index k = 0; k < own.count; k++) {
        FC_POOL(scratch, pool->ctx);
        const fc_range entries = {first, (fc_index)counts[own.first + k]};
        fc_tfn_fit fit;
        double millimetres;
        FC_TRY(fc_stored_wells_fit(scratch, stored, own.first + k, &fit, &millimetres));
        FC_TRY(read_tail(pool, earlier, &fit, entries, &task->records.records[k]));
        first += entries.count;
    }
    return FC_OK;
}
