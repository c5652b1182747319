/* Sizes and lays out a pass of the Kalman filter of statespace/small/filter.h through a model's data. */
#ifndef FC_MODELS_PASS_H
#define FC_MODELS_PASS_H

#include "models/model.h"
#include "statespace/small/cost.h"
#include "statespace/small/filter.h"

/* Not collective. The sizes that decide the cost of a pass. The state has `size` entries, and the measurements
 * depend on the first `visible` of them. */
fc_pass_shape fc_pass_shape_of(const fc_data *data, fc_index size, fc_index visible);

/* Collective. Divides the data's times among the ranks, in as many blocks as fc_pass_blocks chooses. */
fc_layout fc_pass_layout(fc_pool *pool, const fc_data *data, const fc_system *system);

#endif
