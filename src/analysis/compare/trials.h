/* Methods tried on the same splits. A trial is one fit, on a network from which its held-out values are gone. */
#ifndef FC_ANALYSIS_COMPARE_TRIALS_H
#define FC_ANALYSIS_COMPARE_TRIALS_H

#include "analysis/compare/splits.h"
#include "analysis/folds.h"

/* What a method says of one held-out value. */
typedef struct {
    double mean, lower, upper, crps;

    /* On the scale of the transform's curve, for calibration: the error, the variance that the model gives, and that which the transform adds. */
    double error, variance, added;
} fc_guess;

#define FC_BASELINES "persistence|climatology|inverse_distance"
typedef enum { FC_PERSISTENCE, FC_CLIMATOLOGY, FC_INVERSE_DISTANCE } fc_baseline;

typedef struct {
    const char *name;
    const fc_params *params; /* NULL for a baseline */
    fc_baseline baseline;
    const char *settings; /* those that were chosen for it, as text */

    /* After its trials. */
    fc_guess **guesses;  /* by holdout; NULL where it does not apply, or failed */
    const char *failure; /* the first, or NULL */
    double seconds[FC_SPLIT_KINDS];
} fc_method;

/* Collective. Shares out the trials among groups of ranks. A method that fails does not stop the others. */
void fc_run_trials(fc_pool *pool, const fc_splits *splits, fc_index count, fc_method *methods);

#define FC_SCORES "rmse|mae|bias|crps|coverage|count"
enum { FC_RMSE, FC_MAE, FC_BIAS, FC_CRPS, FC_COVERAGE, FC_SCORED, FC_SCORE_COUNT };

/* One of them; NaN where there is none. */
double fc_method_score(const fc_splits *splits, const fc_method *method, fc_index holdout, int score);

/* ---- One trial (baselines.c, forecasts.c). Both are collective, and each guess is set on one rank. ---- */

typedef struct {
    const fc_splits *splits;
    fc_split_kind kind;
    fc_index part;
    fc_network network; /* all that may be seen, at the latest */
    fc_range fit_times;
    const fc_fold *fold; /* or NULL */
    fc_index *place_of;  /* by site of the whole network: its place among those to predict */
} fc_trial;

static inline bool fc_trial_holds(const fc_trial *trial, const fc_holdout *holdout, const fc_held *cell)
{
    return holdout->kind == trial->kind && cell->part == (double)trial->part;
}

bool fc_baseline_applies(fc_baseline baseline, fc_split_kind kind, const fc_sites *sites);
void fc_try_baseline(const fc_context *ctx, const fc_trial *trial, const fc_method *method);
fc_status fc_try_model(const fc_context *ctx, const fc_trial *trial, const fc_method *method);

/* A copy that asks for nothing but a fit. */
fc_params *fc_trial_params(fc_pool *pool, const fc_params *params);

#endif
