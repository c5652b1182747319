/* Which stations make each tile, and how the tiles share each place. A tiling is replicated, and does not depend on the number of
 * ranks. */
#ifndef FC_MODELS_TILES_TILING_H
#define FC_MODELS_TILES_TILING_H

#include "models/model.h"
#include "spatial/tree.h"

/* Every station is in the core of one tile, and may be in the halos of others. Successive tiles lie near each other. */
typedef struct {
    fc_index count, size;
    fc_local *stations; /* tiles × size; a tile with fewer has -1 for the rest */
    fc_local *core_of;  /* by station */

    /* Set by fc_tiling_weigh. */
    fc_frame frame;
    fc_tree tree;    /* of all stations */
    double *weights; /* as `stations`: the tile's share in that station's predictions */
} fc_tiling;

/* The tiles that so many stations make. */
fc_index fc_tile_count(fc_index stations, fc_index size);

/* Collective (cut.c). The cores come from the positions, and the halos also from the times at which the stations have values.
 * In each tile the stations with a weight come first. */
fc_tiling fc_tiling_create(fc_pool *pool, const fc_data *data, fc_index size);

/* The rest is in weights.c, and not collective. */
void fc_tiling_weigh(fc_pool *pool, const fc_sites *stations, fc_tiling *tiling);

/* How many stations a tile has; and how many there are up to the last that has a weight. */
fc_index fc_tile_size(const fc_tiling *tiling, fc_index tile);
fc_index fc_tile_weighted(const fc_tiling *tiling, fc_index tile);

enum { FC_MOST_SHARES = 64 };

typedef struct {
    fc_local tile;
    double weight;
} fc_tile_share;

/* The tiles that have a share in a place, and their count. The weights add up to 1, and are continuous in the place. */
fc_index fc_tiling_shares(const fc_tiling *tiling, fc_point place, fc_tile_share shares[FC_MOST_SHARES]);

/* The rank of each tile. Every rank gets some runs of successive tiles, whose costs add up to about the same. */
int *fc_deal_tiles(fc_pool *pool, fc_index count, const double *costs, int ranks);

#endif
