/* Moving single columns between a panel by sites and the ranks that work on them. Both functions are
 * collective.
 *
 * Each rank lists the `count` sites that it works on in `which`, in rising order. Its array `series` has a row
 * for each of them. Several ranks may list the same site. */
#ifndef FC_LINALG_PANEL_COLUMNS_H
#define FC_LINALG_PANEL_COLUMNS_H

#include "linalg/panel.h"

/* series(j, t) = panel(times.first + t, which[j]), where `series` is count × times.count. */
void fc_panel_get_columns(const fc_context *ctx, const fc_panel *panel, fc_range times, fc_index count,
                          const fc_local *which, double *series);

/* panel(t, which[j]) += series(j, t), where `series` is count × panel->times. */
void fc_panel_add_columns(const fc_context *ctx, const fc_panel *panel, fc_index count, const fc_local *which,
                          const double *series);

#endif
