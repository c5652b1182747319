/* A rough model of what a piece of work costs the busiest of some ranks. `fieldcast check` prints it, and the small filter
 * chooses its time blocks by it. docs/scaling.md compares it with counts. Nothing here is collective. */
#ifndef FC_BASE_COST_H
#define FC_BASE_COST_H

#include "base/status.h"

typedef struct {
    double flops;           /* in dense products and factorisations */
    double streamed;        /* doubles in other loops, which wait for memory */
    double bytes, messages; /* received */
} fc_cost;

/* The seconds that it takes on so many ranks of a typical cluster. */
double fc_cost_seconds(fc_cost cost, int ranks);

/* Each adds to `cost`, so many `times`: another cost, a sum of `count` doubles over the ranks, or their broadcast. */
void fc_cost_add(fc_cost *cost, double times, fc_cost more);
void fc_cost_sum(fc_cost *cost, double times, double count, int ranks);
void fc_cost_broadcast(fc_cost *cost, double times, double count, int ranks);

/* Adds `cubes` × order³ operations on distributed square matrices: 2 for a product, 1 for an inverse. */
void fc_cost_dense(fc_cost *cost, double cubes, double order, int ranks);

#endif
