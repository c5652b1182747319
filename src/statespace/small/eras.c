#include "statespace/small/eras.h"
#include <math.h>

/* Eras begin at the edges of so many equal stretches of the record. */
enum { STRETCHES = 64 };

/* Sums over each stretch, the same on every rank. */
typedef struct {
    fc_index count, sites;
    double *seen;              /* count × sites */
    double *patterns, *values; /* the times whose gaps differ from those before, and their values */
} census;

static census take_census(fc_pool *pool, const fc_panel *record)
{
    const fc_index n = record->sites, count = fc_min(STRETCHES, record->times);
    double *sums = fc_doubles(pool, count * (n + 2));
    const census c = {count, n, sums, sums + count * n, sums + count * (n + 1)};
    for (fc_index k = 0; k < count; k++) {
        const fc_range own =
            fc_range_overlap(fc_range_part(fc_range_all(record->times), count, k), record->rows);
        for (fc_index t = own.first; t < fc_range_end(own); t++) {
            const double *x = fc_panel_row(record, t);
            bool repeats = t > record->rows.first;
            double values = 0;
            for (fc_index i = 0; i < n; i++) {
                c.seen[k * n + i] += !isnan(x[i]);
                values += !isnan(x[i]);
                repeats = repeats && !isnan(x[i]) == !isnan(x[i - n]);
            }
            c.patterns[k] += !repeats;
            c.values[k] += repeats ? 0 : values;
        }
    }
    fc_sum(pool->ctx, count * (n + 2), sums);
    return c;
}

static fc_range times_of(const census *c, fc_index times, fc_index first, fc_index end)
{
    const fc_index start = fc_range_part(fc_range_all(times), c->count, first).first;
    return (fc_range){start, fc_range_end(fc_range_part(fc_range_all(times), c->count, end - 1)) - start};
}

/* In operations of a large product, on the busiest rank. All ranks share the era's inverses and products, but each works alone on
 * its own times. Their small matrices run at half the rate, and pass through memory several times. */
static double price(const census *c, fc_index times, fc_index first, fc_index end, fc_index open, int ranks)
{
    const double n = (double)c->sites, length = (double)times_of(c, times, first, end).count;
    double work = 4 * n * n * length;
    for (fc_index k = first; k < end; k++) {
        const double seen = c->values[k] / fmax(1, c->patterns[k]), listed = fmin(seen, (double)open - seen);
        work += c->patterns[k] * listed * listed * (4 * listed + 200);
    }
    return n * n * (6 * n + 200) / ranks + 1e5 * log2(2.0 * ranks) +
           work * fmin(1, (double)times / ranks / length);
}

/* Adds a stretch's sites to those that are open, and returns how many were new. */
static fc_index open_sites(const census *c, fc_index stretch, bool *open)
{
    fc_index added = 0;
    for (fc_index i = 0; i < c->sites; i++)
        if (!open[i] && c->seen[stretch * c->sites + i] > 0) {
            open[i] = true;
            added++;
        }
    return added;
}

/* By dynamic programming from the end: least[k] is the price of the best eras from stretch k on, and ends[k] the end of the first. */
fc_index fc_eras_of(fc_pool *pool, const fc_panel *record, fc_era **eras)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const census c = take_census(scratch, record);
    const fc_index n = c.sites, T = record->times;
    double least[STRETCHES + 1] = {0}, ends[STRETCHES] = {0};
    for (fc_index first = c.count - 1; first >= 0; first--) {
        bool *open = FC_NEW(scratch, bool, n);
        least[first] = INFINITY;
        for (fc_index end = first + 1, open_count = 0; end <= c.count; end++) {
            open_count += open_sites(&c, end - 1, open);
            const double total = price(&c, T, first, end, open_count, ctx->size) + least[end];
            ends[first] = total < least[first] ? (double)end : ends[first];
            least[first] = fmin(least[first], total);
        }
    }
    fc_broadcast(ctx, 0, STRETCHES, ends);
    fc_index count = 0;
    *eras = NULL;
    if (!fc_all(ctx, T > 0 && least[0] < 0.8 * price(&c, T, 0, c.count, n, ctx->size))) {
        FC_APPEND(pool, *eras, count, ((fc_era){fc_range_all(T), NULL, n}));
        return count;
    }
    for (fc_index first = 0, end; first < c.count; first = end) {
        bool *open = FC_NEW(pool, bool, n);
        fc_index open_count = 0;
        end = (fc_index)ends[first];
        for (fc_index k = first; k < end; k++)
            open_count += open_sites(&c, k, open);
        FC_APPEND(pool, *eras, count, ((fc_era){times_of(&c, T, first, end), open, open_count}));
    }
    return count;
}
