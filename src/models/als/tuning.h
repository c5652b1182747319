/* The search for ρ and λ, on logarithmic scales. Its points do not depend on the number of ranks. */
#ifndef FC_MODELS_ALS_TUNING_H
#define FC_MODELS_ALS_TUNING_H

#include "models/als/settings.h"

enum { FC_ALS_SURFACE_ROWS = 9, FC_ALS_SURFACE_COLUMNS = 8 };

typedef struct {
    double rho, lambda, cost;
} fc_als_trial;

/* In their order. The first rows × columns of them are the error surface, by ρ and then λ. */
typedef struct {
    fc_index count, rows, columns;
    fc_als_trial *list;
    double least;
} fc_als_trials;

typedef enum {
    FC_ALS_WHOLE_SURFACE,
    FC_ALS_SURFACE_WHILE_IT_FALLS,
    FC_ALS_COARSELY,
    FC_ALS_METROPOLIS
} fc_als_strategy;

typedef struct {
    fc_als_point given;
    double scale; /* of λ */
    fc_als_strategy strategy;
    fc_index draws, times; /* of a chain; and those scored, which set its temperature */
    uint64_t seed;

    /* Rank r belongs to group r % groups. The cost is collective over a group, and infinite where the run fails. */
    fc_index groups;
    double (*cost)(void *self, fc_als_point point);
    void *self;
} fc_als_tuning;

/* Collective. */
fc_als_point fc_als_tune(fc_pool *pool, const fc_als_tuning *tuning, fc_als_trials *trials);

/* The point with a safe guess in place of each NaN. */
fc_als_point fc_als_untuned(fc_als_point given, double scale);

#endif
