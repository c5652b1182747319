/* A user's map of mean values, in one layer or several. Nothing here is collective. */
#ifndef FC_SPATIAL_MEAN_MAP_H
#define FC_SPATIAL_MEAN_MAP_H

#include "series/sites.h"

typedef struct {
    fc_index layers, count; /* `count` is that of the nodes, which need not fill the grid */
    bool geographic;
    fc_index shape[2]; /* the lengths of the two axes */
    double *axes[2];   /* the distinct x and y, rising */
    const long *keys;  /* of the nodes, rising: row × shape[0] + column */
    double *values;    /* nodes × layers */
} fc_mean_map;

/* Reads a CSV file of positions whose other columns are the layers; if some of their names start with `mean`,
 * only those are. Or reads an HDF5 variable with the axes y and x, perhaps after one of layers. The positions
 * must be of the stations' kind. */
fc_status fc_mean_map_read(fc_pool *pool, const char *path, const fc_sites *stations, fc_mean_map *map);

/* Sets all layers at a position: those of the node there, or a bilinear interpolation between the nodes around
 * it. Returns false if a node or a value that it needs is missing. */
bool fc_mean_map_at(const fc_mean_map *map, double x, double y, double *layers);

#endif
