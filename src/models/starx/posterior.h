/* A STARX model given a record. Every function is collective. */
#ifndef FC_MODELS_STARX_POSTERIOR_H
#define FC_MODELS_STARX_POSTERIOR_H

#include "models/starx/fitted.h"
#include "spatial/kriging.h"

typedef struct {
    fc_pool *pool;
    const fc_starx *model;
    const fc_grid *grid;
    fc_range times;  /* the rows of the record to predict, with those of the forecast */
    fc_panel record; /* the values of those that are not past its end, by times */
    fc_starx_system system;
    fc_wide_filter *filter;

    /* The state's mean and variance at all times, indexed by FC_GIVEN_EARLIER or FC_GIVEN_ALL. The latter are
     * filled when they are first needed, which sets `smoothed`. */
    fc_panel mean[2], variance[2];
    bool smoothed;

    /* For maps, once a target was asked for: the kriging system, and the stations of the mapped layer. */
    fc_kriging kriging;
    fc_local *kriged_from;
} fc_starx_posterior;

/* Calls `visit` with the forecast of the state, (32) and (33), at each time past the record's end in order,
 * until it returns false. `self` is passed on to it. The covariance includes the errors of covariates that are
 * themselves forecast. */
void fc_starx_forecast(const fc_starx_posterior *posterior, fc_wide_visitor *visit, void *self);

#endif
