/* The scores of some methods on the same splits. */
#ifndef FC_ANALYSIS_COMPARE_TABLE_H
#define FC_ANALYSIS_COMPARE_TABLE_H

#include "analysis/compare/trials.h"

typedef struct {
    fc_splits splits;
    fc_index count;
    fc_method *methods;
} fc_comparison;

/* Not collective. Adds the baselines to the methods. */
void fc_add_baselines(fc_pool *pool, fc_comparison *c);

/* Not collective. Lines of text that start with `margin`: how the values were held out, and then the table. */
const char *fc_splits_text(fc_pool *pool, const fc_splits *splits, const char *margin);
const char *fc_comparison_text(fc_pool *pool, const fc_comparison *c, const char *margin, bool timed);

/* Not collective. Why no model has scores. */
const char *fc_comparison_trouble(fc_pool *pool, const fc_comparison *c);

/* /comparison; and below it, if asked, each value held out with each method's guess. */
void fc_comparison_write(const fc_comparison *c, bool guesses, fc_output *out, fc_pool *pool);

#endif
