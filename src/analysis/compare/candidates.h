/* The models worth trying on a network. Their sizes follow from its shape, and never from its values. Not
 * collective. */
#ifndef FC_ANALYSIS_COMPARE_CANDIDATES_H
#define FC_ANALYSIS_COMPARE_CANDIDATES_H

#include "analysis/compare/table.h"

/* Appends to `c` a method for each model in compare.models. If that key is unset, it takes each model that
 * suits the network and compare.effort, and `*skipped` lists those that cost too much.
 *
 * With `for_auto`, a model gets a method for each size that is worth trying, and "auto" in the list is passed
 * over. */
fc_status fc_add_candidates(fc_pool *pool, const fc_params *params, const fc_network *network, bool for_auto,
                            fc_comparison *c, const char **skipped);

#endif
