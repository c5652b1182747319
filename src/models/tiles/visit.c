/* Conditions this rank's tiles one at a time, and hands each posterior to a callback. */
#include "base/log.h"
#include "models/tiles/fitted.h"

static fc_status visit_own(const fc_context *ctx, const fc_tiles_posterior *posterior,
                           const fc_gathered *gathered, const bool *needed, fc_index skipped,
                           fc_tile_visitor *visit, void *self)
{
    const fc_tiles *model = posterior->model;
    for (fc_index own = 0; own < model->own_count; own++) {
        FC_POOL(scratch, ctx);
        const fc_tile *tile = &model->own[own];
        if (needed && !needed[own])
            continue;
        fc_pool *alone = fc_pool_alone(scratch);
        const fc_data data = fc_tile_data(alone, gathered, tile);
        const void *fitted = skipped > 0 ? posterior->resumed[own] : tile->fitted;
        void *inner;
        fc_progress(ctx, "predicting in %lld tiles: %lld%% done", (long long)model->tiling.count,
                    (long long)(100 * own / model->own_count));
        FC_TRY(fc_tile_blame(ctx, model, tile, tile->model->condition(alone, fitted, &data, &inner, NULL)));
        FC_TRY(fc_tile_blame(ctx, model, tile, visit(self, alone, own, inner, skipped)));
    }
    return FC_OK;
}

fc_status fc_tiles_visit(const fc_tiles_posterior *posterior, const bool *needed, fc_index first,
                         fc_tile_visitor *visit, void *self)
{
    const fc_context *ctx = posterior->pool->ctx;
    FC_POOL(scratch, ctx);
    const bool resumes = first >= posterior->resume_time;
    const fc_index skipped = resumes ? posterior->resume_time : 0;
    fc_data data = posterior->data;
    data.times = (fc_range){data.times.first + skipped, data.times.count - skipped};
    const fc_gathered gathered = fc_tiles_gather(scratch, posterior->model, &data, needed);
    return fc_agree(ctx, visit_own(ctx, posterior, &gathered, needed, skipped, visit, self));
}
