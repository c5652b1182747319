/* What `fieldcast compare` does with a parameter file.
 *
 * Each file of this folder calls only those before it in this order:
 *
 *     splits, settings          which values are held out; the keys
 *     method                    a model with settings, or a baseline; its scores
 *     baselines, model_trial    one trial
 *     trials                    all trials of some methods
 *     table, weights            what follows from the scores
 *     candidates, sample        the models to try, and the part of the network to try them on
 *     screening, refinements    the transform, and the form of the multiscale model
 *     choose                    model.type = auto
 *     compare                   the command
 *
 * A comparison can try auto itself. For that it gives the method a function, fc_method.choose. */
#ifndef FC_ANALYSIS_COMPARE_COMPARE_H
#define FC_ANALYSIS_COMPARE_COMPARE_H

#include "analysis/compare/table.h"

/* Collective. Tries the models and the baselines on the same splits of `network`, and fills `c`. Says what it
 * tries, and then the table of scores. Fails if no model has any score. */
fc_status fc_compare(fc_pool *pool, const fc_params *params, const fc_network *network, fc_comparison *c);

#endif
