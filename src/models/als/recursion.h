/* The recursion (35)-(41) for one regression; (21)-(24) is the case without means. At each time, let x be the
 * predictors, y the responses, d and e their departures from the running means, and g the gain. Then
 *
 *     forecast = mean y + dᵀ (C + λ I)⁻¹ D,
 *     C ← (1 - g) C + β d dᵀ,        D ← (1 - g) D + β d eᵀ,
 *
 * where β is g (1 - g) with means and g without. C and D are called the moments. Below, m is the number of
 * predictors and n that of the responses. */
#ifndef FC_MODELS_ALS_RECURSION_H
#define FC_MODELS_ALS_RECURSION_H

#include "linalg/columns.h"
#include "linalg/panel.h"
#include "statespace/layout.h"
#include <math.h>

/* The variables of one regression. The sources are the stations whose past is used. The predictors are the
 * sources at lag 1, at lag 2 and so on, and then the extras: seasonal terms and covariates. The responses are
 * the first of the sources. */
typedef struct {
    fc_index lags, sources, responses, extras;
    bool centered;           /* the variables are taken about their running means */
    const fc_panel *values;  /* without gaps; this rank must have every row that is used */
    const fc_local *columns; /* by source: its column of `values`; NULL if those are the sources */
    const double *extra;     /* times × extras */
} fc_als_design;

static inline fc_index fc_als_predictor_count(const fc_als_design *design)
{
    return design->lags * design->sources + design->extras;
}

/* Not collective. Writes the m predictors of time t, and then its n responses, to row[0], row[stride] and so
 * on. t must be at least `lags`. */
void fc_als_row(const fc_als_design *design, fc_index t, fc_index stride, double *row);

/* The gain of an update, g ← (g + ρ) / (g + ρ + 1). `before` is the previous gain, or 0 at the first update. */
static inline double fc_als_next_gain(double rho, double before)
{
    return before == 0 ? 1 : (before + rho) / (before + rho + 1);
}

/* The limit of those gains. Its reciprocal is the number of steps that the regression remembers. */
static inline double fc_als_steady_gain(double rho)
{
    return (sqrt(rho * rho + 4 * rho) - rho) / 2;
}

/* Not collective. The gains of `times` times; those before time `first` are 0. `before` is the gain that
 * precedes time `first`, or 0 if there was no update yet. */
double *fc_als_gains(fc_pool *pool, double rho, double before, fc_index first, fc_index times);

/* β of the recursion. */
static inline double fc_als_weight(bool centered, double gain)
{
    return centered ? gain * (1 - gain) : gain;
}

/* ---- The moments (moments.c). Their columns are spread over a grid of one row, and every function is
 * collective over that grid. ---- */

typedef struct {
    const fc_context *ctx;
    const fc_als_design *design;
    const double *gains;
    fc_index next;     /* the time of the next update */
    double *mean;      /* of the predictors, then of the responses */
    fc_dmatrix *C, *D; /* m × m, and m × n */
} fc_als_moments;

/* Moments of zero, whose first update is at time `lags`. The design and the gains must outlive them. */
fc_als_moments fc_als_moments_create(fc_pool *pool, const fc_grid *grid, const fc_als_design *design,
                                     const double *gains);

/* The first half of `count` updates: updates the means, and fills `departures`, count × (m + n), with d and e.
 * Unless it is NULL, `levels`, count × n, gets the responses' means before each update. */
void fc_als_departures(const fc_als_moments *moments, fc_index count, double *departures, double *levels);

/* The second half: updates C and D from those departures, and moves `next` on by `count`. */
void fc_als_update_moments(fc_als_moments *moments, fc_index count, const double *departures);

/* Makes all updates before time `end`. */
void fc_als_advance(fc_als_moments *moments, fc_index end);

/* Also collective over `across`, whose ranks have successive blocks of times. Takes moments of zero to their
 * value at the start of this rank's `block`, although each rank reads only its own block. */
void fc_als_skip_to_block(const fc_context *across, fc_als_moments *moments, fc_range block);

/* Sets inverse = (C + ridge I)⁻¹. If rounding makes that singular, the ridge is raised by factors of 100.
 * Returns false if nine such raises do not help. */
bool fc_als_invert(const fc_als_moments *moments, double ridge, fc_dmatrix *inverse);

/* ---- One-step forecasts. They go to a panel of times × stations, and are dropped at the times that this rank
 * does not have. ---- */

/* For many predictors (blocks.c); collective over the moments' grid. Forecasts the times from moments->next to
 * end - 1, and updates the moments. Returns false if C + λ I cannot be inverted. */
bool fc_als_forecast_by_blocks(fc_als_moments *moments, double lambda, fc_index end, const fc_panel *forecasts);

/* Not collective. The most steps in one block of that function. */
fc_index fc_als_longest_block(fc_index predictors);

/* For few predictors (lanes.c); not collective. Up to FC_ALS_LANES regressions of the same shape run together,
 * one in each lane of a SIMD vector. */
enum { FC_ALS_LANES = 8, FC_ALS_FEW_PREDICTORS = 48 };
typedef struct fc_als_lanes fc_als_lanes;
fc_als_lanes *fc_als_lanes_create(fc_pool *pool, const fc_als_design *shape);

/* Fills a free lane with a regression that will run through `times`, from a copy of the moments `start`. Those
 * must be on one rank. Its forecasts will go to this rank's columns of the panel from `column` on. */
void fc_als_lanes_add(fc_als_lanes *lanes, const fc_als_design *design, const fc_als_moments *start,
                      fc_range times, fc_index column);

/* Runs all lanes that were filled, and frees them. `gains` is by time. */
void fc_als_lanes_run(fc_als_lanes *lanes, const double *gains, double lambda, const fc_panel *forecasts);

#endif
