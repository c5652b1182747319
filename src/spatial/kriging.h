/* The kriging solver. With a process grid, the stations' covariance C is inverted once, and every function is
 * collective. Without one, C is factored on this rank alone, which suits a few stations. F is the trend at the
 * stations. */
#ifndef FC_SPATIAL_KRIGING_H
#define FC_SPATIAL_KRIGING_H

#include "spatial/covariogram.h"

typedef struct {
    const fc_context *ctx;
    fc_points points;
    fc_covariogram covariogram;
    fc_dmatrix *precision; /* C⁻¹, with a process grid */
    double *factor;        /* otherwise the Cholesky factor of C */
    fc_index trend_size;
    double *weighted_trend; /* C⁻¹ F: stations × trend_size */
    double *trend_inverse;  /* (Fᵀ C⁻¹ F)⁻¹ */
    double logdet;          /* log |C| + log |Fᵀ C⁻¹ F| */
} fc_kriging;

/* Simple kriging for a `trend_size` of 0, and otherwise universal kriging with `trend`, stations × trend_size.
 * Each station has its own nugget. `grid` may be NULL. Returns false if the covariance or the trend is
 * singular. */
bool fc_kriging_create(fc_pool *pool, const fc_grid *grid, const fc_covariogram *covariogram, fc_points points,
                       fc_index trend_size, const double *trend, fc_kriging *kriging);

/* The same without a grid, where station i has the further error variance noise[i]. `noise` may be NULL. */
bool fc_kriging_create_noisy(fc_pool *pool, const fc_covariogram *covariogram, fc_points points,
                             const double *noise, fc_index trend_size, const double *trend,
                             fc_kriging *kriging);

/* out = C⁻¹ X, where both are stations × columns. */
void fc_kriging_apply(const fc_kriging *kriging, fc_index columns, const double *X, double *out);

/* Kriges `count` quantities. Each has a column c of `cross`, stations × count, with its covariances, and a row
 * f of `trend`, count × trend_size. `variance` comes in with their own variances. With d = f - Fᵀ C⁻¹ c,
 *
 *     weights = C⁻¹ c + C⁻¹ F (Fᵀ C⁻¹ F)⁻¹ d,        variance += dᵀ (Fᵀ C⁻¹ F)⁻¹ d - cᵀ C⁻¹ c.
 *
 * `weights` is stations × count, and every rank receives all of it. */
void fc_kriging_solve(const fc_kriging *kriging, fc_index count, const double *cross, const double *trend,
                      double *weights, double *variance);

/* The same for measurements at places, so `variance` is only an output, and includes the nugget. With `snaps`,
 * a place at the position of just one station is that station. */
void fc_kriging_weights(const fc_kriging *kriging, fc_points places, const double *trend, bool snaps,
                        double *weights, double *variance);

#endif
