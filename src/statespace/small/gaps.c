#include "statespace/small/gaps.h"
#include <math.h>

fc_pattern *fc_patterns_of(fc_pool *pool, const fc_panel *panel, const bool *open)
{
    const fc_index n = panel->columns.count;
    fc_pattern *patterns = FC_NEW(pool, fc_pattern, panel->rows.count);

    /* A row lists at most half of its sites. The part of this array that stays unused is never touched. */
    fc_local *next = FC_NEW(pool, fc_local, fc_panel_size(panel) / 2);
    fc_index closed = 0;
    for (fc_index i = 0; open && i < n; i++)
        closed += !open[i];
    for (fc_index row = 0; row < panel->rows.count; row++) {
        const double *x = panel->values + row * n;
        fc_index gaps = -closed;
        bool repeats = row > 0;
        for (fc_index i = 0; i < n; i++) {
            gaps += isnan(x[i]) != 0;
            repeats = repeats && !isnan(x[i]) == !isnan(x[i - n]);
        }
        if (repeats) {
            patterns[row] = patterns[row - 1];
            patterns[row].repeats = true;
            continue;
        }
        const fc_index seen = n - closed - gaps;
        const bool lists_gaps = gaps <= seen;
        patterns[row] = (fc_pattern){.lists_gaps = lists_gaps, .count = fc_min(gaps, seen), .sites = next};
        for (fc_local i = 0; i < n; i++) {
            const bool is_gap = isnan(x[i]);
            if (is_gap == lists_gaps && (!open || open[i]))
                *next++ = i;
        }
    }
    return patterns;
}
