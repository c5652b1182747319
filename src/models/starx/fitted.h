/* A STARX model with values for all its parameters, and its state-space form.
 *
 * The state is x(t), x(t-1), ... A full R puts y(t) before them, as a state that is seen without error, so that the filter
 * needs only a diagonal R. The regressors of a station are the state one step earlier; then, with layers, x(t) itself; then
 * z(t), z(t-1), ... */
#ifndef FC_MODELS_STARX_FITTED_H
#define FC_MODELS_STARX_FITTED_H

#include "models/starx/covariance.h"
#include "statespace/wide/wide.h"

/* A row of the table of orders. */
typedef struct {
    double own, covariate, logdet, squares, deviance, parameters, aic, bic;
} fc_starx_candidate;

typedef struct {
    const fc_sites *stations;
    fc_frame frame;
    fc_points points; /* without positions, only their count */
    const double *layer;
    double map_layer;
    const fc_covariates *covariates;

    fc_starx_order order;
    fc_index lags;                 /* of the state */
    fc_index offset, size;         /* of x(t) in the state, and of the state */
    fc_range same_time, exogenous; /* among the regressors */
    fc_sparse weights;             /* stations × regressors */
    fc_starx_covariance innovations, noise;
    double shrinkage;

    /* The initial state, by station and for every lag alike: the record's mean and variance. But at the first time of an
     * EMSSE fit it is that time's values, with the filter's steady covariance. */
    bool steady;
    double *initial_mean, *initial_variance, *first_values;
    double first_position; /* as fc_calendar_position gives it */
    const fc_calendar *calendar;

    /* In place of that, once the model has been advanced: the filtered state, and the covariates before it. */
    double *filtered_mean, *past_covariates;
    fc_panel filtered_covariance;

    fc_covariogram map_covariogram;
    double radius; /* spectral */

    double *weight_errors, *innovation_errors, *noise_errors; /* or NULL */
    fc_index candidate_count;
    fc_starx_candidate *candidates;
} fc_starx;

/* Sets the sizes that follow from the stations, the layers, the covariates, the order and the form of R. */
void fc_starx_set_sizes(fc_pool *pool, fc_starx *model);

/* Whether a station is in the layer that maps show. Without layers, all are. */
static inline bool fc_starx_is_mapped(const fc_starx *model, fc_index station)
{
    return !model->layer || model->layer[station] == model->map_layer;
}

/* The links that the settings ask for, with weights of zero. A station whose `values` are too few for its links keeps only
 * its own, and one with fewer than three is no other's neighbour. Not collective. */
fc_status fc_starx_link(fc_pool *pool, const fc_starx_settings *settings, const double *values,
                        fc_starx *model);

typedef struct {
    fc_wide_system wide;
    bool plain;              /* the state is x(t) alone, and `loading` the identity */
    fc_sparse loading;       /* state × stations: how w(t) moves the state */
    fc_sparse input;         /* state × the covariates' regressors */
    fc_dmatrix *innovations; /* Q */
} fc_starx_system;

/* Whether the state before the record's time t is EMSSE's. */
bool fc_starx_starts_steady(const fc_starx *model, fc_index t);

/* Collective. For the given times of the record. A steady initial covariance is left for the filter to set. */
fc_starx_system fc_starx_system_create(fc_pool *pool, const fc_grid *grid, const fc_starx *model,
                                       fc_range times);

/* Collective. The same with the initial covariance in any case. */
fc_status fc_starx_system_start(fc_pool *pool, const fc_grid *grid, const fc_starx *model, fc_range times,
                                fc_starx_system *system);

/* ---- The operations of fc_model ---- */

fc_status fc_starx_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                       fc_fit_report *report, void **fitted);
fc_status fc_starx_check(fc_pool *pool, const void *settings, const fc_data *data);
fc_index fc_starx_groups(const fc_starx_settings *s, fc_index n, int ranks); /* that fit orders side by side */
double fc_starx_memory(const void *settings, const fc_data *data, int ranks);
fc_cost fc_starx_cost(const void *settings, const fc_data *data, int ranks);
void fc_starx_save(const void *fitted, fc_output *out, fc_pool *pool);
fc_status fc_starx_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                        const fc_local *order, void **fitted);
fc_status fc_starx_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                             double *loglik);
fc_status fc_starx_predict(fc_pool *pool, void *posterior, const fc_request *request,
                           fc_prediction *prediction);
fc_status fc_starx_save_matrices(void *posterior, fc_index times, fc_output *out, fc_pool *pool);
fc_status fc_starx_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_starx_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_starx_load_state(const fc_input *in, const fc_scope *scope, void *fitted);
fc_status fc_starx_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                            fc_panel *values);

#endif
