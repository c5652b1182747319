/* The scores of several methods on the same splits, as text and in a result. Nothing here is collective, except
 * fc_comparison_write. */
#ifndef FC_ANALYSIS_COMPARE_TABLE_H
#define FC_ANALYSIS_COMPARE_TABLE_H

#include "analysis/compare/method.h"

typedef struct {
    fc_splits splits;
    fc_index count;
    fc_method *methods; /* grows with FC_APPEND */
} fc_comparison;

/* Appends the baselines to the methods, once c->splits are made. A survey has only inverse distance. */
void fc_add_baselines(fc_pool *pool, fc_comparison *c);

/* Says how the values were held out, in lines that each start with `margin`. */
const char *fc_splits_text(fc_pool *pool, const fc_splits *splits, const char *margin);

/* The table of scores after the trials, with the best method of each holdout first. Each line starts with
 * `margin`, and with `timed` it ends with the seconds taken. */
const char *fc_comparison_text(fc_pool *pool, const fc_comparison *c, const char *margin, bool timed);

/* For a comparison in which no model has scores: the reason, as a message. */
const char *fc_comparison_trouble(fc_pool *pool, const fc_comparison *c);

/* Writes the scores to /comparison. With `with_values` it adds a group for each holdout, which has each
 * held-out value and every method's prediction of it. */
void fc_comparison_write(const fc_comparison *c, bool with_values, fc_output *out, fc_pool *pool);

#endif
