/* Kriging weights from all stations, with their covariance matrix inverted once. Every function is collective. */
#ifndef FC_SPATIAL_KRIGING_H
#define FC_SPATIAL_KRIGING_H

#include "spatial/covariogram.h"

typedef struct {
    const fc_context *ctx;
    fc_points points;
    fc_covariogram covariogram;
    fc_dmatrix *precision;
    fc_index trend_size;
    double *weighted_trend; /* stations × trend_size: the precision times the trend */
    double *trend_inverse;  /* of the trend's information */
} fc_kriging;

/* Simple kriging for a `trend_size` of 0, and otherwise universal kriging with `trend`, stations × trend_size. Each
 * station has its own nugget. Returns false if the covariance or the trend is singular. */
bool fc_kriging_create(fc_pool *pool, const fc_grid *grid, const fc_covariogram *covariogram, fc_points points,
                       fc_index trend_size, const double *trend, fc_kriging *kriging);

/* The replicated weights, stations × places, and the variance that they leave at each place, nugget included. A place at
 * the position of just one station is that station. */
void fc_kriging_weights(const fc_kriging *kriging, fc_points places, const double *trend, double *weights,
                        double *variance);

#endif
