#include "base/cost.h"
#include <math.h>

/* MPI sums up to this many doubles by exchanging all of them log₂ ranks times. For more, it scatters partial
 * sums and then gathers them. */
static const double SHORT_SUM = 512;

static const double FLOP_RATE = 3e10;     /* operations a second */
static const double STREAM_RATE = 1e9;    /* doubles a second */
static const double NODE_BANDWIDTH = 4e9; /* bytes a second, among up to NODE_RANKS ranks on one node */
static const double BANDWIDTH = 1e9;      /* bytes a second, among more ranks, which share network cards */
static const double LATENCY = 2e-6;       /* seconds a message */
enum { NODE_RANKS = 16 };

static const double USUAL_BLOCK = 32;    /* the order of a distributed matrix's blocks */
static const double COPIES = 10;         /* how often such a matrix is copied for each product */
static const double LAYOUT_OVERHEAD = 2; /* the factor by which changes of layout increase what is sent */

double fc_cost_seconds(fc_cost cost, int ranks)
{
    const double bandwidth = ranks <= NODE_RANKS ? NODE_BANDWIDTH : BANDWIDTH;
    return cost.flops / FLOP_RATE + cost.streamed / STREAM_RATE + cost.bytes / bandwidth +
           cost.messages * LATENCY;
}

void fc_cost_add(fc_cost *cost, double times, fc_cost more)
{
    cost->flops += times * more.flops;
    cost->streamed += times * more.streamed;
    cost->bytes += times * more.bytes;
    cost->messages += times * more.messages;
}

static void receive(fc_cost *cost, double times, double count, double messages)
{
    fc_cost_add(cost, times, (fc_cost){.bytes = sizeof(double) * count, .messages = messages});
}

void fc_cost_sum(fc_cost *cost, double times, double count, int ranks)
{
    const double rounds = ceil(log2(ranks));
    if (count <= SHORT_SUM)
        receive(cost, times, rounds * count, rounds);
    else
        receive(cost, times, 2 * count * (ranks - 1) / ranks, 2 * rounds);
}

void fc_cost_broadcast(fc_cost *cost, double times, double count, int ranks)
{
    receive(cost, times * (ranks > 1), count, 1);
}

/* The ranks form a square grid, with no more ranks along a side than the matrix has blocks. In a product, a
 * rank receives its rows of one factor and its columns of the other, a block at a time. */
void fc_cost_dense(fc_cost *cost, double cubes, double order, int ranks)
{
    const double blocks = ceil(order / USUAL_BLOCK);
    const double side = fmin(sqrt(ranks), blocks);
    const double entries = order * order / (side * side);
    const double received = 2 * entries * (side - 1);
    fc_cost_add(cost, cubes / 2,
                (fc_cost){.flops = 2 * order * entries, .streamed = COPIES * entries + received});
    receive(cost, cubes / 2, LAYOUT_OVERHEAD * received, LAYOUT_OVERHEAD * 2 * blocks * log2(side));
}
