/* A rank gets the series of its own tiles' stations, and no others. */
#include "linalg/panel_columns.h"
#include "models/tiles/fitted.h"

fc_selection fc_select(fc_pool *pool, fc_index places, const bool *chosen)
{
    fc_selection s = {0, FC_NEW(pool, fc_local, places), FC_NEW(pool, fc_local, places)};
    for (fc_local i = 0; i < places; i++) {
        s.slot[i] = -1;
        if (chosen[i]) {
            s.slot[i] = (fc_local)s.count;
            s.which[s.count++] = i;
        }
    }
    return s;
}

fc_gathered fc_tiles_gather(fc_pool *pool, const fc_tiles *model, const fc_data *data, const bool *needed)
{
    FC_POOL(scratch, pool->ctx);
    const fc_tiling *tiling = &model->tiling;
    bool *chosen = FC_NEW(scratch, bool, model->stations->count);
    for (fc_index own = 0; own < model->own_count; own++) {
        const fc_tile *tile = &model->own[own];
        for (fc_index j = 0; (!needed || needed[own]) && j < tile->stations.count; j++)
            chosen[tiling->stations[tile->number * tiling->size + j]] = true;
    }
    fc_gathered g = {model, *data, fc_range_overlap(data->times, fc_range_all(data->values->times)),
                     fc_select(pool, model->stations->count, chosen)};
    g.series = fc_doubles(pool, g.stations.count * g.known.count);
    fc_panel_get_columns(pool->ctx, data->values, g.known, g.stations.count, g.stations.which, g.series);
    return g;
}

fc_data fc_tile_data(fc_pool *pool, const fc_gathered *gathered, const fc_tile *tile)
{
    const fc_tiling *tiling = &gathered->model->tiling;
    const fc_local *stations = tiling->stations + tile->number * tiling->size;
    const fc_index n = tile->stations.count, T = gathered->whole.values->times;
    const fc_range known = gathered->known;
    fc_panel *values = FC_NEW(pool, fc_panel, 1);
    bool *varies = FC_NEW(pool, bool, n);
    double gaps = 0;
    *values = (fc_panel){T, n, fc_range_all(T), fc_range_all(n), fc_filled(pool, T * n, NAN)};
    for (fc_index j = 0; j < n; j++) {
        const fc_local slot = gathered->stations.slot[stations[j]];
        assert(slot >= 0);
        const double *series = gathered->series + slot * known.count;
        varies[j] = gathered->whole.varies && gathered->whole.varies[stations[j]];
        for (fc_index t = 0; t < known.count; t++) {
            fc_panel_row(values, known.first + t)[j] = series[t];
            gaps += isnan(series[t]) != 0;
        }
    }
    fc_data data = gathered->whole;
    data.sites = &tile->stations;
    data.values = values;
    data.varies = varies;
    data.gap_share = gaps / fmax(1, (double)(n * known.count));
    return data;
}
