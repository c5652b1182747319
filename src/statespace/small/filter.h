/* The Kalman filter and smoother for a small state that is measured at many sites:
 *
 *     α(t) = F α(t-1) + η(t),  η ~ N(0, Q),        x(t) = H α₁..ₖ(t) + ε(t),  ε ~ N(0, R).
 *
 * The state α has p entries, and the measurements x depend on the first k of them. The filter never sees x, H
 * or R. An observer (observer.h) first collapses each time's measurements to a k-vector and a k × k matrix. One
 * pass is therefore: collapse, fc_filter_run, and fc_filter_smooth if it is needed.
 *
 * The blocks of time of a layout (statespace/layout.h) are filtered in parallel. Neither Q, the state's
 * covariance nor a time's information is ever inverted, so any of them may be singular. Matrices are row-major.
 * Equation numbers are those of Mardia et al. (1998). Functions are not collective unless they say so. */
#ifndef FC_STATESPACE_SMALL_FILTER_H
#define FC_STATESPACE_SMALL_FILTER_H

#include "base/random.h"
#include "statespace/layout.h"

typedef struct {
    fc_index size;                             /* p */
    fc_index visible;                          /* k */
    double *transition, *covariance;           /* F and Q, each p × p */
    double *initial_mean, *initial_covariance; /* of the state one step before the first time */
} fc_system;

/* A system of zeros, and a deep copy of a system. `pool` owns their arrays. */
fc_system fc_system_create(fc_pool *pool, fc_index size, fc_index visible);
fc_system fc_system_clone(fc_pool *pool, const fc_system *system);

/* The p × p covariance of the state `steps` steps after the initial one, without any data (6.5). That is
 * P ← F P Fᵀ + Q, applied `steps` times to the initial covariance. */
void fc_system_covariance(const fc_context *ctx, const fc_system *system, fc_index steps, double *covariance);

/* The `purpose` of the random stream from which states are drawn. */
enum { FC_STATE_STREAM = 1 };

/* Simulates the state from its start, and returns the visible entries at `times`, as times.count × k in `pool`.
 * Ranks that give the same stream draw the same path. */
double *fc_system_draw(fc_pool *pool, const fc_system *system, fc_stream stream, fc_range times);

/* The collapsed measurements, with a row for each time of this rank's block. H, R and y are those of the sites
 * seen at that time. The data enter as y = x - H × reference, so that a large mean does not cause cancellation
 * in the likelihood. */
typedef struct {
    const bool *repeats;        /* by row: it has the gaps of the row before, so its `information` is not set */
    double *reference;          /* k */
    double *information;        /* rows × k × k: J = Hᵀ R⁻¹ H */
    double *information_vector; /* rows × k: Hᵀ R⁻¹ y */
    double *constant;           /* by row: yᵀ R⁻¹ y + log det 2πR; follows information_vector in memory */
} fc_collapsed;

/* The smoother's sums over all times. They give both EM's statistics and the gradient of the log-likelihood ℓ.
 * The matrices are p × p, and the six arrays follow one another in memory. */
typedef struct {
    double *transition_score; /* ∂ℓ/∂F */
    double *covariance_score; /* 2 ∂ℓ/∂Q, symmetric */
    double *second_moment;    /* Σ E[α(t-1) α(t-1)ᵀ | all data] */
    double *uncertainty;      /* Σ cov(α(t-1) | all data), which is a part of second_moment */
    double *information;   /* Σ N, where N is the information that the data hold on η(t); at most T Q⁻¹ */
    double *initial_score; /* ∂ℓ/∂ initial_mean */
} fc_state_sums;

/* One rank's filter, with the results of its latest pass. In arrays by step, entry 0 is the state before the
 * block, and entry s belongs to row s - 1.
 *
 * Under an unchanging pattern of gaps the covariances converge. They are therefore stored in slots: once they
 * have settled, later steps refer to the same slot, and nothing is computed for them. */
typedef struct {
    const fc_layout *layout;
    fc_index size, visible;
    fc_collapsed data; /* an observer fills it before each pass */
    fc_state_sums sums;

    fc_index *pattern;                     /* by row: the row at which its J is stored */
    fc_index *slot, *smoothed_slot;        /* by step */
    double *filtered_mean, *smoothed_mean; /* by step, p each */
    double *filtered_covariance;           /* by slot, p × p each */
    double *gain_complement;               /* by slot, p × p each: W = I - K H, where K is the Kalman gain */
    double *weighted_innovation; /* by step, k each: Hᵀ D⁻¹ e, where the innovation e has the covariance D */
    double *deviance;            /* by step: -2 log of the density of e */

    /* The later blocks' data have the likelihood exp(ηᵀ z - zᵀ J z / 2), up to a factor, in this block's last
     * state z. These are η and J. */
    double *later_vector, *later_information;
} fc_filter;

/* A filter for systems with p = `size` and k = `visible`, which serves any number of passes. `repeats` comes
 * from the observer. It and the layout must outlive the filter. */
fc_filter *fc_filter_create(fc_pool *pool, const fc_layout *layout, fc_index size, fc_index visible,
                            const bool *repeats);

/* Collective, for observers. Sums `data` over the ranks of the block, each of which has filled in its own
 * terms. */
void fc_filter_sum_data(fc_filter *filter);

/* Collective. Runs the forward pass on the collapsed data. Returns the log-likelihood, the same on all ranks,
 * or -infinity if the recursion broke down. */
double fc_filter_run(fc_filter *filter, const fc_system *system);

/* Collective, after a successful run with the same system. Sets the smoothed states and `sums`. The smoothed
 * covariances overwrite data.information, so the data must be collapsed again before the next run. */
void fc_filter_smooth(fc_filter *filter, const fc_system *system);

/* Collective, after a run. Returns a system whose initial state is the filtered state after the record's first
 * `times` times. That state is in `pool`; F and Q are shared with `system`. */
fc_system fc_filter_restart(fc_pool *pool, const fc_filter *filter, const fc_system *system, fc_index times);

/* After smoothing. The state at time t given all data: its p means, and the k × k covariance of its visible
 * entries. t counts from the record's first time, and must lie in this rank's block. The filter owns both
 * arrays, and the means of successive times follow one another. */
const double *fc_smoothed_mean(const fc_filter *filter, fc_index t);
const double *fc_smoothed_covariance(const fc_filter *filter, fc_index t);

/* Predicts m linear functions h α of the visible state, where h is a row of `fields`, m × k. `mean` receives
 * h â and `variance` h V hᵀ, each count × m, for `count` times of this rank's block. â and V are the state's
 * mean and covariance given the earlier times if `ahead` is true, which needs a run, and otherwise given all
 * times, which needs smoothing. `variance` may be NULL. */
void fc_filter_project(const fc_filter *filter, const fc_system *system, bool ahead, fc_index m,
                       const double *fields, fc_index count, const fc_index *times, double *mean,
                       double *variance);

/* An upper bound on the doubles that a filter takes for a block of `rows` times. */
double fc_filter_memory(fc_index rows, fc_index size, fc_index visible);

/* Whether two n × n covariances agree to rounding error, relative to the diagonal of `now`. False if either has
 * a NaN. */
bool fc_has_settled(fc_index n, const double *now, const double *before);

#endif
