/* Errors that persist in time, for kkf.noise = persistent. The error of a station, of variance σ², is
 *
 *     ε(t) = u(t) + e(t),        u(t) = φ u(t-1) + w(t),        var e = (1 - share) σ²,
 *
 * with w and e white, and independent between stations. Within the fit window u has the rest of σ², and in the
 * long run more. An exact filter would need a state for every station. So there are two stages, and their cost
 * stays linear in stations and times:
 *
 *  1. The fields are fitted, filtered and smoothed as if ε were white.
 *  2. A scalar filter follows each station's residuals x(t) - effect - h α̂(t), as if they were its ε(t).
 *
 * Forward in time, stage 2 reads the residuals from the filtered α̂(t), and backward those from the smoothed.
 * Later values then never change what it carries forward, so an update equals a full run. All functions are
 * collective. */
#ifndef FC_MODELS_KKF_PERSISTENCE_H
#define FC_MODELS_KKF_PERSISTENCE_H

#include "models/kkf/fitted.h"

/* What stage 1 hands to stage 2: the record, and the means of the visible states. These are times × visible,
 * and whole on every rank. */
typedef struct {
    const fc_context *ctx;
    const fc_kkf *model;
    fc_panel values; /* the data's, whose cells it shares */
    fc_range times;
    double *predicted, *filtered, *smoothed; /* given the earlier times, these and the present one, and all */
} fc_kkf_history;

/* From a pass that has filtered and smoothed these data. The model and the data's values must outlive it. */
fc_kkf_history fc_kkf_history_create(fc_pool *pool, const fc_kkf *model, const fc_data *data,
                                     const fc_kkf_pass *pass);

/* A station's residuals at all times of a history, with NaN in its gaps. */
typedef struct {
    fc_index station;
    const double *filtered, *other;
} fc_kkf_residuals;

typedef void fc_kkf_visitor(void *self, const fc_kkf_residuals *residuals);

/* Calls `visit` for each of this rank's `stations`, in order. `other` is one of the history's arrays of states,
 * and gives the second series of residuals. */
void fc_kkf_visit_residuals(const fc_kkf_history *history, fc_range stations, const double *other,
                            fc_kkf_visitor *visit, void *self);

/* Estimates each station's φ and share from the fit window, and makes the model's noise persistent. With
 * `if_better`, it leaves the model as it is unless that improves the one-step predictions by BIC. */
fc_status fc_kkf_fit_persistence(fc_pool *pool, const fc_data *data, bool if_better, fc_kkf *model);

/* Adds u to a prediction of the fields at stations. Its panels are replaced by new ones, by sites. */
void fc_kkf_add_persistent(fc_pool *pool, const fc_kkf_history *history, const fc_request *request,
                           fc_prediction *prediction);

/* The model's persistence, starting from the filtered u after the history's first `times` times. */
fc_kkf_persistence fc_kkf_persistence_restart(fc_pool *pool, const fc_kkf_history *history, fc_index times);

/* Not collective. Sets the start of u to its stationary distribution. */
void fc_kkf_persistence_start(fc_pool *pool, fc_kkf *model);

#endif
