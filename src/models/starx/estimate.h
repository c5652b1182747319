/* Estimation of one order, as a problem for the EM driver (optimize/em.h). */
#ifndef FC_MODELS_STARX_ESTIMATE_H
#define FC_MODELS_STARX_ESTIMATE_H

#include "models/starx/fitted.h"
#include "models/starx/weights.h"

/* What the fits of all candidate orders share. Every rank has all of it. */
typedef struct {
    const fc_starx_settings *settings;
    const fc_data *data;
    fc_column_moments moments;        /* of the stations, over the fit window */
    double observations;              /* the number of values there */
    bool steady;                      /* the estimator is EMSSE */
    fc_starx_form innovations, noise; /* of Q and R, with `auto` settled */

    /* By station: the coefficient and the one-step variance of its own AR(1), and its value at the first
     * time. */
    double *ar, *step_variance, *first;
    double typical_step_variance; /* the median */

    /* For a Q that may be shrunk or full: the correlation of the AR(1) residuals (stations × stations), after it was shrunk
     * toward the identity with this weight. */
    double *correlation, shrinkage;
} fc_starx_task;

/* Collective. Summarises the data, and chooses the estimator and the forms of Q and R. The task keeps both
 * pointers. Fails on a constant station, on too few values, and on settings that the data do not support. */
fc_status fc_starx_task_create(fc_pool *pool, const fc_starx_settings *settings, const fc_data *data,
                               fc_starx_task *task);

/* Not collective. Makes a model of that order in which each station follows its own AR(1). */
fc_status fc_starx_start(fc_pool *pool, const fc_starx_task *task, fc_starx_order order, fc_starx *model);

/* The parameter vector θ holds the weights, then the parameters of Q, then those of R. A weight enters it
 * standardised: times its regressor's standard deviation, over its station's. */
typedef struct {
    const fc_starx_task *task;
    fc_starx *model; /* every evaluation overwrites its parameters */
    const fc_grid *grid;
    const fc_panel *record;  /* the fit window, by times */
    fc_wide_filter *filter;  /* for the exact estimator */
    fc_dmatrix *predicted;   /* for EMSSE: the steady one-step covariance, from which the next is sought */
    double tolerance;        /* of its Riccati equation */
    fc_index links;          /* the number of weights */
    double *scale, *penalty; /* by link: θ / weight, and the precision of the weight's ridge prior */
    bool *held; /* by station: it has fewer than three values, so its parameters are not estimated */
    fc_starx_covariance_map innovations, noise;
    fc_em_problem problem;
    fc_index parameters; /* the size of θ without the held weights */
    double *theta;

    /* Of the point last evaluated. */
    fc_pool *latest; /* owns the regression's matrices */
    fc_starx_regression regression;
    fc_deviance deviance; /* without the ridge's penalty */
} fc_starx_estimator;

/* Collective. An estimator for `model` on the ranks of `pool`, over which `record` is spread by times. The
 * task, the record and the model must outlive it. `tolerance` is the fit's. */
fc_starx_estimator *fc_starx_estimator_create(fc_pool *pool, const fc_starx_task *task, const fc_panel *record,
                                              double tolerance, fc_starx *model);

/* Not collective. Sets estimator->theta from the model. */
void fc_starx_estimator_pack(const fc_starx_estimator *estimator);

/* Collective. Sets the model's spectral radius. If the dynamics are not stable, or let errors grow far beyond
 * the stations' own variation, it first damps the model's weights as little as mends that, and sets
 * model->damping, in `pool`. starx.damping can forbid this. */
void fc_starx_damp(fc_pool *pool, const fc_starx_estimator *estimator);

#endif
