/* A source that fills its table from the records of another: aggregated by site and bin or, without bins, as
 * they are. */
#include "readers/bins.h"
#include "readers/source.h"

typedef struct {
    fc_source readings;
    const fc_params *params;
    fc_bins bins;
} binned_source;

/* The distinct rising stamps that have a row. */
typedef struct {
    fc_index count;
    fc_stamp *stamps;
    fc_index *rows;
} stamp_rows;

static stamp_rows list_stamp_rows(fc_pool *pool, const fc_source *source, const fc_index *rows)
{
    const fc_index *order = fc_stamp_order(pool, source->count, source->stamps);
    stamp_rows p = {0, FC_NEW(pool, fc_stamp, source->count), FC_NEW(pool, fc_index, source->count)};
    for (const fc_index *i = order; i < order + source->count; i++)
        if (rows[*i] >= 0 && (p.count == 0 || p.stamps[p.count - 1] != source->stamps[*i])) {
            p.stamps[p.count] = source->stamps[*i];
            p.rows[p.count++] = rows[*i];
        }
    return p;
}

static void fill_site(const fc_bins *bins, const stamp_rows *p, const fc_record *r, fc_index column,
                      fc_panel *panel)
{
    for (fc_index i = 0, count; i < r->count; i += count) {
        fc_stamp stamp = r->stamps[i];
        count = 1;
        if (bins->rule != FC_BIN_NONE) {
            count = fc_range_among(fc_bin_span(bins, stamp), r->count, r->stamps).count;
            stamp = fc_bin_stamp(bins, stamp);
        }
        const fc_range at = fc_range_among((fc_range){stamp, 1}, p->count, p->stamps);
        if (at.count > 0)
            fc_panel_row(panel, p->rows[at.first])[column] = fc_aggregate(bins->rule, count, r->values + i);
    }
}

static fc_status fill(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel)
{
    FC_POOL(scratch, ctx);
    const binned_source *self = source->reader;
    const stamp_rows p = list_stamp_rows(scratch, source, rows);
    bool *wanted = FC_NEW(scratch, bool, source->sites.count);
    fc_record *records;
    for (fc_index j = 0; j < source->sites.count; j++)
        wanted[j] = fc_range_holds(panel->columns, columns[j]);
    FC_TRY(fc_source_records(scratch, self->params, &self->readings, wanted, &records));
    fc_source_warn_of_code(ctx, &self->readings, records);
    for (fc_index j = 0; j < source->sites.count; j++)
        fill_site(&self->bins, &p, &records[j], columns[j] - panel->columns.first, panel);
    return FC_OK;
}

static fc_status scan(const fc_context *ctx, const fc_source *source, fc_record *records)
{
    const fc_source *readings = &((const binned_source *)source->reader)->readings;
    return readings->scan(ctx, readings, records);
}

fc_status fc_source_bin(fc_pool *pool, const fc_data_settings *data, fc_source *source)
{
    binned_source *self = FC_NEW(pool, binned_source, 1);
    *self = (binned_source){*source, data->params};
    FC_TRY(fc_data_bins(data, &self->bins));
    if (self->bins.rule == FC_BIN_NONE && source->fill && data->duplicates == FC_BIN_NONE)
        return FC_OK;
    source->reader = self;
    source->fill = fill;
    source->scan = scan;
    source->checks_codes = true;
    if (self->bins.rule == FC_BIN_NONE)
        return FC_OK;
    if (!source->dated)
        return FC_REJECT(data->params, "data.resample", "needs dates, and %s counts its times", source->path);
    fc_stamp *stamps = FC_NEW(pool, fc_stamp, source->count);
    for (fc_index i = 0; i < source->count; i++)
        stamps[i] = fc_bin_stamp(&self->bins, source->stamps[i]);
    source->stamps = stamps;
    source->irregular = false;
    source->binned = true;
    return FC_OK;
}
