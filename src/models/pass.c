#include "models/pass.h"

fc_pass_shape fc_pass_shape_of(const fc_data *data, fc_index size, fc_index visible)
{
    return (fc_pass_shape){data->times.count, data->sites->count, size,
                           visible,           data->gap_share,    data->time_blocks};
}

fc_layout fc_pass_layout(fc_pool *pool, const fc_data *data, const fc_system *system)
{
    const fc_pass_shape shape = fc_pass_shape_of(data, system->size, system->visible);
    return fc_layout_create(pool, shape.times, fc_pass_blocks(&shape, pool->ctx->size));
}
