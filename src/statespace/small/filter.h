/* The Kalman filter and smoother for
 *
 *     α(t) = F α(t-1) + η(t),  η ~ N(0, Q),        x(t) = H α₁..ₖ(t) + ε(t),  ε ~ N(0, R),
 *
 * on observations collapsed to the size of the state, over time blocks. Neither Q, the state's covariance nor the
 * information of a time needs an inverse, so any of them may be singular. */
#ifndef FC_STATESPACE_SMALL_FILTER_H
#define FC_STATESPACE_SMALL_FILTER_H

#include "base/random.h"
#include "statespace/layout.h"

typedef struct {
    fc_index size;    /* p */
    fc_index visible; /* k: the leading states, which the observations see */
    double *transition, *covariance;
    double *initial_mean, *initial_covariance; /* of the state one step before the first time */
} fc_system;

/* A system of zeros, and a copy. */
fc_system fc_system_create(fc_pool *pool, fc_index size, fc_index visible);
fc_system fc_system_clone(fc_pool *pool, const fc_system *system);

/* The covariance of the state `steps` after the initial one (6.5). */
void fc_system_covariance(const fc_context *ctx, const fc_system *system, fc_index steps, double *covariance);

/* A draw of the visible states at the given times. Every rank draws the path from its start, which costs little. */
enum { FC_STATE_STREAM = 1 };
double *fc_system_draw(fc_pool *pool, const fc_system *system, fc_stream stream, fc_range times);

/* What the filter needs of each time in its block, summed over the sites seen. The data enter as y = x - H ref,
 * which keeps a large mean from cancelling in the likelihood. Rows count from the block's first time. */
typedef struct {
    const bool *repeats; /* the gaps are those of the row before, and `information` is left unset */
    double *reference;   /* k: ref */
    double *information; /* k × k a row: Hᵀ R⁻¹ H */
    double *evidence;    /* k a row: Hᵀ R⁻¹ y */
    double *constant;    /* yᵀ R⁻¹ y + log det 2πR */
} fc_collapsed;

/* Sums over all times, from which follow both EM's statistics and the gradient of the log-likelihood ℓ. */
typedef struct {
    double *transition_score; /* ∂ℓ/∂F */
    double *covariance_score; /* 2 ∂ℓ/∂Q, symmetric */
    double *second_moment;    /* Σ E[α(t-1) α(t-1)ᵀ] */
    double *uncertainty;      /* the part of that which is the states' covariance */
    double *information;   /* Σ N of smoother.c: how sharply the data see each innovation; at most T Q⁻¹ */
    double *initial_score; /* ∂ℓ/∂ initial_mean */
} fc_state_sums;

/* Arrays by step have entry 0 for the state before the block, and entry s for its row s - 1. Once the covariances
 * settle under one pattern of gaps, later steps point to the same slot instead of being computed. */
typedef struct {
    const fc_layout *layout;
    fc_index size, visible;
    fc_collapsed data; /* an observer fills it before each pass */
    fc_state_sums sums;

    fc_index *pattern;                     /* by row: the row that holds its information */
    fc_index *slot, *smoothed_slot;        /* by step */
    double *filtered_mean, *smoothed_mean; /* by step, p each */
    double *filtered_covariance;           /* by slot */
    double *retention;                     /* by slot: I - gain × H, p × p */
    double *pull;     /* by step, k each: Hᵀ D⁻¹ e of the innovation e with covariance D */
    double *deviance; /* by step: -2 log of its density */
    double *later_evidence, *later_information; /* what the later blocks say of this block's last state */
} fc_filter;

fc_filter *fc_filter_create(fc_pool *pool, const fc_layout *layout, fc_index size, fc_index visible,
                            const bool *repeats);

/* Collective. Sums `data` over the ranks of the block. */
void fc_filter_sum_data(fc_filter *filter);

/* Collective. Returns the log-likelihood, the same on all ranks; -infinity if the recursion broke down. */
double fc_filter_run(fc_filter *filter, const fc_system *system);

/* Collective, after a run that succeeded. Sets the smoothed states and `sums`, and uses up `data.information`. */
void fc_filter_smooth(fc_filter *filter, const fc_system *system);

/* Collective, after a run. The same system, but with the state given the first `times` times as its initial one. */
fc_system fc_filter_restart(fc_pool *pool, const fc_filter *filter, const fc_system *system, fc_index times);

/* The state at a time t of this block given all data: its p means, and the covariance of the visible ones. */
const double *fc_smoothed_mean(const fc_filter *filter, fc_index t);
const double *fc_smoothed_covariance(const fc_filter *filter, fc_index t);

/* The same given the times before t, into k and k × k. `work` is k × p. */
void fc_filter_predicted(const fc_filter *filter, const fc_system *system, fc_index t, double *mean,
                         double *covariance, double *work);

/* h α and h V hᵀ for m rows h of `fields`, times × m, given the earlier times or all. `variance` may be NULL. */
void fc_filter_project(const fc_filter *filter, const fc_system *system, bool ahead, fc_index m,
                       const double *fields, fc_index count, const fc_index *times, double *mean,
                       double *variance);

/* Doubles on a rank whose block has `rows` times, at most. */
double fc_filter_memory(fc_index rows, fc_index size, fc_index visible);

/* Whether two successive n × n covariances agree to rounding. */
bool fc_has_settled(fc_index n, const double *now, const double *before);

#endif
