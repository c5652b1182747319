/* A STARX model with values for all its parameters, and its state-space form.
 *
 * The state is x(t), x(t-1), ... With a full R it starts with y(t), as a state that is measured without error,
 * so that the filter needs only a diagonal R.
 *
 * All weights are in one sparse matrix with a row for each station. Its columns are the regressors: the state
 * one step earlier; then x(t) itself, if there are layers; then z(t), z(t-1), ... An entry is called a link. */
#ifndef FC_MODELS_STARX_FITTED_H
#define FC_MODELS_STARX_FITTED_H

#include "models/starx/covariance.h"
#include "statespace/wide/wide.h"

/* A row of the table of orders. It holds doubles only, so that the table can be summed and stored as an
 * array. */
typedef struct {
    double own, covariate, logdet, squares, deviance, parameters, aic, bic;
} fc_starx_candidate;

typedef struct {
    const fc_sites *stations;
    fc_frame frame;
    fc_points points;    /* if the stations have no positions, only the count is set */
    const double *layer; /* by station, or NULL */
    double map_layer;    /* the layer that maps show */
    const fc_covariates *covariates;
    double *empty; /* by station: 1 if it had no value in the fit window, else 0; NULL if all had some */

    fc_starx_order order;
    fc_index lags;                          /* how many of x(t), x(t-1), ... the state holds */
    fc_index offset, size;                  /* where x(t) starts in the state, and the state's size */
    fc_range same_time, exogenous;          /* where x(t) and the covariates are among the regressors */
    fc_sparse weights;                      /* stations × regressors */
    fc_starx_covariance innovations, noise; /* Q and R */
    double shrinkage;                       /* of a shrunk Q */
    double ridge;                           /* with which the weights were fitted */
    bool ridge_chosen;                      /* starx.ridge = auto set it, since the values are few */
    double *damping; /* by station: the d of damping.c; NULL for the weights as they were fitted */

    /* The initial state is the same at every lag. It has each station's mean and variance over the fit window.
     * But if the model was fitted by EMSSE (`steady`) and starts at that window's first time, it has that
     * time's values and the filter's steady covariance. */
    bool steady;
    double *initial_mean, *initial_variance, *first_values; /* by station */
    double first_position; /* of the fit window's first time, as fc_calendar_position gives it */
    const fc_calendar *calendar;

    /* An advanced model starts from the filtered state instead, and keeps the covariates before that time. In
     * other models the pointers are NULL. */
    double *filtered_mean, *past_covariates;
    fc_panel filtered_covariance;

    fc_covariogram map_covariogram; /* with which maps krige the stations' signal */
    double radius;                  /* the spectral radius of the transition */

    double *weight_errors, *innovation_errors, *noise_errors; /* standard errors by link or station, or NULL */
    fc_index candidate_count;
    fc_starx_candidate *candidates;
} fc_starx;

/* Not collective. Sets the points, the size of the state and the ranges of the regressors. They follow from the
 * stations, the frame, the layers, the covariates, the order and the form of R, which must be set. */
void fc_starx_set_sizes(fc_pool *pool, fc_starx *model);

/* Whether a station is in the layer that maps show. Without layers, all are. */
static inline bool fc_starx_is_mapped(const fc_starx *model, fc_index station)
{
    return !model->layer || model->layer[station] == model->map_layer;
}

/* Not collective. Sets model->weights to zeros at the links that the settings ask for. values[i] is the number
 * of station i's values. A station with too few values for its links keeps only its own lags, with a warning,
 * and one with fewer than three is no other's neighbour. Fails if a rule of neighbours cannot be applied. */
fc_status fc_starx_set_links(fc_pool *pool, const fc_starx_settings *settings, const double *values,
                             fc_starx *model);

/* The state-space form (6): state(t) = F state(t-1) + input × covariates(t) + loading × w(t). */
typedef struct {
    fc_wide_system wide;     /* as the filter takes it */
    bool plain;              /* the state is x(t) alone, and `loading` the identity */
    fc_sparse loading;       /* state × stations */
    fc_sparse input;         /* state × the covariates' regressors */
    fc_dmatrix *innovations; /* Q */
} fc_starx_system;

/* Not collective. Whether a filter that starts at the record's time t takes EMSSE's initial state. */
bool fc_starx_starts_steady(const fc_starx *model, fc_index t);

/* Collective. The system for the given times of the record, on a grid of one row. If it takes EMSSE's initial
 * state, the initial covariance is left as zeros, for the steady filter to set. */
fc_starx_system fc_starx_system_create(fc_pool *pool, const fc_grid *grid, const fc_starx *model,
                                       fc_range times);

/* Collective. The same, with the initial covariance set in every case. Fails if no steady covariance exists. */
fc_status fc_starx_system_start(fc_pool *pool, const fc_grid *grid, const fc_starx *model, fc_range times,
                                fc_starx_system *system);

/* Not collective. Into how many groups the ranks are split to fit several orders at once, for n stations. */
fc_index fc_starx_groups(const fc_starx_settings *s, fc_index n, int ranks);

/* ---- The operations of fc_model; models/model.h has their contracts ---- */

fc_status fc_starx_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                       fc_fit_report *report, void **fitted);
fc_status fc_starx_check(fc_pool *pool, const void *settings, const fc_data *data);
double fc_starx_memory(const void *settings, const fc_data *data, int ranks);
fc_cost fc_starx_cost(const void *settings, const fc_data *data, int ranks);
void fc_starx_save(const void *fitted, fc_output *out, fc_pool *pool);
fc_status fc_starx_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                        const fc_local *order, void **fitted);
fc_status fc_starx_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                             double *loglik);
fc_status fc_starx_predict(fc_pool *pool, void *posterior, const fc_request *request,
                           fc_prediction *prediction);
fc_status fc_starx_save_posterior(void *posterior, fc_index times, fc_output *out, fc_pool *pool);
fc_status fc_starx_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_starx_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_starx_load_state(const fc_input *in, const fc_scope *scope, void *fitted);
fc_status fc_starx_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                            fc_panel *values);

#endif
