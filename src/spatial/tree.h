/* A k-d tree, to find the points near a place in logarithmic time. Nothing here is collective. */
#ifndef FC_SPATIAL_TREE_H
#define FC_SPATIAL_TREE_H

#include "spatial/points.h"

typedef struct {
    fc_points points;
    fc_index count;
    fc_local *order; /* each range of it is split at its middle entry */
    int *axes;       /* by entry: the axis along which its range is split */
} fc_tree;

typedef struct {
    fc_local point;
    double distance;
} fc_neighbour;

/* Sorts the numbers of `count` points along the axis on which those points spread most, and returns that axis: 0, 1 or 2 for
 * east, north or up. Ties go by the other axes, and then by number. */
int fc_sort_along_widest(const fc_context *ctx, fc_points points, fc_index count, fc_local *which);

/* Of the `count` points in `which`, or of all if that is NULL. The points must outlive the tree. */
fc_tree fc_tree_create(fc_pool *pool, fc_points points, fc_index count, const fc_local *which);

/* Fills `found` with the `most` nearest points that are no further than `reach`, the nearest first, and returns how many there
 * are. Of two at the same distance, the lower number comes first. */
fc_index fc_tree_nearest(const fc_tree *tree, fc_point place, fc_index most, double reach, fc_neighbour *found);

#endif
