/* What a parameter file asks for, checked against the network before any long work. Not collective. */
#ifndef FC_ANALYSIS_PLAN_H
#define FC_ANALYSIS_PLAN_H

#include "models/model.h"
#include "spatial/mean_map.h"
#include "spatial/raster.h"
#include "transform/transform.h"

typedef struct {
    const char *name;
    fc_sites places;
    double *weights; /* which add up to 1 */
} fc_basin;

#define FC_SD_RULES "auto|kriged|power"
typedef enum { FC_SD_AUTO, FC_SD_KRIGED, FC_SD_BY_POWER } fc_sd_rule;

typedef struct {
    const fc_sites *places;  /* NULL without a map */
    const fc_raster *raster; /* NULL unless they are a grid */
    const bool *inside;      /* by place; NULL without a mask */
    fc_index time_count, *times;
    fc_index basin_count;
    fc_basin *basins;

    const fc_mean_map *mean; /* or NULL */
    fc_sd_rule sd;
    double sd_factor, sd_power; /* NaN to estimate them */
} fc_map_plan;

fc_status fc_map_plan_create(fc_pool *pool, const fc_params *params, const fc_network *network,
                             fc_map_plan *map);

typedef struct {
    const fc_params *params;
    const fc_model *model;
    fc_scope scope;
    void *settings;
    fc_transform transform; /* its steps, not yet estimated */

    fc_range fit_times;
    fc_fit_options fit;
    const char *load; /* or NULL */
    fc_index time_blocks;

    fc_map_plan map;
    fc_index forecast_steps;

    fc_range score_times;
    fc_index folds; /* of sites; 0 for none */
    bool refit;

    fc_index simulated_steps, realizations;
    uint64_t seed;
    bool conditional;

    double level, quantile; /* of the intervals, and their half-width in standard deviations */
    double threshold;       /* or NaN */
} fc_plan;

/* Declares every key of the program, in the order of a parameter file. */
void fc_declare_keys(fc_params *params);

/* The model that model.type names; NULL for auto, whose plan only tells what is asked for. */
fc_status fc_plan_model(const fc_params *params, const fc_model **model);

/* The sections of all other models, as "a|b". */
const char *fc_other_models(fc_pool *pool, const fc_model *model);

fc_status fc_plan_create(fc_pool *pool, const fc_params *params, const fc_network *network, fc_plan *plan);

/* An estimate of the bytes that a run needs on each of `ranks` ranks. */
double fc_plan_memory(const fc_plan *plan, const fc_network *network, int ranks);

/* Not collective. Of one pass of the fit; zeros if there is none, or its model cannot say. */
fc_cost fc_plan_cost(const fc_plan *plan, const fc_network *network, int ranks);

#endif
