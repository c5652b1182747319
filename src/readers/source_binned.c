/* A table that is filled from another source's records: summed up by site and bin, or without bins as they are. */
#include "readers/bins.h"
#include "readers/source.h"

typedef struct {
    fc_source readings;
    const fc_params *params;
    fc_bins bins;
} binned;

/* The distinct rising stamps that have a row. */
typedef struct {
    fc_index count;
    fc_stamp *stamps;
    fc_index *rows;
} placed;

static placed place(fc_pool *pool, const fc_source *source, const fc_index *rows)
{
    const fc_index *order = fc_stamp_order(pool, source->count, source->stamps);
    placed p = {0, FC_NEW(pool, fc_stamp, source->count), FC_NEW(pool, fc_index, source->count)};
    for (const fc_index *i = order; i < order + source->count; i++)
        if (rows[*i] >= 0 && (p.count == 0 || p.stamps[p.count - 1] != source->stamps[*i])) {
            p.stamps[p.count] = source->stamps[*i];
            p.rows[p.count++] = rows[*i];
        }
    return p;
}

static void fill_site(const fc_bins *bins, const placed *p, const fc_record *r, fc_index column,
                      fc_panel *panel)
{
    const bool plain = bins->rule == FC_BIN_NONE;
    for (fc_index i = 0, count; i < r->count; i += count) {
        const fc_stamp stamp = plain ? r->stamps[i] : fc_bin_stamp(bins, r->stamps[i]);
        const fc_range at = fc_range_among((fc_range){stamp, 1}, p->count, p->stamps);
        count = plain ? 1 : fc_range_among(fc_bin_span(bins, r->stamps[i]), r->count, r->stamps).count;
        if (at.count > 0)
            fc_panel_row(panel, p->rows[at.first])[column] = fc_sum_up(bins->rule, count, r->values + i);
    }
}

static fc_status fill(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel)
{
    FC_POOL(scratch, ctx);
    const binned *self = source->reader;
    const placed p = place(scratch, source, rows);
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
    const fc_source *readings = &((const binned *)source->reader)->readings;
    return readings->scan(ctx, readings, records);
}

fc_status fc_source_bin(fc_pool *pool, const fc_params *params, fc_source *source)
{
    binned *self = FC_NEW(pool, binned, 1);
    *self = (binned){*source, params};
    FC_TRY(fc_bins_configure(params, &self->bins));
    if (self->bins.rule == FC_BIN_NONE && source->fill && !fc_params_changed(params, "data.duplicates"))
        return FC_OK;
    source->reader = self;
    source->fill = fill;
    source->scan = scan;
    source->vetted = true;
    if (self->bins.rule == FC_BIN_NONE)
        return FC_OK;
    if (!source->dated)
        return FC_REJECT(params, "data.resample", "needs dates, and %s counts its times", source->path);
    fc_stamp *stamps = FC_NEW(pool, fc_stamp, source->count);
    for (fc_index i = 0; i < source->count; i++)
        stamps[i] = fc_bin_stamp(&self->bins, source->stamps[i]);
    source->stamps = stamps;
    source->irregular = false;
    source->binned = true;
    return FC_OK;
}
