/* Private to statespace/: one time step of the wide filter.
 *
 * A step is held as C, the one-step covariance plus R swept on the sites seen (fc_dmatrix_sweep). With o = 1 at those
 * sites and 0 at all other states, and s = R there and 1 elsewhere, both as diagonal matrices:
 *
 *     the innovations' precision is -o C o,        the filtered covariance is Ψ s,        where Ψ = s C + o.
 *
 * The columns of Ψ at the sites seen are the gain. Nothing divides by R. */
#ifndef FC_STATESPACE_WIDE_STEP_H
#define FC_STATESPACE_WIDE_STEP_H

#include "statespace/wide/wide.h"

typedef struct {
    bool *seen;
    double *o, *s;
    double *y; /* the values, zero elsewhere */
} fc_wide_pattern;

fc_wide_pattern fc_wide_pattern_create(fc_pool *pool, fc_index size);

/* From a row of the record; NULL for no values. */
void fc_wide_pattern_set(const fc_wide_system *system, const double *row, const fc_wide_pattern *pattern);

/* out = the filtered covariance. */
void fc_wide_filtered(const fc_wide_pattern *pattern, const fc_dmatrix *C, fc_dmatrix *out);

/* P = F P Fᵀ + Q, with work space of its size. */
void fc_wide_predict(const fc_wide_system *system, fc_dmatrix *P, fc_dmatrix *const work[2]);

/* Turns a one-step covariance into C. */
bool fc_wide_condition(const fc_wide_pattern *pattern, fc_dmatrix *P, double *logdet);

/* With e the innovation and `product` = e C: turns the predicted mean into the filtered one, and `product` into the
 * precision times e. Returns eᵀ × that. */
double fc_wide_update_mean(const fc_wide_pattern *pattern, fc_index size, const double *e, double *product,
                           double *mean);

/* Going backward, r is what the later data say of the filtered state (smoother.c), and `product` = (s r) C. Turns the
 * filtered mean into the smoothed one and r into that of the predicted state, and adds the squares for ∂ℓ/∂R. */
void fc_wide_smooth_mean(const fc_wide_pattern *pattern, fc_index size, fc_index observed, const double *pull,
                         const double *product, double *mean, double *r, double *noise_score);

/* The matrices of a backward step. N is first that of the next predicted state, and afterwards that of this one. */
typedef struct {
    fc_dmatrix *N, *earlier_N;
    fc_dmatrix *V;   /* the smoothed covariance */
    fc_dmatrix *NFP; /* N F × the filtered covariance */
    fc_dmatrix *work[4];
    double *noise; /* p: the diagonal of the innovations' precision plus gainᵀ Fᵀ N F gain */
} fc_wide_retreat;

fc_wide_retreat fc_wide_retreat_create(fc_pool *pool, const fc_wide_system *system);
void fc_wide_retreat_step(const fc_wide_system *system, const fc_wide_pattern *pattern, const fc_dmatrix *C,
                          fc_wide_retreat *w);

/* Zeros the sums; and, when they hold the terms in covariances, adds those in means, `earlier` being set from `state`. */
void fc_wide_sums_clear(const fc_wide_system *system, const fc_wide_sums *sums);
void fc_wide_sums_finish(const fc_wide_system *system, const fc_wide_sums *sums, const double *initial);

#endif
