/* The search for ρ and λ, on logarithmic scales. Its points do not depend on the number of ranks. */
#ifndef FC_MODELS_ALS_TUNING_H
#define FC_MODELS_ALS_TUNING_H

#include "models/als/settings.h"

enum { FC_ALS_SURFACE_ROWS = 9, FC_ALS_SURFACE_COLUMNS = 8 };

typedef struct {
    double rho, lambda, cost;
} fc_als_trial;

/* Every run of a search, in order. The first rows × columns of them form the grid, with a row for each ρ. */
typedef struct {
    fc_index count, rows, columns;
    fc_als_trial *list;
    double least; /* the lowest cost */
} fc_als_trials;

typedef enum {
    FC_ALS_FULL_GRID,     /* the whole grid, and then a pattern search from its best point */
    FC_ALS_PARTIAL_GRID,  /* the same, but the grid ends at the first ρ whose costs are clearly higher */
    FC_ALS_COARSE_SEARCH, /* a pattern search with long steps, from the defaults */
    FC_ALS_METROPOLIS     /* the best point that four Metropolis-Hastings chains propose */
} fc_als_strategy;

typedef struct {
    fc_als_hyperparameters given; /* only those that are NaN are tuned */
    double scale;                 /* the unit of λ: the data's variance */
    fc_als_strategy strategy;
    fc_index draws; /* the steps of each chain */
    fc_index times; /* the number of scored times, which sets the chains' temperature */
    uint64_t seed;

    /* Groups of ranks try different points at once; rank r is in group r % groups. `cost` is collective over a
     * group, and returns infinity if the run fails. */
    fc_index groups;
    double (*cost)(void *self, fc_als_hyperparameters point);
    void *self;
} fc_als_tuning;

/* Collective. Returns the ρ and λ of the lowest cost that it finds, and lists every run in `trials`, in `pool`.
 * Each batch of runs is a stage of the checkpoint. */
fc_als_hyperparameters fc_als_tune(fc_pool *pool, const fc_als_tuning *tuning, fc_als_trials *trials);

/* Not collective. Replaces a ρ of NaN by 10⁻⁵, and a λ of NaN by 0.03 scale. */
fc_als_hyperparameters fc_als_with_defaults(fc_als_hyperparameters given, double scale);

#endif
