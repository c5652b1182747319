/* The slopes B = (C + λ I)⁻¹ D of all stations at chosen times. Every function is collective. */
#ifndef FC_MODELS_ALS_SLOPES_H
#define FC_MODELS_ALS_SLOPES_H

#include "models/als/fitted.h"

/* Brings moments whose design has no values yet up to the time before `end`, from a panel by sites. */
void fc_als_advance_through(fc_als_moments *moments, fc_als_design *design, const fc_panel *values,
                            fc_index end);

typedef struct {
    const fc_context *ctx;
    fc_pool *pool; /* of the ranks that share a regression */
    const fc_als *model;
    const fc_panel *filled;
    fc_als_design design;
    const double *gains;
    const fc_grid *grid;
    fc_als_moments moments; /* of the regression on all stations */
    fc_als_patches patches; /* or those of each */

    /* For this rank's stations, each with `size` predictors. */
    fc_range sites;
    fc_index size;
    double *slopes, *intercepts;
    double *precisions; /* the diagonal of (C + λ I)⁻¹ */
} fc_als_slopes;

/* With the extras of `times` times. */
fc_als_slopes *fc_als_slopes_create(fc_pool *pool, const fc_als *model, const fc_panel *filled, fc_index times);

/* Not collective. With a regression a station: the moments of this rank's i-th before time `end`, in a pool of this rank alone. */
fc_als_moments fc_als_station_moments(fc_pool *pool, fc_als_slopes *slopes, fc_index i, fc_index end);

/* After the update at time t. Successive calls go forward. */
fc_status fc_als_slopes_at(fc_als_slopes *slopes, fc_index t);

#endif
