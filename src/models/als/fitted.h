/* A tuned model, and the steps that make and use it. Every function is collective unless it says otherwise. */
#ifndef FC_MODELS_ALS_FITTED_H
#define FC_MODELS_ALS_FITTED_H

#include "models/als/recursion.h"
#include "models/als/settings.h"
#include "models/als/tuning.h"
#include "models/kriged_map.h"

/* What one pass through a record gives, by sites. */
typedef struct {
    const fc_panel *record;
    bool gappy;
    fc_panel filled;         /* each gap from its own time and earlier ones */
    fc_panel mean, variance; /* one step ahead */
    double *last_variance;   /* by own site: of the step after the record */
} fc_als_pass;

/* What the recursions hold after some times; all zeros before the first. A pass from here runs on a record that starts with the
 * times that are held, so that lags, and the origins of forecasts, reach back into them. */
typedef struct {
    fc_index steps;          /* all times so far */
    fc_panel record, filled; /* the last of them, by sites */
    double *covariates;      /* at those */

    double gain;
    double *mean; /* of the regression on all stations, with a row a column of C and of D */
    fc_panel C, D;
    fc_panel regressions; /* or all three in a row a station */

    fc_panel errors;    /* a row a station: fc_als_errors */
    fc_panel sweeps[2]; /* causal and forward, a row a group; the forward one has yet to take the last time */
} fc_als_state;

typedef struct {
    const fc_als_settings *settings;
    const fc_sites *stations;
    const fc_calendar *calendar;
    fc_als_form form;
    fc_als_point forecasting, smoothing;
    const fc_covariates *covariates;
    double *site_mean, *site_variance; /* over the fit window; they stand in until there is a past */
    double scale;                      /* the mean of those variances */
    fc_points points;                  /* none without positions */
    fc_map_moments *map;               /* NULL without them */
    fc_als_state state;

    /* Of the fit; zeros after a load. */
    fc_als_trials trials;
    fc_als_pass *pass;
    const fc_context *ctx;
} fc_als;

/* Not collective. Of a pass's record: how many times came before it; and its first time that the regressions have yet to take. */
static inline fc_index fc_als_forgotten(const fc_als *model)
{
    return model->state.steps - model->state.record.times;
}

static inline fc_index fc_als_next(const fc_als *model)
{
    return fc_max(model->form.lags, model->state.record.times);
}

/* ---- The state (state.c) ---- */

/* Each gives fresh moments those of the model's state, if it has any: of the regression on all stations, over the ranks that
 * have the state; and, not collectively, of the i-th of this rank's stations. */
void fc_als_resume_whole(const fc_context *ctx, const fc_als *model, fc_als_moments *moments);
void fc_als_resume_station(const fc_als *model, fc_index i, fc_als_moments *moments);

/* The state after the first `times` times of a pass. */
fc_als_state fc_als_state_after(fc_pool *pool, const fc_als *model, const fc_als_pass *pass, fc_index times);

/* ---- Regressions (regressions.c) ---- */

/* Not collective. The shape of the regressions, with the extras of that many times but without values. */
fc_als_design fc_als_shape(fc_pool *pool, const fc_als *model, fc_index times);

/* Not collective. λ, raised to the least that leaves a regression of that size solvable. */
double fc_als_ridge(const fc_als *model, double lambda, fc_index size);

/* Not collective. Sets the model's points; and the weight of station j in a guess at station i, by inverse squared distance. */
void fc_als_locate(fc_pool *pool, fc_als *model);
double fc_als_closeness(const fc_als *model, fc_index i, fc_index j);

/* Some stations, each with its nearest neighbours after itself, and a panel of just those stations for all times. */
typedef struct {
    fc_range sites;
    fc_index width;
    fc_local *stations, *columns; /* sites × width: in the network, and in the panel */
    fc_panel values;
} fc_als_patches;

fc_als_patches fc_als_patches_create(fc_pool *pool, const fc_als *model, fc_range sites, fc_index neighbours,
                                     const fc_panel *record, fc_index times);

/* Not collective. The time blocks to ask of fc_layout_blocks for a regression on all stations, given those of fc_data. */
fc_index fc_als_wanted_blocks(fc_index predictors, fc_index time_blocks);

/* Runs through the first times of a record without gaps, at any ρ and λ. */
typedef struct fc_als_runner fc_als_runner;
fc_als_runner *fc_als_runner_create(fc_pool *pool, const fc_als *model, const fc_panel *filled, fc_index times,
                                    fc_index time_blocks);

