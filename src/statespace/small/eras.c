#include "statespace/small/eras.h"
#include <math.h>

/* The record is cut into this many equal bins of time, and an era is a run of whole bins. */
enum { BINS = 64 };

/* Counts for each bin, the same on every rank. */
typedef struct {
    fc_index count, sites; /* the numbers of bins and of sites */
    double *seen;          /* count × sites: the values of each site */
    double *patterns;      /* by bin: the times whose gaps differ from those of the time before */
    double *values;        /* by bin: the values at those times */
} gap_summary;

static gap_summary summarize_gaps(fc_pool *pool, const fc_panel *record)
{
    const fc_index n = record->sites, count = fc_min(BINS, record->times);
    double *sums = fc_doubles(pool, count * (n + 2));
    const gap_summary summary = {count, n, sums, sums + count * n, sums + count * (n + 1)};
    for (fc_index k = 0; k < count; k++) {
        const fc_range own =
            fc_range_overlap(fc_range_part(fc_range_all(record->times), count, k), record->rows);
        for (fc_index t = own.first; t < fc_range_end(own); t++) {
            const double *x = fc_panel_row(record, t);
            bool repeats = t > record->rows.first;
            double values = 0;
            for (fc_index i = 0; i < n; i++) {
                summary.seen[k * n + i] += !isnan(x[i]);
                values += !isnan(x[i]);
                repeats = repeats && !isnan(x[i]) == !isnan(x[i - n]);
            }
            if (!repeats) {
                summary.patterns[k]++;
                summary.values[k] += values;
            }
        }
    }
    fc_sum(pool->ctx, count * (n + 2), sums);
    return summary;
}

/* The times of bins `first` to `end` - 1, in a record of `times` times. */
static fc_range times_of(const gap_summary *summary, fc_index times, fc_index first, fc_index end)
{
    const fc_index start = fc_range_part(fc_range_all(times), summary->count, first).first;
    return (fc_range){start, fc_range_end(fc_range_part(fc_range_all(times), summary->count, end - 1)) - start};
}

/* What a pass over an era of bins `first` to `end` - 1, with `open` sites, costs the busiest rank. The unit is
 * an operation in a large matrix product. All ranks share the era's inverse and its products, but each works
 * alone on its own times. The small matrices of those run at half the rate, and pass through memory several
 * times. */
static double era_cost(const gap_summary *summary, fc_index times, fc_index first, fc_index end, fc_index open,
                       int ranks)
{
    const double n = (double)summary->sites, length = (double)times_of(summary, times, first, end).count;
    double work = 4 * n * n * length;
    for (fc_index k = first; k < end; k++) {
        const double seen = summary->values[k] / fmax(1, summary->patterns[k]),
                     listed = fmin(seen, (double)open - seen);
        work += summary->patterns[k] * listed * listed * (4 * listed + 200);
    }
    return n * n * (6 * n + 200) / ranks + 1e5 * log2(2.0 * ranks) +
           work * fmin(1, (double)times / ranks / length);
}

/* Marks the sites that have a value in a bin as open, and returns how many were not open before. */
static fc_index open_sites(const gap_summary *summary, fc_index bin, bool *open)
{
    fc_index added = 0;
    for (fc_index i = 0; i < summary->sites; i++)
        if (!open[i] && summary->seen[bin * summary->sites + i] > 0) {
            open[i] = true;
            added++;
        }
    return added;
}

/* Dynamic programming from the last bin back: least[k] is the cost of the best eras from bin k on, and ends[k]
 * is the end of the first of them. They are used only if they save a fifth of the cost of a single era. */
fc_index fc_eras_of(fc_pool *pool, const fc_panel *record, fc_era **eras)
{
    assert(record->columns.count == record->sites);
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const gap_summary summary = summarize_gaps(scratch, record);
    const fc_index n = summary.sites, T = record->times;
    double least[BINS + 1] = {0}, ends[BINS] = {0};
    for (fc_index first = summary.count - 1; first >= 0; first--) {
        bool *open = FC_NEW(scratch, bool, n);
        least[first] = INFINITY;
        for (fc_index end = first + 1, open_count = 0; end <= summary.count; end++) {
            open_count += open_sites(&summary, end - 1, open);
            const double total = era_cost(&summary, T, first, end, open_count, ctx->size) + least[end];
            if (total < least[first])
                ends[first] = (double)end;
            least[first] = fmin(least[first], total);
        }
    }
    fc_broadcast(ctx, 0, BINS, ends);
    fc_index count = 0;
    *eras = NULL;
    if (!fc_all(ctx, T > 0 && least[0] < 0.8 * era_cost(&summary, T, 0, summary.count, n, ctx->size))) {
        FC_APPEND(pool, *eras, count, ((fc_era){fc_range_all(T), NULL, n}));
        return count;
    }
    for (fc_index first = 0, end; first < summary.count; first = end) {
        bool *open = FC_NEW(pool, bool, n);
        fc_index open_count = 0;
        end = (fc_index)ends[first];
        for (fc_index k = first; k < end; k++)
            open_count += open_sites(&summary, k, open);
        FC_APPEND(pool, *eras, count, ((fc_era){times_of(&summary, T, first, end), open, open_count}));
    }
    return count;
}
