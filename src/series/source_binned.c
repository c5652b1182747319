/* Another source's readings, summed up by site and bin. */
#include "series/bins.h"
#include "series/source.h"
#include <gsl/gsl_statistics_double.h>

typedef struct {
    fc_source readings;
    const fc_params *params;
    fc_bins bins;
} binned;

/* May reorder the values. */
static double sum_up(fc_bin_rule rule, fc_index count, double *values)
{
    if (rule == FC_BIN_LAST)
        return values[count - 1];
    if (rule == FC_BIN_MEDIAN)
        return gsl_stats_median(values, 1, (size_t)count);
    double sum = 0;
    for (fc_index i = 0; i < count; i++)
        sum += values[i];
    return rule == FC_BIN_SUM ? sum : sum / (double)count;
}

/* The row, or -1, of each bin from the first that has one to the last; `numbers` gets theirs. */
static fc_index *rows_by_bin(fc_pool *pool, const fc_source *source, const fc_index *rows, fc_range *numbers)
{
    const fc_bins *bins = &((const binned *)source->reader)->bins;
    fc_stamp first = FC_NEVER, last = -FC_NEVER;
    for (fc_index i = 0; i < source->count; i++)
        if (rows[i] >= 0) {
            first = fc_min(first, source->stamps[i]);
            last = fc_max(last, source->stamps[i]);
        }
    numbers->first = first <= last ? fc_bin_number(bins, first) : 0;
    numbers->count = first <= last ? fc_bin_number(bins, last) + 1 - numbers->first : 0;
    fc_index *found = FC_NEW(pool, fc_index, numbers->count);
    for (fc_index k = 0; k < numbers->count; k++)
        found[k] = -1;
    for (fc_index i = 0; i < source->count; i++)
        if (rows[i] >= 0)
            found[fc_bin_number(bins, source->stamps[i]) - numbers->first] = rows[i];
    return found;
}

static fc_status fill(const fc_context *ctx, const fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel)
{
    FC_POOL(scratch, ctx);
    const binned *self = source->reader;
    bool *wanted = FC_NEW(scratch, bool, source->sites.count);
    fc_record *records;
    fc_range numbers;
    const fc_index *row_of = rows_by_bin(scratch, source, rows, &numbers);
    for (fc_index j = 0; j < source->sites.count; j++)
        wanted[j] = fc_range_holds(panel->columns, columns[j]);
    FC_TRY(fc_source_records(scratch, self->params, &self->readings, wanted, &records));
    for (fc_index j = 0; j < source->sites.count; j++)
        for (fc_index i = 0, count; i < records[j].count; i += count) {
            const fc_record *r = &records[j];
            const fc_index number = fc_bin_number(&self->bins, r->stamps[i]),
                           row = fc_range_holds(numbers, number) ? row_of[number - numbers.first] : -1;
            count = fc_range_among(fc_bin_span(&self->bins, r->stamps[i]), r->count, r->stamps).count;
            if (row >= 0)
                fc_panel_row(panel, row)[columns[j] - panel->columns.first] =
                    sum_up(self->bins.rule, count, r->values + i);
        }
    return FC_OK;
}

fc_status fc_source_bin(fc_pool *pool, const fc_params *params, fc_source *source)
{
    binned *self = FC_NEW(pool, binned, 1);
    *self = (binned){*source, params};
    FC_TRY(fc_bins_configure(params, &self->bins));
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
    source->reader = self;
    source->fill = fill;
    source->scan = NULL;
    return FC_OK;
}
