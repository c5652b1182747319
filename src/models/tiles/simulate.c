/* Unconditional draws at the stations. Tiles that drew independently would not fit together. So the draw
 * spreads through the network in waves, from one end. Each tile draws its core given those stations of its halo
 * that earlier waves have drawn. */
#include "linalg/dense.h"
#include "linalg/panel_columns.h"
#include "models/tiles/fitted.h"
#include <gsl/gsl_sort_double.h>

/* Each tile's model gets this many purposes of the random stream. */
static const uint64_t PURPOSES = 1 << 16;

/* Returns each tile's wave, from 1, and sets their `count`. A tile comes one wave after the last of the tiles
 * that have a core station in its halo and lie nearer to the start. */
static fc_index *find_waves(fc_pool *pool, const fc_tiling *tiling, fc_index *count)
{
    FC_POOL(scratch, pool->ctx);
    const fc_point *at = tiling->tree.points.at, start = at[tiling->tree.order[0]];
    double *distances = fc_filled(scratch, tiling->count, INFINITY);
    size_t *order = FC_NEW(scratch, size_t, tiling->count);
    fc_index *waves = FC_NEW(pool, fc_index, tiling->count);
    for (fc_index i = 0; i < tiling->tree.count; i++)
        distances[tiling->core_of[i]] = fmin(distances[tiling->core_of[i]], fc_distance(start, at[i]));
    gsl_sort_index(order, distances, 1, (size_t)tiling->count);
    *count = 0;
    for (fc_index k = 0; k < tiling->count; k++) {
        const fc_index tile = (fc_index)order[k], size = fc_tile_size(tiling, tile);
        fc_index latest = 0;
        for (fc_index j = 0; j < size; j++)
            latest = fc_max(latest, waves[tiling->core_of[tiling->stations[tile * tiling->size + j]]]);
        waves[tile] = latest + 1;
        *count = fc_max(*count, waves[tile]);
    }
    return waves;
}

/* Adds `sign` times the tile's expected values given its data to `draw`. */
static fc_status add_expected(const fc_context *alone, const fc_tile *tile, const fc_data *data, double sign,
                              double *draw)
{
    FC_POOL(scratch, alone);
    const fc_index n = tile->stations.count, T = data->times.count;
    const fc_request request = {.given = FC_GIVEN_ALL,
                                .places = fc_range_all(n),
                                .time_count = T,
                                .times = fc_range_list(scratch, fc_range_all(T)),
                                .means_only = true};
    fc_prediction prediction;
    void *posterior;
    FC_TRY(tile->model->condition(scratch, tile->fitted, data, &posterior, NULL));
    FC_TRY(tile->model->predict(scratch, posterior, &request, &prediction));
    fc_axpy(T * n, sign, prediction.mean.values, draw);
    return FC_OK;
}

typedef struct {
    const fc_tiles *model;
    const fc_index *waves;
    fc_stream stream;
    fc_gathered gathered; /* what has been drawn */
    fc_selection cores;   /* of this rank's tiles in the wave */
    double *series;       /* their draws */
} wave;

/* Conditions a draw x of the tile's model on the earlier waves, as x + E[z | their draws] - E[z | x at the same
 * stations] (Durbin & Koopman 2002). Stores the result at the core's stations. */
static fc_status draw_tile(const fc_context *ctx, const wave *w, const fc_tile *tile)
{
    FC_POOL(scratch, ctx);
    fc_pool *alone = fc_pool_alone(scratch);
    const fc_tiling *tiling = &w->model->tiling;
    const fc_local *stations = tiling->stations + tile->number * tiling->size;
    fc_data data = fc_tile_data(alone, &w->gathered, tile);
    const fc_index n = tile->stations.count, T = data.times.count;
    fc_stream stream = w->stream;
    fc_panel draw, draw_at_halo = fc_panel_like(alone, data.values);
    stream.purpose += PURPOSES * (uint64_t)tile->number;
    FC_TRY(tile->model->simulation.at_stations(alone, tile->fitted, stream, T, &draw));
    for (fc_index at = 0; at < T * n; at++) {
        const bool is_drawn = w->waves[tiling->core_of[stations[at % n]]] < w->waves[tile->number];
        if (is_drawn) {
            draw_at_halo.values[at] = draw.values[at];
        } else {
            draw_at_halo.values[at] = NAN;
            data.values->values[at] = NAN;
            data.gap_share += 1 / (double)(T * n);
        }
    }
    FC_TRY(add_expected(alone->ctx, tile, &data, 1, draw.values));
    data.values = &draw_at_halo;
    FC_TRY(add_expected(alone->ctx, tile, &data, -1, draw.values));
    for (fc_index j = 0; j < n; j++)
        if (tiling->core_of[stations[j]] == tile->number)
            fc_copy_block(T, 1, draw.values + j, n, w->series + w->cores.slot[stations[j]] * T, 1);
    return FC_OK;
}

static fc_status draw_wave(const fc_context *ctx, wave w, fc_index number, const fc_data *drawn)
{
    FC_POOL(scratch, ctx);
    const fc_tiles *model = w.model;
    const fc_tiling *tiling = &model->tiling;
    bool *needed = FC_NEW(scratch, bool, model->own_count),
         *chosen = FC_NEW(scratch, bool, model->stations->count);
    for (fc_index own = 0; own < model->own_count; own++) {
        const fc_tile *tile = &model->own[own];
        needed[own] = w.waves[tile->number] == number;
        for (fc_index j = 0; needed[own] && j < tile->stations.count; j++) {
            const fc_local station = tiling->stations[tile->number * tiling->size + j];
            chosen[station] |= tiling->core_of[station] == tile->number;
        }
    }
    w.gathered = fc_tiles_gather(scratch, model, drawn, needed);
    w.cores = fc_select(scratch, model->stations->count, chosen);
    w.series = fc_doubles(scratch, w.cores.count * drawn->times.count);
    fc_status status = FC_OK;
    for (fc_index own = 0; status == FC_OK && own < model->own_count; own++)
        if (needed[own])
            status = fc_tile_blame(ctx, model, &model->own[own], draw_tile(ctx, &w, &model->own[own]));
    FC_TRY(fc_agree(ctx, status));
    fc_panel_add_columns(ctx, drawn->values, w.cores.count, w.cores.which, w.series);
    return FC_OK;
}

fc_status fc_tiles_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                            fc_panel *values)
{
    FC_POOL(scratch, pool->ctx);
    const fc_tiles *model = fitted;
    fc_index count;
    const wave w = {model, find_waves(scratch, &model->tiling, &count), stream};
    *values = fc_panel_by_sites(pool, times, model->stations->count);
    const fc_data drawn = {model->stations, model->settings->scope.calendar, values, fc_range_all(times)};
    for (fc_index number = 1; number <= count; number++)
        FC_TRY(draw_wave(pool->ctx, w, number, &drawn));
    return FC_OK;
}
