/* The patterns of gaps in a rank's rectangle of a panel. A sum over the sites seen can be taken directly, or as
 * the sum over all sites less the sum over the gaps. So a pattern lists whichever are fewer. */
#ifndef FC_STATESPACE_SMALL_GAPS_H
#define FC_STATESPACE_SMALL_GAPS_H

#include "linalg/panel.h"

typedef struct {
    bool lists_gaps;       /* `sites` are the gaps; otherwise they are the sites seen */
    bool repeats;          /* the row before has the same pattern */
    fc_index count;        /* of `sites` */
    const fc_local *sites; /* rising, counted from the rectangle's first column */
} fc_pattern;

/* Not collective. Returns a pattern for each row of the rectangle, in `pool`. `open` is NULL, or has an entry
 * for each column. A column that is not open must have no values; it is never listed, and does not count as a
 * gap. */
fc_pattern *fc_patterns_of(fc_pool *pool, const fc_panel *panel, const bool *open);

#endif
