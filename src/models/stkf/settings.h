/* The sections [stkf] and [kriging]. */
#ifndef FC_MODELS_STKF_SETTINGS_H
#define FC_MODELS_STKF_SETTINGS_H

#include "models/model.h"
#include "spatial/trend.h"
#include "spatial/variogram.h"
#include "statespace/separable/separable.h"

#define FC_STKF_ESTIMATORS "likelihood|moments"

typedef struct {
    const char *section;
    const fc_covariogram_names *keys;
    bool spatial; /* times are independent */

    fc_covariogram covariogram;
    double noise, mean; /* NaN to estimate them */
    fc_range orders;    /* to compare */
    fc_ar ar;           /* of order 0 unless it is given */
    fc_trend trend;     /* of size 0 without one */
    double empirical;   /* the weight of the stations' own covariance; NaN to choose it */

    bool by_moments;
    fc_variogram_estimator variogram;
    fc_index classes;
    double cutoff; /* or NaN */
    fc_route route;
    fc_index drawn_places; /* of a simulated map */
} fc_stkf_settings;

extern const fc_key fc_stkf_keys[], fc_kriging_keys[];

fc_status fc_stkf_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);
fc_status fc_kriging_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);
/* In a small network, groups of ranks each take the whole record and their own points of a batch of likelihoods. */
enum { FC_STKF_FEW_STATIONS = 1000 };
bool fc_stkf_is_small(const fc_stkf_settings *settings, fc_index stations, fc_index times);
fc_index fc_stkf_groups(const fc_stkf_settings *settings, fc_index stations, fc_index times, int ranks);

double fc_stkf_memory(const void *settings, const fc_data *data, int ranks);
fc_cost fc_stkf_cost(const void *settings, const fc_data *data, int ranks);

#endif
