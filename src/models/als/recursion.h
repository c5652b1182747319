/* The recursion (35)-(41) for one regression, of which (21)-(24) is the case without means. With x the predictors of a time,
 * y its responses, d and e their departures from the running means, and g the gain,
 *
 *     forecast = mean y + dᵀ (C + λ I)⁻¹ D,        then        C = (1 - g) C + β d dᵀ,        D = (1 - g) D + β d eᵀ,
 *
 * where β is g (1 - g) with means and g without. */
#ifndef FC_MODELS_ALS_RECURSION_H
#define FC_MODELS_ALS_RECURSION_H

#include "linalg/columns.h"
#include "linalg/panel.h"
#include "statespace/layout.h"
#include <math.h>

/* The predictors are the sources at lag 1, at lag 2 and so on, and then the extras. The first sources are the responses. */
typedef struct {
    fc_index lags, sources, responses, extras;
    bool centered;
    const fc_panel *values;  /* without gaps, and with all rows that are used */
    const fc_local *columns; /* of the sources in this rank's rectangle; NULL for all */
    const double *extra;     /* times × extras */
} fc_als_design;

static inline fc_index fc_als_size(const fc_als_design *design)
{
    return design->lags * design->sources + design->extras;
}

/* Not collective. The predictors of time t and then its responses, `stride` apart. */
void fc_als_row(const fc_als_design *design, fc_index t, fc_index stride, double *row);

/* The gain of an update, from that of the one before or 0; and the gain at which they settle. */
static inline double fc_als_next_gain(double rho, double before)
{
    return before == 0 ? 1 : (before + rho) / (before + rho + 1);
}

static inline double fc_als_steady_gain(double rho)
{
    return (sqrt(rho * rho + 4 * rho) - rho) / 2;
}

/* Not collective. By time, from time `first` on. `before` is the gain of the update before that, or 0 if there was none. */
double *fc_als_gains(fc_pool *pool, double rho, double before, fc_index first, fc_index times);

static inline double fc_als_weight(bool centered, double gain)
{
    return centered ? gain * (1 - gain) : gain;
}

/* ---- Moments, on a grid of one row. Every function is collective over it. ---- */

typedef struct {
    const fc_context *ctx;
    const fc_als_design *design;
    const double *gains;
    fc_index next; /* the time to come */
    double *mean;  /* of the predictors, then of the responses */
    fc_dmatrix *C, *D;
} fc_als_moments;

fc_als_moments fc_als_moments_create(fc_pool *pool, const fc_grid *grid, const fc_als_design *design,
                                     const double *gains);

/* The next `count` times in two steps: d and e, as count × (size + responses), with the means before each time unless `levels`
 * is NULL; then their share in C and D. */
void fc_als_depart(const fc_als_moments *moments, fc_index count, double *departures, double *levels);
void fc_als_absorb(fc_als_moments *moments, fc_index count, const double *departures);

/* Both, up to the time before `end`. */
void fc_als_advance(fc_als_moments *moments, fc_index end);

/* Collective over `across`, whose ranks have successive blocks of times. Takes fresh moments to the start of this one's. */
void fc_als_leap(const fc_context *across, fc_als_moments *moments, fc_range block);

/* inverse = (C + ridge I)⁻¹. Where rounding makes that singular the ridge is raised. False if it cannot be had. */
bool fc_als_invert(const fc_als_moments *moments, double ridge, fc_dmatrix *inverse);

/* ---- Forecasts, into the rows that a panel has ---- */

/* Many predictors: from the moments as they stand up to the time before `end`. */
bool fc_als_forecast_by_blocks(fc_als_moments *moments, double lambda, fc_index end, const fc_panel *forecasts);

/* Not collective. The most steps that it takes at once. */
fc_index fc_als_longest_block(fc_index predictors);

/* Few predictors: several regressions of one shape side by side, on one rank. */
enum { FC_ALS_LANES = 8, FC_ALS_FEW = 48 };
typedef struct fc_als_lanes fc_als_lanes;
fc_als_lanes *fc_als_lanes_create(fc_pool *pool, const fc_als_design *shape);

/* A lane runs through `times` from the given moments. Its responses go to the panel's own columns from `column` on. */
void fc_als_lanes_add(fc_als_lanes *lanes, const fc_als_design *design, const fc_als_moments *start,
                      fc_range times, fc_index column);
void fc_als_lanes_run(fc_als_lanes *lanes, const double *gains, double lambda, const fc_panel *forecasts);

#endif
