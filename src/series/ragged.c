#include "series/ragged.h"
#include "base/log.h"
#include "linalg/dense.h"

#include <math.h>

fc_range fc_record_within(const fc_record *record, const fc_stamp window[2])
{
    return fc_range_among((fc_range){window[0], window[1] - window[0] + 1}, record->count, record->stamps);
}

void fc_ragged_count(fc_pool *pool, fc_ragged *ragged)
{
    assert(ragged->own.first >= 0 && fc_range_end(ragged->own) <= ragged->sites.count);
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index n = ragged->sites.count;
    double *counts = fc_doubles(scratch, n), first = (double)FC_NEVER, last = -first;
    for (fc_index k = 0; k < ragged->own.count; k++) {
        const fc_record *record = &ragged->records[k];
        counts[ragged->own.first + k] = (double)record->count;
        if (record->count > 0) {
            first = fmin(first, (double)record->stamps[0]);
            last = fmax(last, (double)record->stamps[record->count - 1]);
        }
    }
    fc_sum(ctx, n, counts);
    ragged->starts = FC_NEW(pool, fc_index, n + 1);
    for (fc_index i = 0; i < n; i++)
        ragged->starts[i + 1] = ragged->starts[i] + (fc_index)counts[i];
    ragged->first = -(fc_stamp)fc_max_one(ctx, -first);
    ragged->last = (fc_stamp)fc_max_one(ctx, last);
}

static fc_status write_own(const fc_ragged *ragged, fc_output *out, const fc_context *ctx)
{
    for (fc_index k = 0; k < ragged->own.count; k++) {
        FC_POOL(scratch, ctx);
        const fc_record *record = &ragged->records[k];
        const fc_range entries = {ragged->starts[ragged->own.first + k], record->count};
        double *seconds = fc_doubles(scratch, record->count);
        for (fc_index i = 0; i < record->count; i++)
            seconds[i] = (double)record->stamps[i];
        FC_TRY(fc_output_put(out, "/time", entries, seconds));
        FC_TRY(fc_output_put(out, "/values", entries, record->values));
    }
    return FC_OK;
}

fc_status fc_ragged_write(const fc_ragged *ragged, fc_output *out, fc_pool *pool, bool covariates)
{
    const fc_index n = ragged->sites.count;
    double *sizes = fc_doubles(pool, n);
    for (fc_index i = 0; i < n; i++)
        sizes[i] = (double)(ragged->starts[i + 1] - ragged->starts[i]);
    fc_sites_write(&ragged->sites, out, pool, "", "site", covariates);
    fc_output_dimension(out, "/obs", ragged->starts[n]);
    fc_output_integers(out, "/row_size", "site", sizes, "number of values at the site");
    fc_output_text(out, "/row_size", "sample_dimension", "obs");
    FC_TRY(fc_output_define_columns(out, "/time", "obs", "time"));
    fc_label_dates(out, "/time", false);
    FC_TRY(fc_output_define_columns(out, "/values", "obs", "measured value"));
    const char *coordinates = "time";
    if (ragged->sites.x)
        coordinates = fc_format(pool, "time %s", fc_sites_coordinates(&ragged->sites));
    fc_output_text(out, "/values", "coordinates", coordinates);
    if (ragged->units)
        fc_output_text(out, "/values", "units", ragged->units);
    fc_output_text(out, "/", "featureType", "timeSeries");
    return fc_agree(pool->ctx, write_own(ragged, out, pool->ctx));
}

void fc_ragged_describe(const fc_context *ctx, const fc_ragged *ragged)
{
    FC_POOL(scratch, ctx);
    const fc_index n = ragged->sites.count;
    fc_say(ctx, "data        %lld site%s, %lld values at their own times, %s to %s", (long long)n,
           n == 1 ? "" : "s", (long long)ragged->starts[n], fc_format_time(scratch, ragged->first, true, false),
           fc_format_time(scratch, ragged->last, true, false));
}
