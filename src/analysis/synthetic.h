/* Checks of distribution: the skewness test, and whether simulated series look like the record (Ahn 1994, sections 5.2
 * and 5.5). All is on the transformed scale, and every function is collective. */
#ifndef FC_ANALYSIS_SYNTHETIC_H
#define FC_ANALYSIS_SYNTHETIC_H

#include "analysis/train.h"

/* Writes each site's skewness before and after the transform, and says how many pass for normal. */
void fc_write_skewness(const fc_trained *trained, fc_output *out, fc_pool *pool);

/* Sums over one or more series of the network. */
typedef struct {
    const fc_sites *sites;
    fc_index series;
    double moments[4];
    double *correlation, *pairs, *distance; /* by lag and distance class; by class */
} fc_signature;

fc_signature fc_signature_create(fc_pool *pool, const fc_sites *sites);
void fc_signature_add(const fc_context *ctx, fc_signature *signature, const fc_panel *values, fc_range times);

/* Writes /simulate/check, and says the moments. */
void fc_signature_compare(const fc_signature *record, const fc_signature *simulated, fc_output *out,
                          fc_pool *pool);

#endif
