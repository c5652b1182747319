#include "statespace/small/cost.h"
#include "linalg/dense.h"
#include "statespace/layout.h"
#include <math.h>

/* In most models the filter forgets its start, and its covariances settle, within this many steps. */
static const double MEMORY = 30;

double fc_unsettled_share(fc_index times, fc_index sites, double gap_share)
{
    return fmin(1, MEMORY / (double)fc_max(1, times) + 1 - exp(-MEMORY * gap_share * (double)sites));
}

static fc_cost cost_in_blocks(const fc_pass_shape *s, int ranks, int blocks)
{
    const int ranks_per_block = ranks / blocks;
    const double p = (double)s->size, k = (double)s->visible, cube = p * p * p;
    const double rows = ceil((double)s->times / blocks), sites = ceil((double)s->sites / ranks_per_block);

    /* The observer gathers the loadings of the sites that each new pattern of gaps lists. */
    const double listed = fmin(s->gap_share, 1 - s->gap_share) * sites;
    const double patterns = rows * fmin(1, 1 / fmax(1, rows) + 2 * s->gap_share * (double)s->sites);
    const double gathered = 2 * (patterns * listed + sites / blocks);

    /* The steps whose covariances are computed, and the operations of one. */
    const double steps = rows * fc_unsettled_share((fc_index)rows, s->sites, s->gap_share);
    const double symmetric = fc_symmetric_share(s->size);
    const double forward = (6 + 4 * symmetric) * cube, backward = (8 + 6 * symmetric) * cube;

    double repeated = 0, scans = 0; /* the steps that a block repeats, and the rounds of its two scans */
    if (blocks > 1) {
        repeated = fmin(rows, MEMORY);
        scans = 2 * ceil(log2(blocks - 1));
    }
    fc_cost cost = {
        .flops = steps * (forward + backward) + repeated * (forward + 8 * cube) + scans * 20 * cube +
                 rows * (24 * p * p + 4 * sites * k) + gathered * 2 * fc_symmetric_share(s->visible) * k * k,
        .streamed = (8 * steps + 3 * rows) * p * p + gathered * k + sites * (3 * rows + k + 20) + 2000 * rows};
    fc_cost_sum(&cost, 1, rows * (k + 1), ranks_per_block);
    fc_cost_sum(&cost, 1, patterns * k * k, ranks_per_block);
    fc_cost_sum(&cost, 2, k * k, blocks);
    fc_cost_sum(&cost, 1, 5 * p * p + p, blocks);
    fc_cost_broadcast(&cost, 1 + scans / 2 + (blocks > 2), 3 * p * p + 2 * p, blocks); /* the scans' elements */
    fc_cost_sum(&cost, 1, 1, ranks);
    fc_cost_sum(&cost, 1, (double)s->sites, ranks);
    return cost;
}

int fc_pass_blocks(const fc_pass_shape *shape, int ranks)
{
    if (shape->wanted_blocks >= 1)
        return fc_layout_blocks(ranks, shape->times, shape->wanted_blocks);
    int best = 1;
    double least = fc_cost_seconds(cost_in_blocks(shape, ranks, 1), ranks);
    for (int blocks = 2; blocks <= fc_min(ranks, shape->times); blocks++) {
        if (ranks % blocks != 0)
            continue;
        const double seconds = fc_cost_seconds(cost_in_blocks(shape, ranks, blocks), ranks);
        if (seconds < least) {
            least = seconds;
            best = blocks;
        }
    }
    return best;
}

fc_cost fc_pass_cost(const fc_pass_shape *shape, int ranks)
{
    return cost_in_blocks(shape, ranks, fc_pass_blocks(shape, ranks));
}
