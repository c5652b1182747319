/* When a model runs in tiles, and the entry in the table that it then has. */
#include "base/log.h"
#include "base/names.h"
#include "io/limits.h"
#include "models/abilities.h"
#include "models/tiles/fitted.h"

/* Under tiles.size = auto, a network of up to so many stations is one tile. */
static const fc_index MOST_UNTILED = 100;

/* The stations of a tile without gaps, and with nothing but gaps. */
static const double SMALLEST_TILE = 40, LARGEST_TILE = 80;

/* A rank holds the stations of its own tiles' cores, and so many times as many with the halos. */
static const double HALO_FACTOR = 1.5;

const fc_key fc_tiles_keys[] = {
    {"tiles.size", FC_KEY_INTEGER, "", 4, FC_MOST_SITES, "auto|all",
     "Run the model on overlapping tiles of so many stations, halo included; all is one tile. auto takes 40 to "
     "80, "
     "by the share of gaps, on networks of over 100. The default is auto for multiscale, and else all."},
    {0}};

fc_index fc_usual_tile_size(double gap_share)
{
    return 4 * (fc_index)round((SMALLEST_TILE + (LARGEST_TILE - SMALLEST_TILE) * gap_share) / 4);
}

/* One tile of the network that `data` describes. */
static fc_data typical_tile(const fc_tiles_settings *s, const fc_data *data, fc_sites *stations)
{
    fc_data tile = *data;
    *stations = s->sample;
    stations->count = fc_min(s->sample.count, s->size > 0 ? s->size : fc_usual_tile_size(data->gap_share));
    tile.sites = stations;
    return tile;
}

static double tiles_a_rank(const fc_data *data, const fc_data *tile, int ranks)
{
    return ceil((double)fc_tile_count(data->sites->count, tile->sites->count) / ranks);
}

/* One tile's work; the gathered values and four tables of predictions; and each tile's parameters and states. */
static double memory(const void *settings, const fc_data *data, int ranks)
{
    const fc_tiles_settings *s = settings;
    fc_sites stations;
    const fc_data tile = typical_tile(s, data, &stations);
    const double n = (double)data->sites->count, held = fmin(n, HALO_FACTOR * n / ranks);
    const double square = (double)(stations.count * stations.count);
    return fc_model_memory(s->member, s->sample_settings, &tile, 1) + 5 * held * (double)data->times.count +
           tiles_a_rank(data, &tile, ranks) * (30 * square + 2e4);
}

static fc_cost cost(const void *settings, const fc_data *data, int ranks)
{
    const fc_tiles_settings *s = settings;
    fc_sites stations;
    const fc_data tile = typical_tile(s, data, &stations);
    fc_cost sum = {0};
    fc_cost_add(&sum, tiles_a_rank(data, &tile, ranks), fc_model_cost(s->member, s->sample_settings, &tile, 1));
    return sum;
}

static void describe(const fc_context *ctx, const void *fitted)
{
    const fc_tiles *model = fitted;
    fc_say(ctx, "model       %s in %lld tiles of %lld stations", model->settings->member->name,
           (long long)model->tiling.count, (long long)model->tiling.size);
}

static fc_index values_per_place(const void *fitted)
{
    (void)fitted;
    return 8; /* a target's position, and its shares */
}

static bool maps_from(const void *fitted, fc_index station)
{
    return ((const fc_tiles *)fitted)->mapped[station] > 0;
}

static bool is_tiled(const void *settings)
{
    (void)settings;
    return true;
}

