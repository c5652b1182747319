/* Cross-validation over sites: the folds, and the teams of ranks that fit them side by side. Functions are not
 * collective unless they say so. */
#ifndef FC_ANALYSIS_FOLDS_H
#define FC_ANALYSIS_FOLDS_H

#include "analysis/plan.h"

/* The ranks are split into teams that work on independent tasks, and print nothing. This is the team of one
 * rank. */
typedef struct {
    fc_pool *pool;          /* its context spans the team */
    fc_index number, count; /* which team this is, from 0, and how many there are */
    fc_panel record;        /* the team's own copy of the network's values, by times */
} fc_team;

/* Collective. Forms at most `tasks` teams, and no more than leave each the memory to fit any of the `plans`. */
fc_team fc_team_create(fc_pool *pool, const fc_network *network, fc_index tasks, fc_index plan_count,
                       const fc_plan *const *plans);

/* Returns the fold of each site, from 0 to folds - 1. Sites are dealt out in the order of their names, so that
 * the order of the file does not matter. */
fc_index *fc_deal_folds(fc_pool *pool, const fc_sites *sites, fc_index folds);

/* The two sides of a fold. */
enum { FC_KEPT, FC_LEFT_OUT };

/* By side: the stations, and their numbers in the whole network. */
typedef struct {
    fc_local *numbers[2];
    fc_sites sites[2];
} fc_fold;

/* Leaves out each station i with fold_of[i] == fold, and keeps the others. */
fc_fold fc_fold_create(fc_pool *pool, const fc_sites *stations, const fc_index *fold_of, fc_index fold);

/* Collective. Returns one side as a network of its own. `record` has the values of `whole`, by times. */
fc_network fc_fold_network(fc_pool *pool, const fc_fold *fold, int side, const fc_network *whole,
                           const fc_panel *record);

/* Changes a plan so that it fits the stations that are kept and predicts at those left out. It then points into
 * `fold`. */
fc_status fc_plan_for_fold(fc_pool *pool, const fc_fold *fold, fc_plan *plan);

#endif
