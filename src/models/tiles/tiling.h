/* Which stations make up each tile, and what weight each tile has at a place. Every rank has the whole tiling,
 * which does not depend on the number of ranks. Only fc_tiling_create is collective. */
#ifndef FC_MODELS_TILES_TILING_H
#define FC_MODELS_TILES_TILING_H

#include "models/model.h"
#include "spatial/tree.h"

/* Every station is in the core of one tile, and may be in the halos of others. Successive tiles lie near each
 * other. */
typedef struct {
    fc_index count, size; /* the number of tiles, and the most stations in one */
    fc_local *stations;   /* tiles × size; a tile with fewer has -1 for the rest */
    fc_local *core_of;    /* by station: the tile in whose core it is */

    /* Set by fc_tiling_weigh. */
    fc_frame frame;
    fc_tree tree;    /* of all stations */
    double *weights; /* as `stations`: the tile's share in that station's predictions */
} fc_tiling;

/* How many tiles of `size` stations a network is cut into. */
fc_index fc_tile_count(fc_index stations, fc_index size);

/* Cuts the data's stations into tiles of `size`, and weighs them. The cores follow from the positions. The
 * halos also depend on when the stations have values. In each tile, the stations with a weight come first. */
fc_tiling fc_tiling_create(fc_pool *pool, const fc_data *data, fc_index size);

/* Sets the frame, the tree and the weights of a tiling whose other fields are set. */
void fc_tiling_weigh(fc_pool *pool, const fc_sites *stations, fc_tiling *tiling);

/* The number of a tile's stations. */
fc_index fc_tile_size(const fc_tiling *tiling, fc_index tile);

/* The number of its leading stations that include all with a weight. The tile need not predict the others. */
fc_index fc_tile_weighted(const fc_tiling *tiling, fc_index tile);

enum { FC_MOST_SHARES = 64 };

typedef struct {
    fc_local tile;
    double weight;
} fc_tile_share;

/* Lists the tiles that have a weight at a place, and returns how many there are. The weights add up to 1, and
 * vary continuously with the place. */
fc_index fc_tiling_shares(const fc_tiling *tiling, fc_point place, fc_tile_share shares[FC_MOST_SHARES]);

/* Returns the rank of each tile, given their positive costs. Each rank gets a few runs of successive tiles, and
 * about the same total cost. */
int *fc_assign_tiles(fc_pool *pool, fc_index count, const double *costs, int ranks);

#endif
