/* A panel is a table with a row a time and a column a site, of which each rank holds one rectangle. */
#ifndef FC_LINALG_PANEL_H
#define FC_LINALG_PANEL_H

#include "base/comm.h"

typedef struct {
    fc_index times, sites;  /* of the whole table */
    fc_range rows, columns; /* of this rank's rectangle, which may be empty */
    double *values;         /* rows.count × columns.count, row-major */
} fc_panel;

/* Panels of zeros. None of these is collective. */
fc_panel fc_panel_create(fc_pool *pool, fc_index times, fc_index sites, fc_range rows, fc_range columns);
fc_panel fc_panel_by_sites(fc_pool *pool, fc_index times, fc_index sites);
fc_panel fc_panel_by_times(fc_pool *pool, fc_index times, fc_index sites);
fc_panel fc_panel_like(fc_pool *pool, const fc_panel *model);
fc_panel fc_panel_clone(fc_pool *pool, const fc_panel *source);

static inline fc_index fc_panel_size(const fc_panel *panel)
{
    return panel->rows.count * panel->columns.count;
}

/* This rank's part of the row of global time t. */
static inline double *fc_panel_row(const fc_panel *panel, fc_index t)
{
    return panel->values + (t - panel->rows.first) * panel->columns.count;
}

/* For panels by sites; neither is collective. Some rows as a panel of their own, which shares the values; and a new panel with
 * the rows of one after those of the other. */
fc_panel fc_panel_rows(const fc_panel *panel, fc_range rows);
fc_panel fc_panel_join(fc_pool *pool, const fc_panel *first, const fc_panel *second);

/* For a panel by times: gives all ranks the row of time t, which is collective. */
void fc_panel_share_row(const fc_context *ctx, const fc_panel *panel, fc_index t, double *row);

/* Stores this rank's columns of a row, if the row is this rank's. */
void fc_panel_keep(const fc_panel *panel, fc_index t, const double *row);

/* Collective. to(t, i) = from(t + first_time, i + first_site), or NaN where `from` has no such cell. The
 * rectangles of `to` may overlap, those of `from` may not. */
void fc_panel_fetch(const fc_context *ctx, const fc_panel *from, fc_index first_time, fc_index first_site,
                    fc_panel *to);

/* Collective. The same for listed times, which rise: to(e, i) = from(times[e] + first_time, i + first_site). */
void fc_panel_select(const fc_context *ctx, const fc_panel *from, const fc_index *times, fc_index first_time,
                     fc_index first_site, const fc_panel *to);

/* Collective. The number of values that are not NaN in each column, their mean (NaN without values) and their
 * variance with divisor count - 1 (NaN with fewer than two), over the given times. Each array has `sites`. */
typedef struct {
    double *count, *mean, *variance;
} fc_column_moments;
fc_column_moments fc_panel_moments(fc_pool *pool, const fc_panel *panel, fc_range times);

#endif
