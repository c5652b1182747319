/* The Kalman filter and smoother for a state too large for one rank, with a sparse transition:
 *
 *     x(t) = F x(t-1) + b(t) + w(t),  w ~ N(0, Q),        y(t) = x₁..ₙ(t) + v(t),  v ~ N(0, R diagonal).
 *
 * R may be zero. Matrices are on a grid of one row (linalg/columns.h), panels are by times, and vectors are replicated.
 * Every function is collective. */
#ifndef FC_STATESPACE_WIDE_WIDE_H
#define FC_STATESPACE_WIDE_WIDE_H

#include "base/cost.h"
#include "linalg/columns.h"
#include "linalg/panel.h"

typedef struct {
    const fc_context *ctx;
    fc_index size, observed; /* p and n */
    fc_sparse transition, transposed;
    const fc_dmatrix *covariance; /* Q, p × p */
    const double *noise;          /* n */
    const double *initial_mean;
    fc_dmatrix *initial_covariance;
    fc_panel inputs; /* b: times × p */
} fc_wide_system;

/* -2 log-likelihood is values × log 2π + logdet + squares; the parts are NaN after a breakdown. */
typedef struct {
    double values, logdet, squares;
} fc_deviance;

double fc_deviance_loglik(fc_deviance deviance);

/* What estimation needs of a smoother pass; ℓ is the log-likelihood. */
typedef struct {
    fc_dmatrix *transition_score; /* ∂ℓ/∂F */
    fc_dmatrix *covariance_score; /* 2 ∂ℓ/∂Q */
    fc_dmatrix *uncertainty;      /* Σ cov x(t-1) given all data */
    double *noise_score;          /* 2 ∂ℓ/∂R */
    fc_panel input_score;         /* ∂ℓ/∂b */
    fc_panel state, earlier;      /* the means of x(t) and x(t-1) given all data */
} fc_wide_sums;

fc_wide_sums fc_wide_sums_create(fc_pool *pool, const fc_wide_system *system, fc_index times);

/* ---- Exact, with any gaps: about 8 p³ operations a time, and none where the covariances have settled ---- */

/* Keeps about 2 √times covariances, and recomputes the others when it goes backward. */
typedef struct fc_wide_filter fc_wide_filter;

/* The pool may serve pass after pass on the same record, for any system of the same size. */
fc_wide_filter *fc_wide_filter_create(fc_pool *pool, const fc_grid *grid, fc_index size,
                                      const fc_panel *record);

/* The same for forward passes alone, which keep no covariances. */
fc_wide_filter *fc_wide_filter_forward(fc_pool *pool, const fc_grid *grid, fc_index size,
                                       const fc_panel *record);

/* Unless they are NULL, `mean` and `variance` (times × p) receive the one-step predictions of the state. */
fc_deviance fc_wide_filter_run(fc_wide_filter *filter, const fc_wide_system *system, fc_panel *mean,
                               fc_panel *variance);

/* After a run: the state given the first `times` times, at the last of them. */
void fc_wide_filter_after(fc_wide_filter *filter, const fc_wide_system *system, fc_index times, double *mean,
                          fc_dmatrix *covariance);

/* Is shown the state at each time given all data, from the last time back. `changed` is false if the covariance is
 * that of the previous call. Returns whether to go on. */
typedef bool fc_wide_visitor(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                             bool changed);

/* After a run, as often as wanted. `sums` and `visit` may be NULL. */
void fc_wide_smooth(fc_wide_filter *filter, const fc_wide_system *system, const fc_wide_sums *sums,
                    fc_wide_visitor *visit, void *self);

/* P = F P Fᵀ + Q. */
void fc_wide_advance(const fc_wide_system *system, fc_dmatrix *P);

/* The covariances that a filter keeps for that many times, and its work space, in matrices of p × p. */
double fc_wide_filter_matrices(fc_index size, fc_index times);

/* ---- Steady, without gaps: a few dozen products of p × p, whatever the times ---- */

/* Sets the system's initial covariance to the filter's steady one, so that nothing varies with time. `predicted` holds
 * a guess of the one-step covariance, or zeros, and receives the steady one. False if there is none. */
bool fc_wide_settle(const fc_wide_system *system, fc_dmatrix *predicted, double tolerance);

/* Settles, filters and smooths a complete record. The scores are those of the likelihood whose initial covariance
 * follows the parameters. */
fc_deviance fc_wide_steady_pass(const fc_wide_system *system, const fc_panel *record, fc_dmatrix *predicted,
                                double tolerance, const fc_wide_sums *sums);

/* ---- Costs, for base/cost.h. None is collective. ---- */

typedef struct {
    fc_index times, size, observed;
    double gap_share;
} fc_wide_shape;

/* The covariances from one checkpoint of the forward pass to the next. */
fc_index fc_wide_stride(fc_index size, fc_index times);

/* The filter alone, the filter with the smoother, or both in their steady state. */
typedef enum { FC_WIDE_FILTER, FC_WIDE_SMOOTHER, FC_WIDE_STEADY } fc_wide_work;

/* Not collective. Estimates what one such pass costs the busiest of so many ranks. */
fc_cost fc_wide_cost(const fc_wide_shape *shape, fc_wide_work work, int ranks);

#endif
