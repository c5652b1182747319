/* Private to statespace/wide: one time step of the filter and of the smoother.
 *
 * Let P be the one-step covariance of the state, and D = P + R at the sites seen the covariance of the
 * innovations. A step is stored as a single matrix C: P with R added at the sites seen, and then swept on those
 * sites (fc_dmatrix_sweep). Two diagonal matrices describe the gaps. At the sites seen o = 1 and s = R, and at
 * all other entries of the state o = 0 and s = 1. With Ψ = s C + o,
 *
 *     D⁻¹ = -o C o,        the gain K = Ψ o,        the filtered covariance = Ψ s.
 *
 * Nothing divides by R. Vectors have p entries. Functions on matrices are collective, and the others are
 * not. */
#ifndef FC_STATESPACE_WIDE_STEP_H
#define FC_STATESPACE_WIDE_STEP_H

#include "statespace/wide/wide.h"

/* The gaps and the values of one time, by entry of the state. */
typedef struct {
    bool *seen;
    double *o, *s; /* the diagonals of o and s */
    double *y;     /* the values, with zeros where none is seen */
} fc_wide_pattern;

fc_wide_pattern fc_wide_pattern_create(fc_pool *pool, fc_index size);

/* Sets a pattern from the n values of a row of the record. A NULL row has no values. */
void fc_wide_pattern_set(const fc_wide_system *system, const double *row, const fc_wide_pattern *pattern);

/* out = Ψ s, the filtered covariance. */
void fc_wide_filtered(const fc_wide_pattern *pattern, const fc_dmatrix *C, fc_dmatrix *out);

/* P ← F P Fᵀ + Q. Both `work` matrices are p × p. */
void fc_wide_predict(const fc_wide_system *system, fc_dmatrix *P, fc_dmatrix *const work[2]);

/* Overwrites the one-step covariance P with C, and gives log det D. False if D is not positive definite. */
bool fc_wide_condition(const fc_wide_pattern *pattern, fc_dmatrix *P, double *logdet);

/* Takes the innovation e, which is zero where no value is seen, and `product` = C e. Adds K e = e + s C e to
 * the predicted `mean`, and overwrites `product` with D⁻¹ e. Returns eᵀ D⁻¹ e. */
double fc_wide_update_mean(const fc_wide_pattern *pattern, fc_index size, const double *e, double *product,
                           double *mean);

/* The smoother's step for the means. Takes the filtered `mean`, its adjoint r, `product` = C s r and
 * `weighted` = D⁻¹ e. With the smoothing error u = D⁻¹ e - Kᵀ r,
 *
 *     mean += s Ψᵀ r,        r += u,        noise_score += u², for its `observed` entries.
 *
 * `mean` is then the smoothed state, and r the adjoint of the predicted one. */
void fc_wide_smooth_mean(const fc_wide_pattern *pattern, fc_index size, fc_index observed,
                         const double *weighted, const double *product, double *mean, double *r,
                         double *noise_score);

/* The matrices of the smoother, after a step back to some time. */
typedef struct {
    fc_dmatrix *N;       /* the covariance of the adjoint of this time's predicted state */
    fc_dmatrix *later_N; /* the same for the next time */
    fc_dmatrix *V;       /* the smoothed covariance */
    fc_dmatrix *NFP;     /* later_N F × the filtered covariance */
    fc_dmatrix *work[4];
    double *noise; /* the diagonal of D⁻¹ + Kᵀ Fᵀ later_N F K, which is the variance of u */
} fc_wide_backward;

/* Starts with N = 0, as after the last time. */
fc_wide_backward fc_wide_backward_create(fc_pool *pool, const fc_wide_system *system);

/* Steps back to the time that has this pattern and C. */
void fc_wide_backward_step(const fc_wide_system *system, const fc_wide_pattern *pattern, const fc_dmatrix *C,
                           fc_wide_backward *back);

/* Sets the three matrices and noise_score to zero. */
void fc_wide_sums_clear(const fc_wide_system *system, const fc_wide_sums *sums);

/* Completes sums that have their terms in covariances, their `state` and their input_score r. Sets `earlier`
 * from `state` and from `initial`, the smoothed state before the first time. Then adds Σ r earlierᵀ to
 * transition_score, and Σ r rᵀ to covariance_score. */
void fc_wide_sums_finish(const fc_wide_system *system, const fc_wide_sums *sums, const double *initial);

#endif
