/* model.type = auto: chooses the transform, the models, their sizes and their blend, by trials within the fit
 * window. */
#ifndef FC_ANALYSIS_COMPARE_CHOOSE_H
#define FC_ANALYSIS_COMPARE_CHOOSE_H

#include "analysis/compare/table.h"

typedef struct {
    fc_params *params;        /* a copy of those given, with the choice in place of auto */
    const char *reasons;      /* comment lines for a parameter file */
    fc_comparison comparison; /* the trials that decided */

    /* The models that this choice, or one that it replaces, took alone under a plain transform, as "a|b". */
    const char *spent;
} fc_choice;

/* Collective. Makes the choice, which is always a blend, though perhaps of one model. Keys that were given stay
 * as they are. A model whose trial predictions are absurd (verdict.h) is left out, unless those of all are.
 * Fails if no model can be scored. */
fc_status fc_choose(fc_pool *pool, const fc_params *params, const fc_network *network,
                    const fc_choice_goal *goal, fc_choice *choice);

/* Collective. Replaces a choice whose result has `failed` the guard. The new one is the best single model that
 * is not spent, under a transform without a curve or a trend unless one was given. Fails if there is none. */
fc_status fc_choose_simpler(fc_pool *pool, const fc_params *params, const fc_network *network,
                            const fc_choice_goal *goal, const fc_choice *failed, fc_choice *choice);

/* Not collective. With fit.load there is nothing to choose. If model.type is auto or blend, this sets the model
 * and the blend's members to those of that result. */
fc_status fc_choose_as_loaded(fc_params *params);

/* Not collective. Whether auto takes a network as a region. It then tries only the multiscale model, on a few
 * patches. */
bool fc_is_regional(const fc_params *params, const fc_network *network);

#endif
