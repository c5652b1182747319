/* The section [als]. */
#ifndef FC_MODELS_ALS_SETTINGS_H
#define FC_MODELS_ALS_SETTINGS_H

#include "models/covariates.h"

#define FC_ALS_VARIANTS "uncentered|centered|local"
typedef enum { FC_ALS_UNCENTERED, FC_ALS_CENTERED, FC_ALS_LOCAL } fc_als_variant;

/* NaN where one is to be tuned. */
typedef struct {
    double rho, lambda;
} fc_als_point;

/* What defines the regressions. */
typedef struct {
    fc_als_variant variant;
    fc_index lags;
    fc_index neighbours;      /* other stations among a station's predictors; -1 for one regression on all */
    double period, amplitude; /* of the seasonal terms; NaN without them, and to take the data's sd */
    fc_index covariate_lags;
    fc_index refresh; /* of the smoother's inverse, in steps; -1 by its weights */
} fc_als_form;

typedef struct {
    fc_als_form form;
    fc_als_point forecasting, smoothing;
    bool by_metropolis, by_mae;
    fc_index draws;
    uint64_t seed;
    fc_covariates covariates;
    bool loads, leave_one_out;
    fc_index time_count, *times; /* of the slopes and correlations to write */
    double correlation_rho;      /* or NaN */
} fc_als_settings;

/* Up to this many stations the smoother takes all at once; beyond, each with so many neighbours. */
enum { FC_ALS_SMOOTHED_WHOLE = 150, FC_ALS_SMOOTHING_NEIGHBOURS = 12 };

/* The growth of a forecast's errors is measured within this many of the latest times. */
enum { FC_ALS_RECENT_TIMES = 1200 };

/* From this many predictors on, all ranks share one covariance instead of each taking its own times or tuning points. */
enum { FC_ALS_SHARED_SIZE = 3000 };

/* Groups of ranks tune side by side if the fit window has no more values than this. */
enum { FC_ALS_FEW_VALUES = 1 << 24 };

extern const fc_key fc_als_keys[];

fc_status fc_als_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);
double fc_als_memory(const void *settings, const fc_data *data, int ranks);
fc_cost fc_als_cost(const void *settings, const fc_data *data, int ranks);

#endif
