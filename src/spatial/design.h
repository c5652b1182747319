/* Choosing a subset of sites. Both rules add one site at a time, and never take one position twice. They put at
 * most `count` site numbers into `chosen`, in the order of choice, and return how many. */
#ifndef FC_SPATIAL_DESIGN_H
#define FC_SPATIAL_DESIGN_H

#include "spatial/principal.h"

/* Starts nearest the centre, and then always takes the site farthest from those taken. Not collective. */
fc_index fc_design_space_filling(const fc_context *ctx, fc_points points, fc_index count, fc_local *chosen);

/* Collective. Mardia et al.'s minimax rule: always takes the site that leaves the largest eigenvalue of the
 * bending energy matrix smallest, after enough space-filling ones to carry the trend. */
fc_index fc_design_minimax(const fc_context *ctx, const fc_normative *candidates,
                           const fc_covariogram *covariogram, fc_index count, fc_local *chosen);

#endif
