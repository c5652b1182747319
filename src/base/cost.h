/* The cost model: what a piece of work takes of the busiest of some ranks. docs/scaling.md compares it with counts.
 * Nothing here is collective. */
#ifndef FC_BASE_COST_H
#define FC_BASE_COST_H

#include "base/status.h"

typedef struct {
    double flops;           /* in dense products and factorisations */
    double streamed;        /* doubles in other loops, which wait for memory */
    double bytes, messages; /* received */
} fc_cost;

/* On so many ranks of a typical cluster. */
double fc_cost_seconds(fc_cost cost, int ranks);

/* Each adds so many `times`: another cost; or a call of base/comm.h on `count` doubles. */
void fc_cost_add(fc_cost *cost, double times, fc_cost more);
void fc_cost_sum(fc_cost *cost, double times, double count, int ranks);
void fc_cost_broadcast(fc_cost *cost, double times, double count, int ranks);
void fc_cost_share(fc_cost *cost, double times, double count, int ranks);

#endif
