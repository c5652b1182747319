/* The slopes B = (C + λ I)⁻¹ D of all stations at chosen times. Every function is collective unless it says
 * otherwise. */
#ifndef FC_MODELS_ALS_SLOPES_H
#define FC_MODELS_ALS_SLOPES_H

#include "models/als/fitted.h"

/* As fc_als_advance, but fetches the values piece by piece from a panel by sites. `design` must be that of the
 * moments; its `values` are NULL afterwards. */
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
    fc_als_moments moments;               /* with one regression on all stations */
    fc_als_neighbourhoods neighbourhoods; /* with a regression a station; else zeros */

    /* For this rank's stations, each with `size` predictors. */
    fc_range sites;
    fc_index size;
    double *slopes;     /* sites × size */
    double *intercepts; /* by site */
    double *precisions; /* sites × size: the diagonal of (C + λ I)⁻¹ */
} fc_als_slopes;

/* Prepares the regressions on `filled`, a record by sites without gaps. The design gets the extras of `times`
 * times, which may run past the record for a forecast. */
fc_als_slopes *fc_als_slopes_create(fc_pool *pool, const fc_als *model, const fc_panel *filled, fc_index times);

/* Not collective. For a model with a regression a station: the moments of this rank's i-th station after all
 * updates before time `end`. The pool's context must be this rank alone. */
fc_als_moments fc_als_station_moments(fc_pool *pool, fc_als_slopes *slopes, fc_index i, fc_index end);

/* Sets the slopes, intercepts and precisions to those after the update at time t. From call to call, t must not
 * fall. */
fc_status fc_als_slopes_at(fc_als_slopes *slopes, fc_index t);

#endif
