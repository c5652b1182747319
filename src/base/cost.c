#include "base/cost.h"
#include <math.h>

/* Shorter sums go round whole, in log₂ ranks exchanges; longer ones are halved, and then put together again. */
static const double SHORT_SUM = 512;

/* Operations, doubles and bytes a second, and the seconds of a message. Up to NODE_RANKS share one node's memory; more
 * share its network card. */
static const double FLOP_RATE = 3e10, STREAM_RATE = 1e9, NODE_BANDWIDTH = 4e9, BANDWIDTH = 1e9, LATENCY = 2e-6;
enum { NODE_RANKS = 16 };

/* A distributed matrix has blocks of about this order. Around each product it is copied so many times, and changes of
 * layout multiply what is sent by about so much. */
static const double USUAL_BLOCK = 32, COPIES = 10, MOVES = 2;

double fc_cost_seconds(fc_cost cost, int ranks)
{
    return cost.flops / FLOP_RATE + cost.streamed / STREAM_RATE +
           cost.bytes / (ranks <= NODE_RANKS ? NODE_BANDWIDTH : BANDWIDTH) + cost.messages * LATENCY;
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

/* The ranks form a square, or as much of one as the matrix has blocks. In a product a rank receives its rows of one factor
 * and its columns of the other, a block at a time. */
void fc_cost_dense(fc_cost *cost, double cubes, double order, int ranks)
{
    const double blocks = ceil(order / USUAL_BLOCK);
    const double side = fmin(sqrt(ranks), blocks);
    const double entries = order * order / (side * side);
    const double received = 2 * entries * (side - 1);
    fc_cost_add(cost, cubes / 2,
                (fc_cost){.flops = 2 * order * entries, .streamed = COPIES * entries + received});
    receive(cost, cubes / 2, MOVES * received, MOVES * 2 * blocks * log2(side));
}
