/* A model's data as a pass of the filter of statespace/filter.h sees them. */
#ifndef FC_MODELS_PASS_H
#define FC_MODELS_PASS_H

#include "models/model.h"
#include "statespace/small/cost.h"
#include "statespace/small/filter.h"

/* Not collective. For a state of `size` entries, of which the first `visible` are seen. */
fc_pass_shape fc_pass_shape_of(const fc_data *data, fc_index size, fc_index visible);

/* Collective. With the time blocks of fc_pass_blocks. */
fc_layout fc_pass_layout(fc_pool *pool, const fc_data *data, const fc_system *system);

#endif
