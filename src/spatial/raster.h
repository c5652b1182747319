/* Regular grids of places, and polygons. Nothing here is collective. */
#ifndef FC_SPATIAL_RASTER_H
#define FC_SPATIAL_RASTER_H

#include "io/params.h"
#include "spatial/points.h"

typedef struct {
    fc_index shape[2]; /* nodes along x and y */
    double *axes[2];   /* rising */
    fc_sites nodes;    /* row by row, x running fastest */
} fc_raster;

/* West, east, south and north. Longitudes keep the stations' own convention, unless the network lies across its seam. */
void fc_sites_bounds(const fc_sites *stations, double bounds[4]);

/* From a key like "100 x 80" and, if `bounds_key` is not NULL and is set, one with west, east, south, north. The
 * outer nodes lie on the bounds, which are those of the stations by default. */
fc_status fc_raster_configure(fc_pool *pool, const fc_params *params, const char *size_key,
                              const char *bounds_key, const fc_sites *stations, fc_raster *raster);

/* Writes the axes `group`/y and `group`/x, and for longitude and latitude `group`/crs. */
void fc_raster_write(const fc_raster *raster, fc_output *out, fc_pool *pool, const char *group);

/* Whether each place lies inside the polygon with the given corners, by the even-odd rule. */
bool *fc_inside_polygon(fc_pool *pool, const fc_sites *corners, const fc_sites *places);

#endif
