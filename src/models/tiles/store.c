/* The tiles in a result, and back. /parameters has the tiling, and each tile's model as a small file of its
 * own. */
#include "models/stored.h"
#include "models/tiles/fitted.h"

static const char *const STATES = "/state/tile_states";

static double *as_doubles(fc_pool *pool, fc_index count, const fc_local *numbers)
{
    double *values = fc_doubles(pool, count);
    for (fc_index i = 0; i < count; i++)
        values[i] = numbers[i];
    return values;
}

void fc_tiles_save(const void *fitted, fc_output *out, fc_pool *pool)
{
    const fc_tiles *model = fitted;
    const fc_tiling *tiling = &model->tiling;
    fc_output_counter(out, "/parameters/tile", tiling->count, 0);
    fc_output_counter(out, "/parameters/place", tiling->size, 0);
    fc_output_integers(out, "/parameters/tile_sites", "tile,place",
                       as_doubles(pool, tiling->count * tiling->size, tiling->stations),
                       "the tile's stations, by their positions in /site; -1 after the last");
    fc_output_integers(out, "/parameters/core_of", "site",
                       as_doubles(pool, model->stations->count, tiling->core_of),
                       "the tile in whose core the station is");
    fc_output_integers(out, "/parameters/fell_back", "tile", model->fell_back,
                       "1 where the model could not be fitted, and a simpler one stands in");
    fc_output_integers(out, "/parameters/mapped", "site", model->mapped, "1 where the station counts for maps");
    fc_put_parameter(out, pool, "tile_cost", "tile", model->costs, NULL,
                     "relative cost, by which tiles are dealt to ranks");
}

/* Sets the entries of `files` for the own tiles: to their states, or else to their models. A tile that was
 * loaded for fewer stations has no model file, and writes a new one. */
static fc_status write_files(const fc_tiles *model, bool states, fc_pool *pool, fc_bytes *files)
{
    for (const fc_tile *tile = model->own; tile < model->own + model->own_count; tile++) {
        FC_POOL(scratch, pool->ctx);
        files[tile->number] = tile->file;
        if (!states && tile->file.size > 0)
            continue;
        fc_pool *alone = fc_pool_alone(scratch);
        fc_output *out = fc_tile_output(alone, tile);
        if (states)
            FC_TRY(tile->model->updates.save_state(tile->fitted, out, alone));
        else
            tile->model->save(tile->fitted, out, alone);
        FC_TRY(fc_output_to_bytes(pool, out, &files[tile->number]));
    }
    return FC_OK;
}

/* The tiles' models are written here and not in fc_tiles_save, because writing them is collective. */
fc_status fc_tiles_save_files(void *posterior, fc_index times, fc_output *out, fc_pool *pool)
{
    (void)times;
    FC_POOL(scratch, pool->ctx);
    const fc_tiles *model = ((const fc_tiles_posterior *)posterior)->model;
    fc_bytes *files = FC_NEW(scratch, fc_bytes, model->tiling.count);
    FC_TRY(fc_agree(pool->ctx, write_files(model, false, scratch, files)));
    return fc_output_packed(out, FC_TILE_MODELS, "tile", model->tiling.count, files,
                            "an HDF5 file for each tile, with the /parameters of its model");
}

fc_status fc_tiles_save_state(const void *advanced, fc_output *out, fc_pool *pool)
{
    FC_POOL(scratch, pool->ctx);
    const fc_tiles *model = advanced;
    fc_bytes *files = FC_NEW(scratch, fc_bytes, model->tiling.count);
    FC_TRY(fc_agree(pool->ctx, write_files(model, true, scratch, files)));
    fc_output_counter(out, "/state/tile", model->tiling.count, 0);
    return fc_output_packed(out, STATES, "tile", model->tiling.count, files,
                            "an HDF5 file for each tile, with the /state of its model");
}

/* Reads the tiling, and drops the stations that the network no longer has. `places` is laid out like
 * tiling->stations, and gets each station's position in its stored tile. `sizes` gets the stored tiles'
 * sizes. */
