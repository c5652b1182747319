/* The Kalman filter and smoother for a state that is too large for one rank:
 *
 *     x(t) = F x(t-1) + b(t) + w(t),  w ~ N(0, Q),        y(t) = x₁..ₙ(t) + v(t),  v ~ N(0, R).
 *
 * The state has p entries, of which the first n are measured. F is sparse. R is diagonal, and may be zero.
 *
 * Dense matrices are spread over a grid of one row of ranks (linalg/columns.h). Panels are spread by times
 * (fc_panel_by_times). Every rank has the whole of each vector. Functions are collective unless they say
 * otherwise. */
#ifndef FC_STATESPACE_WIDE_WIDE_H
#define FC_STATESPACE_WIDE_WIDE_H

#include "base/cost.h"
#include "linalg/columns.h"
#include "linalg/panel.h"

typedef struct {
    const fc_context *ctx;
    fc_index size, observed;          /* p and n */
    fc_sparse transition, transposed; /* F and Fᵀ */
    const fc_dmatrix *covariance;     /* Q, p × p */
    const double *noise;              /* the diagonal of R */
    const double *initial_mean;       /* of the state one step before the first time */
    fc_dmatrix *initial_covariance;   /* of that state */
    fc_panel inputs;                  /* b, times × p */
    const double *unseen; /* by site, or NULL: 1 where fc_wide_solve_riccati is to assume no values, else 0 */
} fc_wide_system;

/* The parts of -2 log-likelihood = values × log 2π + logdet + squares, for innovations e with the covariance
 * D. */
typedef struct {
    double values;  /* the number of values seen */
    double logdet;  /* Σ log det D; NaN after a breakdown */
    double squares; /* Σ eᵀ D⁻¹ e; NaN after a breakdown */
} fc_deviance;

/* Not collective. The log-likelihood, or -infinity if the deviance is not finite. */
double fc_deviance_loglik(fc_deviance deviance);

/* What a fit needs from a smoother pass. ℓ is the log-likelihood. The matrices are p × p, and the panels
 * times × p. */
typedef struct {
    fc_dmatrix *transition_score; /* ∂ℓ/∂F */
    fc_dmatrix *covariance_score; /* 2 ∂ℓ/∂Q */
    fc_dmatrix *uncertainty;      /* Σ cov(x(t-1) | all data) */
    double *noise_score;          /* n: the diagonal of 2 ∂ℓ/∂R */
    fc_panel input_score;         /* ∂ℓ/∂b */
    fc_panel state, earlier;      /* the means of x(t) and x(t-1) given all data */
} fc_wide_sums;

/* Not collective. Sums of zeros in `pool`, for a record of `times` times. */
fc_wide_sums fc_wide_sums_create(fc_pool *pool, const fc_wide_system *system, fc_index times);

/* ---- Exact, with any gaps: about 8 p³ operations a time, and none where the covariances have settled ---- */

/* A filter keeps checkpoints of its covariances, of the order of √times of them, and computes the others again
 * when it smooths. */
typedef struct fc_wide_filter fc_wide_filter;

/* Not collective. A filter for a record of times × n values, with NaN in the gaps, which must outlive it. It
 * serves any number of passes, with any system whose p is `size`. */
fc_wide_filter *fc_wide_filter_create(fc_pool *pool, const fc_grid *grid, fc_index size,
                                      const fc_panel *record);

/* The same for forward passes alone. It keeps only the latest covariances, so it cannot smooth. */
fc_wide_filter *fc_wide_filter_forward(fc_pool *pool, const fc_grid *grid, fc_index size,
                                       const fc_panel *record);

/* The forward pass. `mean` and `variance` are both NULL, or both receive the one-step predictions of the
 * state's leading entries, one entry for each of their columns. */
fc_deviance fc_wide_filter_run(fc_wide_filter *filter, const fc_wide_system *system, fc_panel *mean,
                               fc_panel *variance);

/* After a run: the p means and the covariance of the filtered state after the first `times` times. For a filter
 * from fc_wide_filter_forward, those must be all of the record's times. */
void fc_wide_filter_after(fc_wide_filter *filter, const fc_wide_system *system, fc_index times, double *mean,
                          fc_dmatrix *covariance);

/* Receives the mean and covariance of the state at time t given all data. They are valid only during the call.
 * `changed` is false if the covariance is that of the call before. Returning false ends the pass, and leaves
 * the sums unfinished. */
typedef bool fc_wide_visitor(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                             bool changed);

/* The backward pass, after a successful run with the same system; it may be repeated. Fills `sums`, and calls
 * `visit` with `self` for each time from the last to the first. Either of them may be NULL. */
void fc_wide_smooth(fc_wide_filter *filter, const fc_wide_system *system, const fc_wide_sums *sums,
                    fc_wide_visitor *visit, void *self);

/* Predicts a covariance one step ahead: P ← F P Fᵀ + Q. */
void fc_wide_advance(const fc_wide_system *system, fc_dmatrix *P);

/* Not collective. How many p × p matrices a filter and its smoother hold for a record of `times` times. */
double fc_wide_filter_matrices(fc_index size, fc_index times);

/* ---- Steady, without gaps: a few dozen products of p × p, whatever the times ---- */

/* Solves the Riccati equation of a record without gaps, to a relative `tolerance`. `predicted` holds a guess at
 * the steady one-step covariance, or zeros, and receives the solution. The system's initial covariance is
 * overwritten with the steady filtered one, so that a filter which starts from it does not vary with time.
 * False if no solution is found. */
bool fc_wide_solve_riccati(const fc_wide_system *system, fc_dmatrix *predicted, double tolerance);

/* Does the same, and then filters and smooths a record without gaps into `sums`. The scores allow for the
 * dependence of the steady initial covariance on the parameters. */
fc_deviance fc_wide_steady_pass(const fc_wide_system *system, const fc_panel *record, fc_dmatrix *predicted,
                                double tolerance, const fc_wide_sums *sums);

/* ---- Costs, for base/cost.h. None is collective. ---- */

typedef struct {
    fc_index times, size, observed; /* T, p and n */
    double gap_share;               /* the share of the values that are missing */
} fc_wide_shape;

/* How many covariances lie from one checkpoint of the forward pass to the next. */
fc_index fc_wide_stride(fc_index size, fc_index times);

/* The filter alone, the filter with the smoother, or both in their steady state. */
typedef enum { FC_WIDE_FILTER, FC_WIDE_SMOOTHER, FC_WIDE_STEADY } fc_wide_work;

/* Estimates what one such pass costs the busiest of `ranks` ranks. */
fc_cost fc_wide_cost(const fc_wide_shape *shape, fc_wide_work work, int ranks);

#endif
