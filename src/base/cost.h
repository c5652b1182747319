/* A rough model of what a piece of work costs the busiest rank. `fieldcast check` prints it, and the small
 * filter chooses its time blocks by it. docs/scaling.md compares it with counts. Nothing here is collective. */
#ifndef FC_BASE_COST_H
#define FC_BASE_COST_H

#include "base/status.h"

typedef struct {
    double flops;           /* floating-point operations in dense products and factorisations */
    double streamed;        /* doubles that pass through other loops, whose speed is that of memory */
    double bytes, messages; /* received from other ranks */
} fc_cost;

/* The seconds that the work takes on a typical cluster: each of the four counts over its rate, summed. */
double fc_cost_seconds(fc_cost cost, int ranks);

/* cost += times × more. */
void fc_cost_add(fc_cost *cost, double times, fc_cost more);

/* Adds `times` calls of fc_sum, or of fc_broadcast, on `count` doubles. */
void fc_cost_sum(fc_cost *cost, double times, double count, int ranks);
void fc_cost_broadcast(fc_cost *cost, double times, double count, int ranks);

/* Adds cubes × order³ operations on distributed square matrices. `cubes` is 2 for a product, 1 for an
 * inverse. */
void fc_cost_dense(fc_cost *cost, double cubes, double order, int ranks);

#endif