static fc_status load_tiling(const fc_stored *from, fc_tiling *tiling, fc_local **places, fc_index **sizes)
{
    fc_pool *pool = from->in->pool;
    double *members, *core_of;
    FC_TRY(fc_stored_length(from, "tile", &tiling->count));
    FC_TRY(fc_stored_length(from, "place", &tiling->size));
    FC_TRY(fc_stored_get(from, "tile_sites", tiling->count * tiling->size, &members, NULL));
    FC_TRY(fc_stored_by_site(from, "core_of", 1, &core_of, NULL));
    fc_local *station_of = FC_NEW(pool, fc_local, from->stored); /* counted from 1 */
    bool *has_core = FC_NEW(pool, bool, from->count);
    tiling->stations = FC_NEW(pool, fc_local, tiling->count * tiling->size);
    tiling->core_of = FC_NEW(pool, fc_local, from->count);
    *places = FC_NEW(pool, fc_local, tiling->count * tiling->size);
    *sizes = FC_NEW(pool, fc_index, tiling->count);
    for (fc_local i = 0; i < from->count; i++)
        station_of[from->order[i]] = i + 1;
    for (fc_index tile = 0; tile < tiling->count; tile++) {
        fc_index next = tile * tiling->size;
        for (fc_local j = 0; j < tiling->size; j++) {
            const double member = members[tile * tiling->size + j];
            tiling->stations[tile * tiling->size + j] = -1;
            if (member < 0)
                continue;
            const bool follows_padding = (*sizes)[tile] < j;
            if (member >= (double)from->stored || follows_padding)
                return fc_stored_damaged(from, "tile_sites");
            (*sizes)[tile]++;
            const fc_local station = station_of[(fc_index)member] - 1;
            if (station < 0)
                continue;
            (*places)[next] = j;
            tiling->stations[next++] = station;
            if (core_of[station] == (double)tile) {
                tiling->core_of[station] = (fc_local)tile;
                has_core[station] = true;
            }
        }
    }
    for (fc_index i = 0; i < from->count; i++)
        if (!has_core[i])
            return fc_stored_damaged(from, "core_of");
    return FC_OK;
}

static fc_status read_own_files(fc_pool *pool, const fc_input *in, const fc_tiles *model, const char *path,
                                fc_bytes **files)
{
    bool *wanted = FC_NEW(pool, bool, model->tiling.count);
    *files = FC_NEW(pool, fc_bytes, model->tiling.count);
    for (fc_index own = 0; own < model->own_count; own++)
        wanted[model->own[own].number] = true;
    return fc_input_packed(pool, in, path, model->tiling.count, wanted, *files);
}

fc_status fc_tiles_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                        const fc_local *order, void **fitted)
{
    const fc_stored from = {in, stored, scope->stations->count, order};
    fc_tiles *model = *fitted = FC_NEW(in->pool, fc_tiles, 1);
    fc_tiling *tiling = &model->tiling;
    fc_local *places;
    fc_index *sizes;
    fc_bytes *files;
    *model = (fc_tiles){settings, scope->stations};
    FC_TRY(load_tiling(&from, tiling, &places, &sizes));
    FC_TRY(fc_stored_get(&from, "fell_back", tiling->count, &model->fell_back, NULL));
    FC_TRY(fc_stored_by_site(&from, "mapped", 1, &model->mapped, NULL));
    FC_TRY(fc_stored_get(&from, "tile_cost", tiling->count, &model->costs, NULL));
    for (fc_index number = 0; number < tiling->count; number++)
        if (!(model->costs[number] > 0))
            return fc_stored_damaged(&from, "tile_cost");
    fc_tiling_weigh(in->pool, scope->stations, tiling);
    fc_tiles_set_own(in->pool, model);
    FC_TRY(read_own_files(in->pool, in, model, FC_TILE_MODELS, &files));
    for (fc_tile *tile = model->own; tile < model->own + model->own_count; tile++) {
        tile->file = files[tile->number];
        FC_TRY(fc_tile_load(in->pool, model, in->path, sizes[tile->number],
                            places + tile->number * tiling->size, tile));
        if (tile->stations.count < sizes[tile->number])
            tile->file = (fc_bytes){0};
    }
    return FC_OK;
}

fc_status fc_tiles_load_state(const fc_input *in, const fc_scope *scope, void *fitted)
{
    FC_POOL(scratch, in->pool->ctx);
    const fc_tiles *model = fitted;
    fc_pool *alone = fc_pool_alone(in->pool);
    fc_bytes *files;
    FC_TRY(read_own_files(scratch, in, model, STATES, &files));
    for (const fc_tile *tile = model->own; tile < model->own + model->own_count; tile++) {
        FC_POOL(open, alone->ctx);
        const char *name = fc_format(alone, "%s, tile %lld", in->path, (long long)tile->number);
        fc_scope own = *scope;
        fc_input state;
        own.stations = &tile->stations;
        FC_TRY(fc_input_from_bytes(alone, open, name, files[tile->number], &state));
        FC_TRY(tile->model->updates.load_state(&state, &own, tile->fitted));
    }
    return FC_OK;
}
