/* The transform at places that are no stations. Its coefficients are kriged from the stations', except that the first step's
 * level may come from a mean map, and its scale from sd = C1 × mean^C2 (Huang & Cressie 1996, section 2.1). */
#ifndef FC_ANALYSIS_TARGETS_H
#define FC_ANALYSIS_TARGETS_H

#include "analysis/train.h"
#include "spatial/surface.h"

typedef struct {
    const fc_trained *trained;
    fc_frame frame;
    fc_surface *surfaces; /* by coefficient; without points where it is not kriged */
    double factor, power; /* C1 and C2, or NaN */
} fc_targets;

/* Not collective. Fails if the plan's mean map or power law does not suit the transform, or the map misses a target. */
fc_status fc_targets_check(const fc_plan *plan, const fc_transform *transform);

/* Not collective. */
fc_status fc_targets_create(fc_pool *pool, const fc_trained *trained, fc_targets *targets);

/* Collective. The mean map gives NaN where it has nothing. */
fc_site_transforms fc_targets_at(fc_pool *pool, const fc_targets *targets, const fc_sites *places);

/* Not collective. The error variance of the kriged level in a weighted average over some places, as a share of what it would be
 * if their errors were all alike. */
double fc_targets_coherence(const fc_context *ctx, const fc_targets *targets, const fc_sites *places,
                            const double *weights);

#endif
