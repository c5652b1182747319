/* Trying several methods on the same splits. */
#ifndef FC_ANALYSIS_COMPARE_TRIALS_H
#define FC_ANALYSIS_COMPARE_TRIALS_H

#include "analysis/compare/method.h"

/* Collective. Runs every trial of the `count` methods, on teams of ranks, and gives every rank all their
 * predictions, failures and seconds. A method that fails does not stop the others. */
void fc_run_trials(fc_pool *pool, const fc_splits *splits, fc_index count, fc_method *methods);

#endif
