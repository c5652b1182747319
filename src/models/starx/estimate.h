/* Estimation of one order, as a problem for the EM driver. Every function is collective. */
#ifndef FC_MODELS_STARX_ESTIMATE_H
#define FC_MODELS_STARX_ESTIMATE_H

#include "models/starx/fitted.h"
#include "models/starx/weights.h"

/* What all candidate orders share, replicated. */
typedef struct {
    const fc_starx_settings *settings;
    const fc_data *data;
    fc_column_moments moments; /* of the stations, over the fit window */
    double observations;
    bool steady;
    fc_starx_form innovations, noise;
    double *memory, *unit; /* each station's own AR(1): its coefficient, and its one-step variance */
    double typical_unit;
    double *first;                  /* the values of the first time */
    double *correlation, shrinkage; /* of the residuals of these AR(1), for a shrunk Q */
} fc_starx_task;

/* Fails on data that the model cannot take. */
fc_status fc_starx_task_create(fc_pool *pool, const fc_starx_settings *settings, const fc_data *data,
                               fc_starx_task *task);

/* A model of that order with values to start from. Not collective. */
fc_status fc_starx_start(fc_pool *pool, const fc_starx_task *task, fc_starx_order order, fc_starx *model);

/* The parameters are the weights, each times its regressor's spread over its station's; then those of Q; then of R. */
typedef struct {
    const fc_starx_task *task;
    fc_starx *model;
    const fc_grid *grid;
    const fc_panel *record; /* the fit window, by times */
    fc_wide_filter *filter; /* for the exact estimator */
    fc_dmatrix *predicted;  /* for the steady one */
    double tolerance;       /* of its Riccati equation */
    fc_index links;
    double *scale, *penalty; /* by link: the parameter over the weight, and the ridge */
    bool *held;
    fc_starx_covariance_map innovations, noise;
    fc_em_problem problem;
    fc_index parameters; /* that are free */
    double *theta;

    /* Of the point last evaluated. */
    fc_pool *latest;
    fc_starx_regression regression;
    fc_deviance deviance;
} fc_starx_estimator;

fc_starx_estimator *fc_starx_estimator_create(fc_pool *pool, const fc_starx_task *task, const fc_panel *record,
                                              double tolerance, fc_starx *model);

/* Between `theta`, or another vector, and the model. Not collective. */
void fc_starx_estimator_pack(const fc_starx_estimator *estimator);
void fc_starx_estimator_unpack(const fc_starx_estimator *estimator, const double *theta);

#endif
