/* Independent fits side by side, and folds of sites. */
#ifndef FC_ANALYSIS_FOLDS_H
#define FC_ANALYSIS_FOLDS_H

#include "analysis/plan.h"

/* This rank's among the quiet groups of ranks that share out some tasks. */
typedef struct {
    fc_pool *pool; /* in the group's context */
    fc_index number, count;
    fc_panel record; /* the group's copy, by times */
} fc_team;

/* Collective. As many as can each hold a fit of any of the plans, beside what the ranks already use. */
fc_team fc_team_create(fc_pool *pool, const fc_network *network, fc_index tasks, fc_index plan_count,
                       const fc_plan *const *plans);

/* The fold of each site. They are dealt out in the order of their names, so that the order of the file does not matter. */
fc_index *fc_deal_folds(fc_pool *pool, const fc_sites *sites, fc_index folds);

enum { FC_KEPT, FC_LEFT_OUT };

/* The stations on each side of a fold. */
typedef struct {
    fc_local *numbers[2];
    fc_sites sites[2];
} fc_fold;

fc_fold fc_fold_create(fc_pool *pool, const fc_sites *stations, const fc_index *fold_of, fc_index fold);

/* Collective. One side as a network of its own, from a record by times. */
fc_network fc_fold_network(fc_pool *pool, const fc_fold *fold, int side, const fc_network *whole,
                           const fc_panel *record);

/* Turns a plan into that for the stations kept, whose targets are those left out. */
fc_status fc_plan_for_fold(fc_pool *pool, const fc_fold *fold, fc_plan *plan);

#endif
