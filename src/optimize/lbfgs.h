/* Private to the EM driver: the memory of limited-memory BFGS. It holds pairs of a step s in θ and the change y
 * in minus the score over that step. They are the columns of S and Y, and R is the upper triangle of Sᵀ Y. Each
 * loop of the usual two-loop recursion is then a product with all pairs at once and a triangular solve (Byrd,
 * Nocedal & Schnabel 1994), so it takes a single sum over the ranks.
 *
 * Each rank holds its own range of the pairs' entries, and the whole of all other vectors. Functions are
 * collective unless they say otherwise. */
#ifndef FC_OPTIMIZE_LBFGS_H
#define FC_OPTIMIZE_LBFGS_H

#include "optimize/em.h"

typedef struct {
    const fc_context *ctx;
    fc_index size;           /* of θ */
    fc_range own;            /* the entries that this rank holds */
    fc_index count;          /* pairs added so far; pair j has slot j % FC_LBFGS_PAIRS until it is replaced */
    double *steps, *changes; /* slots × own: s and y */
    double *R;               /* slots × slots: s_i · y_j, valid where pair i is no newer than pair j */
} fc_lbfgs;

/* Not collective. An empty memory for `size` parameters. */
fc_lbfgs fc_lbfgs_create(fc_pool *pool, fc_index size);

/* Not collective. The number of slots in use. */
static inline fc_index fc_lbfgs_held(const fc_lbfgs *pairs)
{
    return fc_min(pairs->count, FC_LBFGS_PAIRS);
}

/* Adds the pair for a step between two evaluated points, unless s · y ≤ 0, where the likelihood does not curve
 * down. In a full memory it replaces the oldest pair. */
void fc_lbfgs_add(fc_lbfgs *pairs, const fc_em_point *from, const fc_em_point *to);

/* direction = H × score. H approximates the inverse information: it is the problem's `precondition_observed`,
 * scaled to fit the newest pair, and then updated by BFGS with every pair. */
void fc_lbfgs_direction(const fc_lbfgs *pairs, const fc_em_problem *problem, const double *score,
                        double *direction);

/* For a checkpoint. Gives the first rank one array, in `pool`, with s · y of every slot, then the whole steps,
 * and then the whole changes. The other ranks get an empty one. */
fc_piece fc_lbfgs_gather(fc_pool *pool, const fc_lbfgs *pairs);

/* Restores the memory from such an array, which every rank must have. `count` is that of the saved memory. */
void fc_lbfgs_restore(fc_lbfgs *pairs, fc_index count, const double *gathered);

#endif
