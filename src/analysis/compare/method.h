/* A method is a model with its settings, or a baseline that needs no model. Once it has been tried, it holds
 * its predictions of the values that were held out. Nothing here is collective, except a method's `choose`. */
#ifndef FC_ANALYSIS_COMPARE_METHOD_H
#define FC_ANALYSIS_COMPARE_METHOD_H

#include "analysis/compare/settings.h"
#include "models/model.h"

/* A prediction of one value that was held out. All members are doubles, so that the ranks can gather a list by
 * summing. */
typedef struct {
    double mean, lower, upper, crps; /* in the data's units */

    /* For calibration, on the scale of the transform's curve. */
    double error;    /* prediction minus measurement; NaN if the interval is cut off at the lower bound */
    double variance; /* the model's, of a measurement */
    double added;    /* the variance that the transform's own errors add */

    double covered; /* 1 if the interval holds the value, else 0; a share for a value on a bound */
} fc_held_prediction;

#define FC_BASELINES "persistence|climatology|inverse_distance"
typedef enum { FC_PERSISTENCE, FC_CLIMATOLOGY, FC_INVERSE_DISTANCE } fc_baseline;

/* What a choice of models is made for. */
typedef struct {
    fc_range fit_times; /* the only times that it may look at */
    fc_index horizon;   /* the steps to be forecast */
    bool maps;          /* places without a station are to be predicted */
} fc_choice_goal;

typedef struct {
    const char *name;
    const fc_params *params; /* NULL for a baseline */
    const fc_model *model;   /* NULL for a baseline, and for auto */
    fc_baseline baseline;
    const char *settings; /* the assignments that were made for it, as text */

    /* For auto only. Each trial calls it, collectively, to replace `*params` by those of a choice made on its
     * network. */
    fc_status (*choose)(fc_pool *pool, const fc_network *network, const fc_choice_goal *goal,
                        fc_params **params);

    /* Filled by fc_run_trials. */
    fc_held_prediction *
        *predictions; /* by holdout and then by cell; NULL for a holdout on which it was not tried, or failed */
    const char *failure; /* the message of its first failure, or NULL */
    double seconds[FC_SPLIT_KINDS];
} fc_method;

/* Makes a method of the model named `model`, or of "auto", from a copy of `params`. The `assignments` are
 * applied as by fc_assign_defaults. */
fc_method fc_method_create(fc_pool *pool, const fc_params *params, const char *model, const char *assignments);

/* Whether a method can predict what a kind of split holds out. For a model that follows from its abilities. */
bool fc_method_applies(const fc_splits *splits, const fc_method *method, fc_split_kind kind);

#define FC_SCORES "rmse|mae|bias|crps|coverage|count"
enum { FC_RMSE, FC_MAE, FC_BIAS, FC_CRPS, FC_COVERAGE, FC_SCORED, FC_SCORE_COUNT };

/* One of those scores, of a method that has been tried, on splits->holdouts[holdout]. It is NaN if the method
 * has no predictions there, and for the coverage of a baseline. */
double fc_method_score(const fc_splits *splits, const fc_method *method, fc_index holdout, int score);

#endif
