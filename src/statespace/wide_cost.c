/* What the passes of the wide filter cost. */
#include "linalg/dmatrix_cost.h"
#include "statespace/pass_cost.h"
#include "statespace/wide.h"
#include <math.h>

/* The steady pass iterates; from the previous solution it takes about so many plain steps and rounds of doubling. */
static const double STEADY_STEPS = 6, STEADY_DOUBLINGS = 3;

static fc_cost forward_step(const fc_wide_shape *s, int ranks)
{
    fc_cost cost =
        fc_columns_sweep_cost(s->size, (1 - s->gap_share) * (double)s->observed / (double)s->size, ranks);
    fc_cost_add(&cost, ranks > 1, fc_columns_transpose_cost(s->size, 1, ranks));
    cost.streamed += 10 * fc_columns_entries(s->size, ranks);
    return cost;
}

static fc_cost backward_step(const fc_wide_shape *s, int ranks)
{
    fc_cost cost = fc_columns_product_cost(s->size, false, ranks);
    fc_cost_add(&cost, 1, fc_columns_product_cost(s->size, true, ranks));
    fc_cost_add(&cost, 1 + (ranks > 1), fc_columns_transpose_cost(s->size, 1, ranks));
    fc_cost_add(&cost, 2, fc_columns_transpose_cost(s->size, 0.5, ranks));
    cost.streamed += 20 * fc_columns_entries(s->size, ranks);
    return cost;
}

static void add_means(fc_cost *cost, double sweeps, const fc_wide_shape *s, int ranks)
{
    const double steps = sweeps * (double)s->times, entries = fc_columns_entries(s->size, ranks);
    fc_cost_add(cost, steps, (fc_cost){2 * entries, entries + 30 * (double)s->size});
    fc_cost_sum(cost, steps, (double)s->size, ranks);
    fc_cost_broadcast(cost, 2.5 * steps, (double)s->size, ranks);
}

static double unsettled_times(const fc_wide_shape *s)
{
    return (double)s->times * fc_unsettled_share(s->times, s->observed, s->gap_share);
}

fc_cost fc_wide_forward_cost(const fc_wide_shape *shape, int ranks)
{
    fc_cost cost = {0};
    fc_cost_add(&cost, unsettled_times(shape), forward_step(shape, ranks));
    add_means(&cost, 1, shape, ranks);
    return cost;
}

fc_cost fc_wide_pass_cost(const fc_wide_shape *shape, int ranks)
{
    const double steps = unsettled_times(shape),
                 recomputed = fmax(0, steps - (double)fc_wide_stride(shape->size, shape->times));
    fc_cost cost = fc_wide_forward_cost(shape, ranks);
    fc_cost_add(&cost, recomputed, forward_step(shape, ranks));
    fc_cost_add(&cost, steps, backward_step(shape, ranks));
    add_means(&cost, 1, shape, ranks);
    return cost;
}

fc_cost fc_wide_steady_cost(const fc_wide_shape *shape, int ranks)
{
    const double T = (double)shape->times, p = (double)shape->size, rounds = 2 * (sqrt(T) + 30);
    fc_cost cost = backward_step(shape, ranks);
    fc_cost_add(&cost, STEADY_STEPS, forward_step(shape, ranks));
    fc_cost_add(&cost, 2 * STEADY_DOUBLINGS - 1, fc_columns_product_cost(shape->size, false, ranks));
    fc_cost_add(&cost, STEADY_DOUBLINGS, fc_columns_product_cost(shape->size, true, ranks));
    fc_cost_add(&cost, STEADY_DOUBLINGS, fc_columns_transpose_cost(shape->size, 1.5, ranks));
    fc_cost_add(&cost, 5, fc_plane_product_cost(shape->size, T, ranks));
    fc_cost_add(&cost, rounds,
                (fc_cost){2 * sqrt(T) * fc_columns_entries(shape->size, ranks), 5 * sqrt(T) * p});
    fc_cost_sum(&cost, rounds + 2 * sqrt(T), sqrt(T) * p, ranks);
    return cost;
}
