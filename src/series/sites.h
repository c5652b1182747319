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

/* Writes the names as the axis `group/axis`, with the positions and, if asked, the covariates beside it. */
void fc_sites_write(const fc_sites *sites, fc_output *out, fc_pool *pool, const char *group, const char *axis,
                    bool covariates);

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