/* The runner's own panel of forecasts, which `run` fills from the time `lags` on. False if they are not finite. */
const fc_panel *fc_als_runner_forecasts(const fc_als_runner *runner);
bool fc_als_runner_run(fc_als_runner *runner, fc_als_point point);

/* ---- The smoother (smoother.c, gaps.c) ---- */

/* The first `focus` of some stations, estimated from all of them. */
typedef struct {
    const fc_panel *values;
    fc_index width, focus;
    const fc_local *stations, *columns;
} fc_als_group;

typedef enum { FC_ALS_CAUSAL, FC_ALS_FORWARD, FC_ALS_BACKWARD } fc_als_direction;

typedef struct {
    fc_als_direction direction;
    fc_range times;
    bool everywhere; /* values that were seen are estimated too */

    /* Unless it is NULL: where the sweep starts, and then where it ends; zeros at first. Its first entries are, for each station
     * of the focus, the sum of a forward sweep's squared errors over their variances, and then their counts. */
    double *memory;
} fc_als_sweep;

/* Neither is collective. The second fills its times of times × focus: with a gap's estimate, or a value's own from all others (42). */
fc_index fc_als_sweep_size(fc_als_direction direction, fc_index width, fc_index focus);
void fc_als_smooth(const fc_context *ctx, const fc_als *model, const fc_als_group *group, fc_als_point point,
                   fc_als_sweep sweep, double *mean, double *variance);

/* Not collective. Zeros, with the rows of this rank's groups; one that spans the network is every rank's. */
fc_panel fc_als_sweeps_create(fc_pool *pool, const fc_als *model, fc_als_direction direction);

/* The causal and the forward sweeps after the first `times` times of a record. */
void fc_als_sweeps_after(fc_pool *pool, const fc_als *model, const fc_panel *record, fc_index times,
                         fc_panel sweeps[2]);

fc_als_point fc_als_tune_smoother(const fc_context *ctx, const fc_als *model, const fc_panel *record,
                                  fc_range scored);

/* Both by sites. The first fills each gap from the past and its own time; the second estimates each gap, or with als.leave_one_out every cell, from all others, with
 * variances that match the errors at the values seen. */
fc_panel fc_als_fill(fc_pool *pool, const fc_als *model, const fc_panel *record, fc_index times);
void fc_als_estimate_all(const fc_context *ctx, const fc_als *model, const fc_panel *record,
                         const fc_panel *mean, const fc_panel *variance);

/* ---- The operations of models/model.h, and what they share ---- */

bool fc_als_has_gaps(const fc_context *ctx, const fc_panel *record, fc_index times);
fc_status fc_als_pass_create(fc_pool *pool, const fc_als *model, const fc_data *data, fc_als_pass **pass);

/* Not collective. A row for each of this rank's stations: what is known of its one-step errors before a time. */
enum { FC_ALS_RUNNING, FC_ALS_COUNTED = 2, FC_ALS_AFTER_GAP = 4, FC_ALS_SQUARES, FC_ALS_ERROR_SIZE };
fc_panel fc_als_errors(fc_pool *pool, const fc_als *model, const fc_als_pass *pass, fc_index end);

double fc_als_loglik(const fc_context *ctx, const fc_als_pass *pass, fc_range times);

fc_status fc_als_check(fc_pool *pool, const void *settings, const fc_data *data);
fc_status fc_als_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted);
fc_status fc_als_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                      const fc_local *order, void **fitted);
void fc_als_save(const void *fitted, fc_output *out, fc_pool *pool);
fc_status fc_als_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                           double *loglik);
fc_status fc_als_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction);
fc_status fc_als_save_posterior(void *posterior, fc_index times, fc_output *out, fc_pool *pool);
fc_status fc_als_advance_model(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_als_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_als_load_state(const fc_input *in, const fc_scope *scope, void *fitted);

/* Fills the rows of two panels by sites that lie after the record. */
fc_status fc_als_forecast(const fc_context *ctx, const fc_als *model, const fc_als_pass *pass,
                          const fc_panel *mean, const fc_panel *variance);

/* /slopes and, unless the model has been advanced, /correlation. */
fc_status fc_als_write_snapshots(fc_pool *pool, const fc_als *model, const fc_als_pass *pass, fc_output *out);

#endif
