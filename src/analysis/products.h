/* The groups of a result that follow from a trained model. Every function is collective, and says what it made. */
#ifndef FC_ANALYSIS_PRODUCTS_H
#define FC_ANALYSIS_PRODUCTS_H

#include "analysis/train.h"

/* /onestep with its /scores and /diagnostics, /smooth, /map and /forecast. */
fc_status fc_write_predictions(fc_pool *pool, const fc_trained *trained, fc_output *out);

/* /scores/leave_out, if the plan asks for it. */
fc_status fc_write_leave_out(fc_pool *pool, const fc_trained *trained, fc_output *out);

/* /simulate, if the plan asks for it. */
fc_status fc_write_simulation(fc_pool *pool, const fc_trained *trained, fc_output *out);

/* Fails, before any fit, if the model's settings do not suit the stations of some fold. */
fc_status fc_leave_out_check(const fc_context *ctx, const fc_plan *plan);

#endif
