/* A trial is one fit of one method, on a network from which some held-out values are gone, and its predictions
 * of these. The two functions that run one are collective. They set each prediction in method->predictions on
 * just one rank. */
#ifndef FC_ANALYSIS_COMPARE_TRIAL_H
#define FC_ANALYSIS_COMPARE_TRIAL_H

#include "analysis/compare/method.h"
#include "analysis/folds.h"

typedef struct {
    const fc_splits *splits;
    fc_split_kind kind;
    fc_index part;      /* the round of gaps, or the fold of sites */
    fc_network network; /* without the hidden runs or sites; whole for leads */
    fc_range fit_times;
    const fc_fold *fold; /* NULL unless sites are left out */
    fc_index *place_of;  /* by site of the whole network: its position among the places to predict */
} fc_trial;

/* Whether this trial is the one that holds out a cell of a holdout. */
static inline bool fc_trial_holds(const fc_trial *trial, const fc_holdout *holdout, const fc_held_value *cell)
{
    return holdout->kind == trial->kind && cell->part == (double)trial->part;
}

/* Runs the trial of a baseline (baselines.c). */
void fc_try_baseline(const fc_context *ctx, const fc_trial *trial, const fc_method *method);

/* Runs the trial of a model, or of auto (model_trial.c). */
fc_status fc_try_model(const fc_context *ctx, const fc_trial *trial, const fc_method *method);

#endif
