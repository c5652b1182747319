/* Any model of a network, run on overlapping neighbourhoods, so that its cost is linear in the stations. Each tile is fitted and
 * conditioned by one rank alone. A prediction is the weighted mean of those of the tiles near its place, and so is its variance.
 * docs/tiles.md describes the method. */
#ifndef FC_MODELS_TILES_H
#define FC_MODELS_TILES_H

#include "models/model.h"

/* The section [tiles]. */
extern const fc_key fc_tiles_keys[];

/* Not collective. Configures `*model`, as its own operation does. Where tiles.size or a loaded result asks for tiles, it first
 * replaces `*model` by one that runs it in tiles, and that has its name and abilities. */
fc_status fc_configure_with_tiles(fc_pool *pool, const fc_params *params, const fc_scope *scope,
                                  const fc_model **model, void **settings);

/* The stations of a tile under tiles.size = auto. The more gaps there are, the more it takes to have enough at each time. */
fc_index fc_usual_tile_size(double gap_share);

#endif
