#include "statespace/layout.h"

/* The fewest times for which a block is worth its overhead, when the caller leaves the choice open. */
static const fc_index SHORTEST_BLOCK = 64;

int fc_layout_blocks(int ranks, fc_index times, fc_index wanted)
{
    assert(ranks >= 1);
    if (wanted < 1)
        wanted = fc_max(1, times / SHORTEST_BLOCK);
    int blocks = (int)fc_min(ranks, wanted);
    while (ranks % blocks != 0)
        blocks--;
    return blocks;
}

fc_layout fc_layout_create(fc_pool *pool, fc_index times, fc_index wanted_blocks)
{
    const fc_context *all = pool->ctx;
    const int per_block = all->size / (int)fc_max_one(all, fc_layout_blocks(all->size, times, wanted_blocks));
    fc_layout layout = {.all = all, .times = times};
    layout.within = fc_split(pool, all->rank / per_block);
    layout.across = fc_split(pool, all->rank % per_block);
    layout.block = fc_own_range(layout.across, times);
    layout.share = fc_range_part(layout.block, per_block, layout.within->rank);
    return layout;
}
