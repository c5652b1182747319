/* Adding up the weighted predictions of the tiles, first on each rank and then over the ranks. */
#include "linalg/dense.h"
#include "linalg/panel_columns.h"
#include "models/tiles/fitted.h"

fc_sums fc_sums_create(fc_pool *pool, fc_selection places, fc_index times, bool means_only)
{
    fc_sums sums = {.places = places,
                    .times = times,
                    .mean = fc_doubles(pool, places.count * times),
                    .noise = fc_doubles(pool, places.count)};
    if (!means_only)
        sums.variance = fc_doubles(pool, places.count * times);
    return sums;
}

void fc_sums_add(const fc_sums *sums, fc_index place, double weight, const fc_prediction *prediction,
                 fc_index column)
{
    const fc_index slot = sums->places.slot[place], width = prediction->mean.columns.count;
    assert(slot >= 0 && prediction->mean.times <= sums->times);
    for (fc_index row = 0; row < prediction->mean.times; row++)
        sums->mean[slot * sums->times + row] += weight * prediction->mean.values[row * width + column];
    if (!sums->variance)
        return;
    for (fc_index row = 0; row < prediction->mean.times; row++)
        sums->variance[slot * sums->times + row] +=
            weight * prediction->signal_variance.values[row * width + column];
    sums->noise[slot] += weight * prediction->noise_variance[column];
}

fc_prediction fc_sums_total(fc_pool *pool, const fc_sums *sums, fc_range places, fc_index count,
                            const fc_index *rows)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    double *noise = fc_doubles(pool, places.count);
    const fc_prediction total = {fc_panel_by_sites(pool, count, places.count),
                                 fc_panel_by_sites(pool, count, places.count), noise};
    fc_local *slots = FC_NEW(scratch, fc_local, places.count),
             *columns = FC_NEW(scratch, fc_local, places.count);
    fc_index held = 0;
    if (!rows)
        rows = fc_range_list(scratch, fc_range_all(count));
    for (fc_local j = 0; j < places.count; j++) {
        const fc_local slot = sums->places.slot[places.first + j];
        if (slot < 0)
            continue;
        noise[j] = sums->noise[slot];
        slots[held] = slot;
        columns[held++] = j;
    }
    fc_sum(ctx, places.count, noise);
    const double *const tables[] = {sums->mean, sums->variance};
    const fc_panel *const panels[] = {&total.mean, &total.signal_variance};
    double *series = fc_doubles(scratch, held * count);
    for (int k = 0; k < 2 && tables[k]; k++) {
        for (fc_index j = 0; j < held; j++)
            for (fc_index e = 0; e < count; e++)
                series[j * count + e] = tables[k][slots[j] * sums->times + rows[e]];
        fc_panel_add_columns(ctx, panels[k], held, columns, series);
    }
    return total;
}
