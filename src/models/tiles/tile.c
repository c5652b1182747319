/* One tile: its stations, its model, and that model's file. */
#include "models/tiles/fitted.h"

void fc_tiles_set_own(fc_pool *pool, fc_tiles *model)
{
    FC_POOL(scratch, pool->ctx);
    const fc_tiling *tiling = &model->tiling;
    const int *rank_of = fc_assign_tiles(scratch, tiling->count, model->costs, pool->ctx->size);
    for (fc_index number = 0; number < tiling->count; number++) {
        const fc_index size = fc_tile_size(tiling, number);
        if (rank_of[number] != pool->ctx->rank || size == 0)
            continue;
        const fc_sites stations =
            fc_sites_take(pool, model->stations, size, tiling->stations + number * tiling->size);
        FC_APPEND(pool, model->own, model->own_count, ((fc_tile){number, stations}));
    }
}

fc_output *fc_tile_output(fc_pool *pool, const fc_tile *tile)
{
    fc_output *out = fc_output_in_memory(pool);
    fc_output_text(out, "/", "model", tile->model->name);
    fc_output_dimension(out, "/site", tile->stations.count);
    return out;
}

fc_status fc_tile_load(fc_pool *pool, const fc_tiles *model, const char *source, fc_index stored,
                       const fc_local *order, fc_tile *tile)
{
    FC_POOL(open, pool->ctx);
    fc_pool *alone = fc_pool_alone(pool);
    fc_input *in = FC_NEW(alone, fc_input, 1);
    fc_scope *scope = FC_NEW(alone, fc_scope, 1);
    void *settings;
    if (!order) {
        fc_local *same = FC_NEW(alone, fc_local, tile->stations.count);
        for (fc_local i = 0; i < tile->stations.count; i++)
            same[i] = i;
        order = same;
    }
    *scope = model->settings->scope;
    scope->stations = &tile->stations;
    scope->loads = true;
    FC_TRY(
        fc_tile_configure(alone, model->settings, model->fell_back[tile->number] > 0, true, tile, &settings));
    FC_TRY(fc_input_from_bytes(alone, open, fc_format(alone, "%s, tile %lld", source, (long long)tile->number),
                               tile->file, in));
    return tile->model->load(in, settings, scope, stored, order, &tile->fitted);
}

const char *fc_tile_name(fc_pool *pool, const fc_tiles *model, fc_index number)
{
    assert(number >= 0 && number < model->tiling.count);
    const fc_tiling *tiling = &model->tiling;
    const fc_local *stations = tiling->stations + number * tiling->size;
    fc_index core = 0;
    while (core < tiling->size && stations[core] >= 0 && tiling->core_of[stations[core]] == number)
        core++;
    return fc_format(pool, "tile %lld (around station %s)", (long long)number,
                     model->stations->names[stations[core / 2]]);
}

fc_status fc_tile_blame(const fc_context *ctx, const fc_tiles *model, const fc_tile *tile, fc_status status)
{
    FC_POOL(scratch, ctx);
    if (status == FC_OK)
        return FC_OK;
    return FC_FAIL(ctx, status, "in %s: %s", fc_tile_name(scratch, model, tile->number), ctx->process->message);
}

double fc_tile_share_of_loglik(const fc_tiling *tiling, fc_index number)
{
    const fc_index size = fc_tile_size(tiling, number);
    double core = 0;
    for (fc_index j = 0; j < size; j++)
        core += tiling->core_of[tiling->stations[number * tiling->size + j]] == number;
    return core / (double)size;
}
