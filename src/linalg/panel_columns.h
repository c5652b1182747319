/* Single columns of a panel by sites, to and from the ranks that work on them. A rank lists its columns in rising order, and
 * holds them one after another, each as a whole series. Several ranks may list the same column. Both functions are collective. */
#ifndef FC_LINALG_PANEL_COLUMNS_H
#define FC_LINALG_PANEL_COLUMNS_H

#include "linalg/panel.h"

/* Fills `series`, count × times.count, from some of the panel's rows. */
void fc_panel_get_columns(const fc_context *ctx, const fc_panel *panel, fc_range times, fc_index count,
                          const fc_local *which, double *series);

/* Adds `series`, count × panel->times, to the panel. */
void fc_panel_add_columns(const fc_context *ctx, const fc_panel *panel, fc_index count, const fc_local *which,
                          const double *series);

#endif