static fc_model in_tiles(const fc_model *member)
{
    return (fc_model){
        .name = member->name,
        .keys = member->keys,
        .fit = fc_tiles_fit,
        .save = fc_tiles_save,
        .load = fc_tiles_load,
        .describe = describe,
        .condition = fc_tiles_condition,
        .predict = fc_tiles_predict,
        .maps = {.offered = member->maps.offered, .uses_station = maps_from},
        .simulation = {.adapts = member->simulation.adapts,
                       .at_stations = member->simulation.at_stations ? fc_tiles_simulate : NULL},
        .updates = {.advance = fc_tiles_advance,
                    .save_state = fc_tiles_save_state,
                    .load_state = fc_tiles_load_state},
        .planning = {.memory = memory, .cost = cost, .usual_passes = member->planning.usual_passes},
        .shortcuts = {.values_per_place = values_per_place},
        .nesting = {.is_tiled = is_tiled},
        .separates_seasons = member->separates_seasons,
        .save_posterior = fc_tiles_save_files};
}

static fc_status wants_tiles(const fc_params *params, const fc_scope *scope, const fc_model *model, bool *wants)
{
    FC_POOL(scratch, params->pool->ctx);
    const char *text = fc_params_text(params, "tiles.size");
    const fc_index size = fc_params_integer(params, "tiles.size");
    const bool automatic = text ? fc_word_index("auto", text) == 0 : model->prefers_tiles;
    *wants = automatic ? scope->stations->count > MOST_UNTILED : size > 0 && scope->stations->count > size;
    if (scope->loads) {
        fc_input in;
        *wants = fc_input_open(scratch, fc_params_text(params, "fit.load"), &in) == FC_OK &&
                 fc_tiles_are_stored(&in, model->name);
    }
    if (*wants)
        FC_TRY(fc_model_require(params, "tiles.size", model, FC_CAN_TILE));
    if (model->nesting.has_members) /* a blend puts each of its members in tiles */
        *wants = false;
    return FC_OK;
}

static fc_sites middle_stations(fc_pool *pool, const fc_sites *stations, fc_index most)
{
    FC_POOL(scratch, pool->ctx);
    const fc_frame frame = fc_frame_of(stations);
    const fc_tree tree =
        fc_tree_create(scratch, fc_points_of(scratch, &frame, stations), stations->count, NULL);
    fc_neighbour *near = FC_NEW(scratch, fc_neighbour, most);
    fc_local *which = FC_NEW(scratch, fc_local, most);
    const fc_index count = fc_tree_nearest(&tree, (fc_point){0}, most, INFINITY, near);
    for (fc_index j = 0; j < count; j++)
        which[j] = near[j].point;
    return fc_sites_take(pool, stations, count, which);
}

static fc_status configure(fc_pool *pool, const fc_params *params, const fc_scope *scope,
                           const fc_model *member, void **settings)
{
    fc_tiles_settings *s = *settings = FC_NEW(pool, fc_tiles_settings, 1);
    fc_tile *sample = FC_NEW(pool, fc_tile, 1);
    *s = (fc_tiles_settings){member, params, *scope, fc_params_integer(params, "tiles.size")};
    if (scope->averages)
        return FC_REJECT(params, "map.basins",
                         "tiles give no standard errors of averages; use stkf in one tile");
    if (scope->draws_map)
        return FC_REJECT(params, "simulate.map", "tiles simulate at the stations only; use stkf in one tile");
    FC_TRY(fc_sites_need_positions(pool->ctx, scope->stations));
    s->sample = sample->stations =
        middle_stations(pool, scope->stations, s->size > 0 ? s->size : (fc_index)LARGEST_TILE);
    return fc_tile_configure(fc_pool_alone(pool), s, false, scope->loads, sample, &s->sample_settings);
}

fc_status fc_configure_with_tiles(fc_pool *pool, const fc_params *params, const fc_scope *scope,
                                  const fc_model **model, void **settings)
{
    const fc_model *member = *model = fc_model_named((*model)->name);
    bool wants;
    FC_TRY(wants_tiles(params, scope, member, &wants));
    if (!wants)
        return member->configure(pool, params, scope, settings);
    fc_model *tiled = FC_NEW(pool, fc_model, 1);
    *tiled = in_tiles(member);
    *model = tiled;
    return configure(pool, params, scope, member, settings);
}
