/* The size of a model before it is fitted, and the memory and work that follow. */
#include "models/dlm/fitted.h"

static fc_pass_shape shape_of(const fc_dlm_settings *s, const fc_data *data)
{
    const fc_index columns = s->loads ? 0 : s->basis.size; /* a stored basis has not been read yet */
    const fc_index p = columns + 2;                        /* with room for a season */
    return fc_pass_shape_of(data, p, p);
}

fc_cost fc_dlm_cost(const void *settings, const fc_data *data, int ranks)
{
    const fc_pass_shape shape = shape_of(settings, data);
    return fc_pass_cost(&shape, ranks);
}

double fc_dlm_memory(const void *settings, const fc_data *data, int ranks)
{
    const fc_pass_shape shape = shape_of(settings, data);
    const fc_index p = shape.size, T = shape.times, rows = T / fc_pass_blocks(&shape, ranks) + 1;
    /* Without gaps the covariances settle, and later times store none. */
    const fc_index covariances = data->gap_share > 0 ? rows : fc_min(rows, 500);
    return fc_filter_memory(covariances, p, p) + (double)(rows * p) * 8 +
           (double)data->sites->count * ((double)p + 4 * (double)T / ranks);
}
