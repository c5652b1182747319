/* The pattern of gaps in a rank's rectangle of a panel. A sum over the sites seen is taken over them directly, or
 * as the sum over all less that over the gaps, whichever list is shorter. Not collective. */
#ifndef FC_STATESPACE_SMALL_GAPS_H
#define FC_STATESPACE_SMALL_GAPS_H

#include "linalg/panel.h"

typedef struct {
    bool lists_gaps; /* else it lists the sites seen */
    bool repeats;    /* the row before has the same pattern */
    fc_index count;
    const fc_local *sites; /* rising, counted from the rectangle's first column */
} fc_pattern;

/* One pattern a row of the rectangle. Unless `open` is NULL, a column without it has no values, and counts as no gap. */
fc_pattern *fc_patterns_of(fc_pool *pool, const fc_panel *panel, const bool *open);

#endif
