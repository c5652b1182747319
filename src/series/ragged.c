#include "base/log.h"
#include "linalg/dense.h"
#include "series/source.h"

#include <math.h>

/* Whatever its values, a site costs as much as this many. */
static const double LOAD_OF_A_SITE = 300;

fc_status fc_stamp_window(const fc_params *params, const char *from_key, const char *to_key, fc_stamp window[2])
{
    const char *const keys[] = {from_key, to_key};
    for (int end = 0; end < 2; end++) {
        const char *text = fc_params_text(params, keys[end]);
        fc_stamp span[2] = {-FC_NEVER, FC_NEVER};
        if (text && !fc_parse_time(text, true, &span[0], &span[1]))
            return FC_REJECT(params, keys[end], "is not a time: %s", fc_time_hint(true));
        window[end] = span[end];
    }
    return window[0] <= window[1] ? FC_OK : FC_REJECT(params, to_key, "is before %s", from_key);
}

fc_range fc_record_within(const fc_record *record, const fc_stamp window[2])
{
    return fc_range_among((fc_range){window[0], window[1] - window[0] + 1}, record->count, record->stamps);
}

/* A site goes to the rank in whose share of the load its middle lies. */
static fc_range share_out(const fc_context *ctx, const fc_source *source, const fc_index *columns)
{
    double total = 0, before = 0;
    fc_range own = {0, 0};
    for (fc_index j = 0; j < source->sites.count; j++)
        total += columns[j] < 0 ? 0 : LOAD_OF_A_SITE + (double)source->sizes[j];
    for (fc_index j = 0; j < source->sites.count; j++) {
        if (columns[j] < 0)
            continue;
        const double load = LOAD_OF_A_SITE + (double)source->sizes[j];
        const int rank = (int)((before + load / 2) / total * ctx->size);
        own.first += rank < ctx->rank;
        own.count += rank == ctx->rank;
        before += load;
    }
    return own;
}

void fc_ragged_count(fc_pool *pool, fc_ragged *ragged)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index n = ragged->sites.count;
    double *counts = fc_doubles(scratch, n), first = (double)FC_NEVER, last = -first;
    for (fc_index k = 0; k < ragged->own.count; k++) {
        const fc_record *record = &ragged->records[k];
        counts[ragged->own.first + k] = (double)record->count;
        first = record->count > 0 ? fmin(first, (double)record->stamps[0]) : first;
        last = record->count > 0 ? fmax(last, (double)record->stamps[record->count - 1]) : last;
    }
    fc_sum(ctx, n, counts);
    ragged->starts = FC_NEW(pool, fc_index, n + 1);
    for (fc_index i = 0; i < n; i++)
        ragged->starts[i + 1] = ragged->starts[i] + (fc_index)counts[i];
    ragged->first = -(fc_stamp)fc_max_one(ctx, -first);
    ragged->last = (fc_stamp)fc_max_one(ctx, last);
}

fc_status fc_ragged_options(const fc_params *params, double *scale, fc_stamp window[2])
{
    FC_TRY(fc_source_scale(params, scale));
    FC_TRY(fc_params_refuse(params, "data.season", "records with a regular step"));
    FC_TRY(fc_params_refuse(params, "data.resample", "records with a regular step"));
    return fc_stamp_window(params, "data.from", "data.to", window);
}

fc_status fc_ragged_take(fc_pool *pool, const fc_params *params, const fc_source *source, fc_ragged *ragged)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    double scale;
    fc_index *columns = FC_NEW(scratch, fc_index, source->sites.count);
    bool *wanted = FC_NEW(scratch, bool, source->sites.count);
    fc_stamp window[2];
    fc_record *records;
    FC_TRY(fc_ragged_options(params, &scale, window));
    FC_TRY(fc_agree(ctx, fc_source_choose(pool, params, source, &ragged->sites, columns)));
    ragged->own = share_out(ctx, source, columns);
    for (fc_index j = 0; j < source->sites.count; j++)
        wanted[j] = fc_range_holds(ragged->own, columns[j]);
    FC_TRY(fc_source_records(pool, params, source, wanted, &records));
    fc_source_warn_of_code(ctx, source, records);

    ragged->records = FC_NEW(pool, fc_record, ragged->own.count);
    for (fc_index j = 0; j < source->sites.count; j++) {
        const fc_range kept = fc_record_within(&records[j], window);
        if (kept.count == 0)
            continue;
        fc_record *record = &ragged->records[columns[j] - ragged->own.first];
        *record = (fc_record){kept.count, records[j].stamps + kept.first, records[j].values + kept.first};
        fc_scale(record->count, scale, record->values);
    }
    fc_ragged_count(pool, ragged);
    if (ragged->starts[ragged->sites.count] == 0)
        return FC_FAIL(ctx, FC_BAD_INPUT, "%s: has no values at the chosen sites and times", source->path);
    ragged->units = fc_source_units(params, source);
    return FC_OK;
}

fc_status fc_ragged_read(fc_pool *pool, const fc_params *params, fc_ragged *ragged)
{
    fc_source source;
    FC_TRY(fc_source_of_data(pool, params, true, &source));
    return fc_ragged_take(pool, params, &source, ragged);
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
    fc_output_text(out, "/values", "coordinates",
                   ragged->sites.x ? fc_format(pool, "time %s", fc_sites_coordinates(&ragged->sites)) : "time");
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
