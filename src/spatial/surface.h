/* Carrying a quantity that each station has once, such as its mean, to other places: ordinary kriging with an
 * exponential covariogram and a nugget, fitted by restricted maximum likelihood. */
#ifndef FC_SPATIAL_SURFACE_H
#define FC_SPATIAL_SURFACE_H

#include "spatial/covariogram.h"

typedef struct {
    fc_points points; /* those with a value */
    const double *values;
    fc_covariogram covariogram;
} fc_surface;

/* From values[i × stride], of which NaN are left out; at least one must remain. Not collective. */
fc_surface fc_surface_fit(fc_pool *pool, fc_points points, const double *values, fc_index stride);

/* Collective. The replicated mean and variance at each place. At a station's own position it gives that station's
 * value, or the mean of those that share it. */
void fc_surface_at(const fc_context *ctx, const fc_surface *surface, fc_points places, double *mean,
                   double *variance);

/* Not collective. The weights of ordinary kriging at a place, from the nearest points, and the variance that they leave. Returns
 * how many there are. With `snaps`, a place at the position of just one point is that point. */
fc_index fc_surface_weights(const fc_context *ctx, fc_points points, const fc_covariogram *covariogram,
                            fc_point place, bool snaps, fc_local *which, double *weights, double *variance);

/* Not collective. The variance of a weighted sum of the errors at some places, over what it would be if they were fully
 * correlated. It is exact up to 300 stations and 2,000 places, and from that many beyond. */
double fc_surface_coherence(const fc_context *ctx, const fc_surface *surface, fc_points places,
                            const double *weights);

/* Collective. Replaces each NaN among values[i × stride] by kriging the others, and sets variance[i] there. */
void fc_surface_complete(const fc_context *ctx, fc_points points, double *values, fc_index stride,
                         double *variance);

/* The steps of fc_surface_fit, neither collective: the rising numbers of the points that it fits on, and their count; and the
 * covariogram of fields with unknown constant means whose second moments are Y Yᵀ, for Y points × columns. */
fc_index fc_surface_sample(const fc_context *ctx, fc_points points, fc_local *which);
fc_covariogram fc_surface_covariogram(const fc_context *ctx, fc_points points, fc_index columns,
                                      const double *values);

#endif
