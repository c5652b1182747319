/* What the passes of the wide filter cost. A cube is p³ operations, for a state of p entries. */
#include "statespace/small/cost.h"
#include "statespace/wide/wide.h"
#include <math.h>

/* A backward step takes one matrix product and half of another. */
static const double BACKWARD_CUBES = 3;

/* From the previous solution, the steady state takes about six steps forward, three rounds of doubling and a
 * step back. */
static const double STEADY_CUBES = 22;

fc_cost fc_wide_cost(const fc_wide_shape *shape, fc_wide_work work, int ranks)
{
    const double size = (double)shape->size, times = (double)shape->times;
    fc_cost cost = {0};
    if (work == FC_WIDE_STEADY) { /* the means are five products with the whole record */
        fc_cost_dense(&cost, STEADY_CUBES + 10 * times / size, size, ranks);
        return cost;
    }
    const double steps = times * fc_unsettled_share(shape->times, shape->observed, shape->gap_share);
    const double forward_cubes = (1 - shape->gap_share) * (double)shape->observed / size;
    fc_cost_dense(&cost, steps * forward_cubes, size, ranks);
    fc_cost_sum(&cost, times, size, ranks);
    if (work == FC_WIDE_SMOOTHER) {
        const double recomputed = fmax(0, steps - (double)fc_wide_stride(shape->size, shape->times));
        fc_cost_dense(&cost, recomputed * forward_cubes + steps * BACKWARD_CUBES, size, ranks);
    }
    return cost;
}
