/* A user's map of mean values, in one layer or several. Nothing here is collective. */
#ifndef FC_SPATIAL_MEAN_MAP_H
#define FC_SPATIAL_MEAN_MAP_H

#include "series/sites.h"

typedef struct {
    fc_index layers, count;
    bool geographic;
    fc_index shape[2];
    double *axes[2];  /* the distinct x and y, rising */
    const long *keys; /* of the nodes, rising: row × shape[0] + column */
    double *values;   /* nodes × layers */
} fc_mean_map;

/* A sites file whose further columns are the layers (those named mean…, if there are any), or HDF5 with one variable by y
 * and x, after its layers. */
fc_status fc_mean_map_read(fc_pool *pool, const char *path, const fc_sites *stations, fc_mean_map *map);

/* All layers at a node, or bilinearly between four. False if one of these is missing. */
bool fc_mean_map_at(const fc_mean_map *map, double x, double y, double *layers);

#endif
