/* Private to the EM driver: the memory of the quasi-Newton method, pairs of a step s of theta and the change y of minus the
 * score. Each rank holds its own range of their entries. With R the upper triangle of Sᵀ Y, both loops of the usual recursion
 * become products with all pairs at once (Byrd, Nocedal & Schnabel 1994), so each takes one sum over the ranks. Every function
 * is collective, and other vectors are replicated. */
#ifndef FC_OPTIMIZE_LBFGS_H
#define FC_OPTIMIZE_LBFGS_H

#include "optimize/em.h"

typedef struct {
    const fc_context *ctx;
    fc_index size;
    fc_range own;
    fc_index count;          /* ever stored; pair j is in slot j % FC_LBFGS_PAIRS until it is replaced */
    double *steps, *changes; /* slots × own */
    double *R;               /* slots × slots: s · y where the step is not the later one */
} fc_lbfgs;

fc_lbfgs fc_lbfgs_create(fc_pool *pool, fc_index size);

static inline fc_index fc_lbfgs_held(const fc_lbfgs *pairs)
{
    return fc_min(pairs->count, FC_LBFGS_PAIRS);
}

/* Unless the likelihood curves upward between the two points. */
void fc_lbfgs_add(fc_lbfgs *pairs, const fc_em_point *from, const fc_em_point *to);

/* The method's inverse information times the score, on top of the problem's own guess. */
void fc_lbfgs_direction(const fc_lbfgs *pairs, const fc_em_problem *problem, const double *score,
                        double *direction);

/* By slot, on the first rank alone: s · y, then the whole steps, then the whole changes. And back, from every rank's copy. */
fc_piece fc_lbfgs_gather(fc_pool *pool, const fc_lbfgs *pairs);
void fc_lbfgs_restore(fc_lbfgs *pairs, fc_index count, const double *gathered);

#endif
