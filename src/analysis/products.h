/* The groups of a result that follow from a trained model. Every function is collective, and says what it made. */
#ifndef FC_ANALYSIS_PRODUCTS_H
#define FC_ANALYSIS_PRODUCTS_H

#include "analysis/estimates.h"

/* /onestep with its /scores and /diagnostics, /smooth, /map, /basin, /forecast and /state. */
fc_status fc_write_predictions(fc_pool *pool, const fc_trained *trained, fc_output *out);

/* /scores/leave_out, if the plan asks for it. */
fc_status fc_write_leave_out(fc_pool *pool, const fc_trained *trained, fc_output *out);

/* /simulate, if the plan asks for it. */
fc_status fc_write_simulation(fc_pool *pool, const fc_trained *trained, fc_output *out);

/* The averages over the plan's basins at some times, if it has any. */
fc_status fc_write_basins(fc_predictor *predictor, const char *group, fc_index count, const fc_index *times,
                          fc_output *out);

/* Not collective. Each writes a group's axes, and returns the dimensions that they span. Times after the record are leads. */
const char *fc_write_times(fc_pool *pool, const fc_trained *trained, const char *group, fc_index count,
                           const fc_index *times, fc_output *out);
const char *fc_write_places(fc_pool *pool, const fc_trained *trained, const char *group, bool on_map,
                            fc_output *out);

/* Sets the cells of a panel of the map to NaN outside its mask. Its first column is the map's place `first`. */
void fc_mask_map(const fc_map_plan *map, fc_index first, const fc_panel *panel);

/* Fails, before any fit, if the model's settings do not suit the stations of some fold. */
fc_status fc_leave_out_check(const fc_context *ctx, const fc_plan *plan);

#endif
