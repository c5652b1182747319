/* Predictions at targets. Only the tiles that have a share in one of them are conditioned. */
#include "models/tiles/fitted.h"

/* A tile is asked for its targets in chunks that take about CHUNK_VALUES doubles, but have at least
 * NARROWEST_CHUNK targets. */
enum { CHUNK_VALUES = 1 << 20, NARROWEST_CHUNK = 64 };

/* The targets of one tile, counted from the request's first, and the tile's weight at each. */
typedef struct {
    fc_index count;
    fc_local *places;
    double *weights;
} tile_targets;

typedef struct {
    const fc_tiles *model;
    const fc_request *request;
    fc_sites targets;
    tile_targets *by_tile; /* by own tile */
    fc_sums sums;
} mapper;

/* Lists the targets at which each own tile has a weight, and creates the sums for them. */
static void assign_targets(fc_pool *pool, mapper *w)
{
    FC_POOL(scratch, pool->ctx);
    const fc_tiles *model = w->model;
    const fc_points points = fc_points_of(scratch, &model->tiling.frame, &w->targets);
    tile_targets **of_tile = FC_NEW(scratch, tile_targets *, model->tiling.count);
    bool *chosen = FC_NEW(scratch, bool, points.count);
    w->by_tile = FC_NEW(pool, tile_targets, model->own_count);
    for (fc_index own = 0; own < model->own_count; own++)
        of_tile[model->own[own].number] = &w->by_tile[own];
    for (fc_local place = 0; place < points.count; place++) {
        fc_tile_share shares[FC_MOST_SHARES];
        const fc_index count = fc_tiling_shares(&model->tiling, points.at[place], shares);
        for (fc_index k = 0; k < count; k++) {
            tile_targets *a = of_tile[shares[k].tile];
            if (!a)
                continue;
            a->weights = fc_grow(pool, a->weights, a->count, sizeof *a->weights);
            a->weights[a->count] = shares[k].weight;
            FC_APPEND(pool, a->places, a->count, place);
            chosen[place] = true;
        }
    }
    w->sums = fc_sums_create(pool, fc_select(pool, points.count, chosen), w->request->time_count,
                             w->request->means_only);
}

static fc_status map_tile(void *self, fc_pool *pool, fc_index own, void *inner, fc_index skipped)
{
    const mapper *w = self;
    const fc_tile *tile = &w->model->own[own];
    const tile_targets *a = &w->by_tile[own];
    const fc_sites targets = fc_sites_take(pool, &w->targets, a->count, a->places);
    const fc_index width =
        fc_max(NARROWEST_CHUNK, CHUNK_VALUES / fc_model_values_per_place(tile->model, tile->fitted));
    fc_index *times = FC_NEW(pool, fc_index, w->request->time_count);
    fc_request request = *w->request;
    for (fc_index e = 0; e < request.time_count; e++)
        times[e] = request.times[e] - skipped;
    request.times = times;
    request.targets = &targets;
    for (fc_index first = 0; first < a->count; first += width) {
        FC_POOL(chunk, pool->ctx);
        fc_prediction prediction;
        request.places = (fc_range){first, fc_min(width, a->count - first)};
        FC_TRY(tile->model->predict(chunk, inner, &request, &prediction));
        for (fc_index j = 0; j < request.places.count; j++)
            fc_sums_add(&w->sums, a->places[first + j], a->weights[first + j], &prediction, j);
    }
    return FC_OK;
}

fc_status fc_tiles_map(fc_pool *pool, const fc_tiles_posterior *posterior, const fc_request *request,
                       fc_prediction *prediction)
{
    assert(request->targets && request->given == FC_GIVEN_ALL);
    FC_POOL(scratch, pool->ctx);
    mapper w = {posterior->model, request, fc_sites_part(scratch, request->targets, request->places)};
    bool *needed = FC_NEW(scratch, bool, w.model->own_count);
    assign_targets(scratch, &w);
    for (fc_index own = 0; own < w.model->own_count; own++)
        needed[own] = w.by_tile[own].count > 0;
    FC_TRY(fc_tiles_visit(posterior, needed, request->times[0], map_tile, &w));
    *prediction = fc_sums_total(pool, &w.sums, fc_range_all(w.targets.count), request->time_count, NULL);
    return FC_OK;
}
