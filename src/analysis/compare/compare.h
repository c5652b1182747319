/* What `fieldcast compare` does with a parameter file. */
#ifndef FC_ANALYSIS_COMPARE_COMPARE_H
#define FC_ANALYSIS_COMPARE_COMPARE_H

#include "analysis/compare/table.h"

/* The section [compare]. */
extern const fc_key fc_compare_keys[];

/* Not collective. The rules of that section, without any times. */
fc_status fc_split_rules_read(fc_pool *pool, const fc_params *params, fc_split_rules *rules);

/* Collective. Says what it tries, and then the table. Fails if no model has any score. */
fc_status fc_compare(fc_pool *pool, const fc_params *params, const fc_network *network, fc_comparison *c);

#endif
