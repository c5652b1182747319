/* The models that suit a network, in sizes that follow from its shape and never from its values. Not collective. */
#ifndef FC_ANALYSIS_COMPARE_CANDIDATES_H
#define FC_ANALYSIS_COMPARE_CANDIDATES_H

#include "analysis/compare/table.h"

/* Predictions gain next to nothing from a finer one. */
#define FC_TRIAL_TOLERANCE "fit.tolerance=1e-4"

/* Where stresses are given they explain the cycle and the trend, so the transform must leave these in. */
#define FC_STRESSED_TRANSFORM "transform.steps=standardize"
bool fc_has_stresses(const fc_params *params);

/* Sets those of a list like "stkf.order=1; stkf.empirical=auto" that were not given, and returns these. */
const char *fc_suggest(fc_params *params, const char *settings);

/* A method of one model, or of auto, with such settings. */
fc_method fc_method_create(fc_pool *pool, const fc_params *params, const char *model, const char *settings);

/* Adds a method for each model in compare.models, or else for each that suits the network and compare.effort; with `sizes`,
 * one for each size worth trying. `skipped` lists the models that cost too much. */
fc_status fc_add_candidates(fc_pool *pool, const fc_params *params, const fc_network *network, bool sizes,
                            fc_comparison *c, const char **skipped);

#endif
