/* Reading sites from CSV and HDF5 files. Nothing here is collective. */
#ifndef FC_READERS_SITES_H
#define FC_READERS_SITES_H

#include "io/params.h"
#include "series/sites.h"

/* Headers that name a column of sites. */
#define FC_SITE_HEADERS "site|station|id|site_id|station_id|siteid|stationid|site_no|code|well|target|location"

/* A CSV file with columns lon,lat or x,y, a column of names (else the rows are numbered) and any covariates, read as the
 * keys of [data] say. If the column of names has none of those `wanted`, which may be NULL, another is tried. */
fc_status fc_sites_read_for(fc_pool *pool, const fc_params *params, const char *path, const fc_sites *wanted,
                            fc_sites *sites);

/* The same without those keys: for places whose names do not matter, and for the corners of a polygon. */
fc_status fc_unnamed_sites_read(fc_pool *pool, const char *path, fc_sites *sites);
fc_status fc_corners_read(fc_pool *pool, const char *path, fc_sites *corners);

/* Applies data.coordinates, and warns of positions that seem to be degrees under the name of x,y, or swapped. */
fc_status fc_sites_settle(const fc_params *params, fc_sites *sites);

/* Warns of a site that lies far from the stations, and among them with lon and lat exchanged. */
void fc_sites_warn_if_swapped(const fc_context *ctx, const fc_sites *sites, const fc_sites *stations);

/* True of NaN too. */
bool fc_is_on_earth(double lon, double lat);

/* The positions and covariates that lie along an axis of an HDF5 group, added to sites that have their names. */
fc_status fc_sites_load(const fc_input *in, const char *group, const char *axis, fc_sites *sites);

/* 0 and 1 for a name of x and y, 2 and 3 for one of longitude and latitude; otherwise -1. */
int fc_position_kind(const char *name);
const char *fc_position_names(int kind); /* "a|b", the usual one first */

#endif
