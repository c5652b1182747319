/* A STARX model given a record. Every function is collective. */
#ifndef FC_MODELS_STARX_POSTERIOR_H
#define FC_MODELS_STARX_POSTERIOR_H

#include "models/starx/fitted.h"
#include "spatial/kriging.h"

typedef struct {
    fc_pool *pool;
    const fc_starx *model;
    const fc_grid *grid;
    fc_range times;  /* of the record, forecasts included */
    fc_panel record; /* those that it has, by times */
    fc_starx_system system;
    fc_wide_filter *filter;

    /* Of the state at all times, by fc_given. The second pair is filled when it is first needed. */
    fc_panel mean[2], variance[2];
    bool smoothed;

    fc_kriging kriging; /* from the mapped layer, once a target has needed it */
    fc_local *kriged_from;
} fc_starx_posterior;

/* Shows `visit` the forecast of the state at each time past the record, in order, by (32) and (33), until it returns false.
 * The errors of covariates that are themselves forecast are part of the covariance. */
void fc_starx_forecast(const fc_starx_posterior *posterior, fc_wide_visitor *visit, void *self);

#endif
