/* Runs any model of a network on overlapping groups of stations, so that its cost is linear in their number.
 * One rank alone fits and conditions each tile. A place's mean and variance are the weighted means of those
 * from the tiles near it. docs/tiles.md describes the method. */
#ifndef FC_MODELS_TILES_H
#define FC_MODELS_TILES_H

#include "models/model.h"

/* The section [tiles]. */
extern const fc_key fc_tiles_keys[];

/* Not collective. Calls the operation `configure` of `*model`. If tiles.size or a loaded result asks for tiles,
 * it instead replaces `*model` by a table of the same name that runs that model in tiles, and configures
 * that. */
fc_status fc_configure_with_tiles(fc_pool *pool, const fc_params *params, const fc_scope *scope,
                                  const fc_model **model, void **settings);

/* Not collective. The stations of a tile under tiles.size = auto: from 40 without gaps to 80 with only gaps, so
 * that enough report at each time. */
fc_index fc_usual_tile_size(double gap_share);

#endif
