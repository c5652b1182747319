/* Which sites are neighbours. Nothing here is collective. */
#ifndef FC_SPATIAL_NEIGHBOURS_H
#define FC_SPATIAL_NEIGHBOURS_H

#include "linalg/sparse.h"
#include "spatial/points.h"

#define FC_NEIGHBOUR_RULES "thiessen|radius|nearest|own|all|file"
typedef enum { FC_THIESSEN, FC_RADIUS, FC_NEAREST, FC_OWN, FC_ALL, FC_LISTED } fc_neighbour_kind;

typedef struct {
    fc_neighbour_kind kind;
    double number;    /* the radius for FC_RADIUS; for FC_NEAREST, how many besides the site itself */
    const char *path; /* CSV with the columns site and neighbour */
} fc_neighbour_rule;

/* Makes a matrix with a row for each site of `to`, and a one in it for each of its neighbours among `from`. If
 * `from` is NULL, the neighbours are among `to`, and each site is its own neighbour. The rule `own` takes the
 * site of the same name, or else the nearest. Sites that tie with the last of the nearest are taken too. A
 * file's pairs with unknown sites are passed over with a warning. */
fc_status fc_neighbours(fc_pool *pool, const fc_neighbour_rule *rule, const fc_sites *to, const fc_sites *from,
                        fc_sparse *links);

/* The same where neighbours are sites whose Thiessen polygons share a boundary of some length. Sites at one
 * position are neighbours, and have the same other neighbours. With `from`, each site of `to` is put alone into
 * the diagram of `from`. Longitudes and latitudes are taken as a plane that is true to scale at the centre, so
 * that a node of a regular grid has four neighbours. */
fc_sparse fc_thiessen(fc_pool *pool, const fc_sites *to, const fc_sites *from);

#endif
