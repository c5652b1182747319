/* Empirical semivariograms, pooled over time, and covariograms fitted to them. */
#ifndef FC_SPATIAL_VARIOGRAM_H
#define FC_SPATIAL_VARIOGRAM_H

#include "linalg/panel.h"
#include "spatial/covariogram.h"

#define FC_VARIOGRAM_ESTIMATORS "robust|classical"
typedef enum { FC_ROBUST, FC_CLASSICAL } fc_variogram_estimator;

/* Classes of distance of equal width up to a cutoff, each including its upper end. Those without pairs are left
 * out. */
typedef struct {
    fc_index count;
    double cutoff;
    double *pairs, *distance; /* pairs of values at one time, and their mean distance */
    double *gamma[2]; /* by estimator: that of Cressie & Hawkins (1980), and half the mean squared difference */
} fc_variogram;

/* Collective. `values` has a column for each point, and is spread over the ranks by times. For the N
 * differences d of a class, the classical estimate is Σ d² / 2N, and the robust one is (Σ √|d| / N)⁴ / (0.457 +
 * 0.494 / N) / 2. */
fc_variogram fc_variogram_estimate(fc_pool *pool, fc_points points, const fc_panel *values, fc_index classes,
                                   double cutoff);

/* Not collective. Sets the estimated ones among sill, nugget, range and shape, within their bounds, to minimise
 * Σ pairs (empirical / model - 1)², for the model `noise` + nugget + sill (1 - ρ). Unless `total` is NaN, an
 * estimated nugget is what makes the model level off there. */
void fc_variogram_fit(const fc_context *ctx, const fc_variogram *v, fc_variogram_estimator estimator,
                      double noise, double total, fc_covariogram *c);

/* Writes /variogram, with the model's values beside the estimates. */
void fc_variogram_write(const fc_variogram *v, const double *fitted, fc_output *out);

#endif
