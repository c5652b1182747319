/* Which sites are neighbours. Nothing here is collective. */
#ifndef FC_SPATIAL_NEIGHBOURS_H
#define FC_SPATIAL_NEIGHBOURS_H

#include "linalg/sparse.h"
#include "spatial/points.h"

#define FC_NEIGHBOUR_RULES "thiessen|radius|nearest|own|all|file"
typedef enum { FC_THIESSEN, FC_RADIUS, FC_NEAREST, FC_OWN, FC_ALL, FC_LISTED } fc_neighbour_kind;

typedef struct {
    fc_neighbour_kind kind;
    double number;    /* the radius, or how many */
    const char *path; /* CSV with the columns site and neighbour */
} fc_neighbour_rule;

/* The rising positions of the distances that are at most `reach`, or tie with it but for rounding; and their count. */
fc_index fc_within_reach(fc_index count, const double *distances, double reach, fc_local *which);

/* A row for each site of `to`, with a one for each of its neighbours among `from`; or, if that is NULL, among `to`
 * itself, where a site is always its own neighbour. Among other sites, `own` is the one of the same name, or else the
 * nearest. A file may name sites that are in neither set. */
fc_status fc_neighbours(fc_pool *pool, const fc_neighbour_rule *rule, const fc_sites *to, const fc_sites *from,
                        fc_sparse *links);

/* The same for Thiessen polygons that share a boundary of some length. Sites at one position are neighbours, and share
 * theirs. Each site of `to` is put alone into the diagram of `from`. Longitudes and latitudes are taken as a plane, true to
 * scale at the centre, so that a grid of them has four neighbours a node. */
fc_sparse fc_thiessen(fc_pool *pool, const fc_sites *to, const fc_sites *from);

#endif
