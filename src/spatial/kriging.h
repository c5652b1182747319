/* The kriging solver. On a grid the stations' covariance is inverted once, and every function is collective. Without one it
 * is factored on this rank alone, which suits a few stations. */
#ifndef FC_SPATIAL_KRIGING_H
#define FC_SPATIAL_KRIGING_H

#include "spatial/covariogram.h"

typedef struct {
    const fc_context *ctx;
    fc_points points;
    fc_covariogram covariogram;
    fc_dmatrix *precision; /* on a grid */
    double *factor;        /* otherwise */
    fc_index trend_size;
    double *weighted_trend; /* stations × trend_size: the precision times the trend */
    double *trend_inverse;  /* of the trend's information */
    double logdet;          /* of the covariance and of that information together */
} fc_kriging;

/* Simple kriging for a `trend_size` of 0, and otherwise universal kriging with `trend`, stations × trend_size. Each
 * station has its own nugget. `grid` may be NULL. Returns false if the covariance or the trend is singular. */
bool fc_kriging_create(fc_pool *pool, const fc_grid *grid, const fc_covariogram *covariogram, fc_points points,
                       fc_index trend_size, const double *trend, fc_kriging *kriging);

/* out = the precision times X, both stations × columns. */
void fc_kriging_apply(const fc_kriging *kriging, fc_index columns, const double *X, double *out);

/* For `count` quantities with the covariances `cross`, stations × count, and the trend count × trend_size: the replicated
 * weights, stations × count. `variance` holds their own, and receives what the weights leave. */
void fc_kriging_solve(const fc_kriging *kriging, fc_index count, const double *cross, const double *trend,
                      double *weights, double *variance);

/* The same for places, nugget included. With `snaps`, a place at the position of just one station is that station. */
void fc_kriging_weights(const fc_kriging *kriging, fc_points places, const double *trend, bool snaps,
                        double *weights, double *variance);

#endif
