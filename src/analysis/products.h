/* The groups of a result that follow from a trained model. Every function is collective, and each that writes a
 * group also adds its lines to the summary. */
#ifndef FC_ANALYSIS_PRODUCTS_H
#define FC_ANALYSIS_PRODUCTS_H

#include "analysis/guard.h"

/* Writes /onestep with its /scores and /diagnostics, /smooth and /state; and /map, /basin and /forecast if the
 * plan asks for them. A survey has no other times to score by. The guard judges all that. */
fc_status fc_write_predictions(fc_pool *pool, const fc_trained *trained, fc_guard *guard, fc_output *out);

/* Writes /scores/leave_out and /scores/inverse_distance, if the plan has folds, and has the guard judge them. */
fc_status fc_write_leave_out(fc_pool *pool, const fc_trained *trained, const fc_guard *guard, fc_output *out);

/* Fails, before any fit, if the model's settings do not suit the stations of some fold. */
fc_status fc_leave_out_check(const fc_context *ctx, const fc_plan *plan);

/* Writes /simulate, if the plan asks for it. */
fc_status fc_write_simulation(fc_pool *pool, const fc_trained *trained, fc_output *out);

/* Writes into `group` the averages over the plan's basins at the `count` rising rows `times`. It does nothing
 * without basins or without times. */
fc_status fc_write_basins(fc_predictor *predictor, const char *group, fc_index count, const fc_index *times,
                          fc_output *out);

#endif
