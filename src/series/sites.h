/* Named places with positions and covariates: stations, map targets, normative sites. Every rank holds them all,
 * and nothing here is collective. */
#ifndef FC_SERIES_SITES_H
#define FC_SERIES_SITES_H

#include "base/comm.h"
#include "io/input.h"
#include "io/output.h"
#include "io/params.h"

typedef struct {
    const char *name;
    const double *values; /* NaN where missing */
    const char *problem;  /* why a column of a sites file is not numbers, or NULL */
} fc_covariate;

typedef struct {
    fc_index count;
    const char **names;  /* NULL for the cells of a grid */
    const double *x, *y; /* NULL without positions; NaN where one is missing */
    bool geographic;     /* x and y are longitude and latitude in degrees */
    fc_index covariate_count;
    fc_covariate *covariates;
    const char *source; /* the file, for messages */
} fc_sites;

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

/* Writes the names as the axis `group/axis`, with the positions and, if asked, the covariates beside it. */
void fc_sites_write(const fc_sites *sites, fc_output *out, fc_pool *pool, const char *group, const char *axis,
                    bool covariates);

/* 0 and 1 for a name of x and y, 2 and 3 for one of longitude and latitude; otherwise -1. */
int fc_position_kind(const char *name);
const char *fc_position_names(int kind); /* "a|b", the usual one first */

/* Gives a variable the CF attributes of coordinate 0 (x) or 1 (y). */
void fc_label_coordinate(fc_output *out, const char *path, bool geographic, int axis);

/* The value of the CF attribute `coordinates` for a variable along these sites. */
const char *fc_sites_coordinates(const fc_sites *sites);

/* Sites `which[i]`; where that is negative, one without position or covariates. */
fc_sites fc_sites_take(fc_pool *pool, const fc_sites *sites, fc_index count, const fc_local *which);
fc_sites fc_sites_part(fc_pool *pool, const fc_sites *sites, fc_range range);

/* Where each of the named sites stands among `sites`, or -1. Letter case and leading zeros count only where they tell two apart. */
fc_local *fc_sites_match(fc_pool *pool, const fc_sites *sites, fc_index count, const char *const *names);

/* Whether every site has a position. */
bool fc_sites_are_placed(const fc_sites *sites);

/* Each fails with the name of the first site that lacks what is asked for. */
fc_status fc_sites_need_positions(const fc_context *ctx, const fc_sites *sites);
fc_status fc_sites_covariate(const fc_context *ctx, const fc_sites *sites, const char *name,
                             const double **values);

/* Fails unless `sites` have positions, and of the same kind as `stations`. */
fc_status fc_sites_need_same_kind(const fc_context *ctx, const fc_sites *sites, const fc_sites *stations);

#endif
