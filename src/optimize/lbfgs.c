/* Limited-memory BFGS in its compact form. The columns of S are the steps s, those of Y the changes y in minus
 * the score, and R is the upper triangle of Sᵀ Y. The pairs are stored in a ring of slots. */
#include "optimize/lbfgs.h"
#include "linalg/dense.h"
#include "linalg/panel.h"
#include <math.h>

enum { SLOTS = FC_LBFGS_PAIRS };

fc_lbfgs fc_lbfgs_create(fc_pool *pool, fc_index size)
{
    const fc_range own = fc_own_range(pool->ctx, size);
    return (fc_lbfgs){.ctx = pool->ctx,
                      .size = size,
                      .own = own,
                      .steps = fc_doubles(pool, SLOTS * own.count),
                      .changes = fc_doubles(pool, SLOTS * own.count),
                      .R = fc_doubles(pool, (fc_index)SLOTS * SLOTS)};
}

/* out = Sᵀ v or Yᵀ v, where `vectors` is the steps or the changes, and `part` is this rank's range of v. The
 * products are taken one by one, so that they round the same way after a restart. */
static void project(const fc_lbfgs *p, const double *vectors, const double *part, double *out)
{
    for (fc_index slot = 0; slot < fc_lbfgs_held(p); slot++)
        out[slot] = fc_dot(p->own.count, vectors + slot * p->own.count, part);
    fc_sum(p->ctx, fc_lbfgs_held(p), out);
}

/* v += sign × S weights, or the same with Y. */
static void add_combination(const fc_lbfgs *p, const double *vectors, double sign, const double *weights,
                            double *v)
{
    fc_gemv('T', fc_lbfgs_held(p), p->own.count, sign, vectors, p->own.count, weights, 1, v + p->own.first);
    fc_share_rows(p->ctx, p->size, 1, v);
}

/* Sets a slot's column of R to Sᵀ y. */
static void set_column(const fc_lbfgs *p, fc_index slot)
{
    double column[SLOTS];
    project(p, p->steps, p->changes + slot * p->own.count, column);
    fc_copy_block(fc_lbfgs_held(p), 1, column, 1, p->R + slot, SLOTS);
}

void fc_lbfgs_add(fc_lbfgs *pairs, const fc_em_point *from, const fc_em_point *to)
{
    const fc_range own = pairs->own;
    double curvature = 0;
    for (fc_index i = own.first; i < fc_range_end(own); i++)
        curvature += (to->theta[i] - from->theta[i]) * (from->score[i] - to->score[i]);
    if (!(fc_sum_one(pairs->ctx, curvature) > 0))
        return;
    const fc_index slot = pairs->count++ % SLOTS;
    for (fc_index i = own.first, at = slot * own.count; i < fc_range_end(own); i++, at++) {
        pairs->steps[at] = to->theta[i] - from->theta[i];
        pairs->changes[at] = from->score[i] - to->score[i];
    }
    set_column(pairs, slot);
}

/* sᵀ y / yᵀ H₀ y for the newest pair, where H₀ is the problem's `precondition_observed`; but at least 0.02. */
static double initial_scale(const fc_lbfgs *p, const fc_em_problem *problem)
{
    assert(p->count > 0);
    FC_POOL(scratch, p->ctx);
    const fc_index slot = (p->count - 1) % SLOTS;
    double *change = fc_doubles(scratch, p->size), *image = fc_doubles(scratch, p->size);
    fc_copy(p->own.count, p->changes + slot * p->own.count, change + p->own.first);
    fc_share_rows(p->ctx, p->size, 1, change);
    problem->precondition_observed(problem->self, change, image);
    return fmax(0.02, p->R[slot * (SLOTS + 1)] / fc_dot(p->size, change, image));
}

/* direction = factor × H₀ (score - Y α) + S γ, where α and γ solve the two triangular systems below. */
void fc_lbfgs_direction(const fc_lbfgs *pairs, const fc_em_problem *problem, const double *score,
                        double *direction)
{
    FC_POOL(scratch, pairs->ctx);
    const fc_index end = pairs->count, oldest = end - fc_lbfgs_held(pairs);
    const double *R = pairs->R;
    double factor = 1;
    if (end > 0)
        factor = initial_scale(pairs, problem);
    double alpha[SLOTS] = {0}, gamma[SLOTS] = {0}, *rest = fc_clone(scratch, pairs->size, score);
    project(pairs, pairs->steps, score + pairs->own.first, alpha);
    for (fc_index j = end - 1; j >= oldest; j--) { /* R α = Sᵀ score */
        for (fc_index later = j + 1; later < end; later++)
            alpha[j % SLOTS] -= R[j % SLOTS * SLOTS + later % SLOTS] * alpha[later % SLOTS];
        alpha[j % SLOTS] /= R[j % SLOTS * (SLOTS + 1)];
    }
    add_combination(pairs, pairs->changes, -1, alpha, rest);
    problem->precondition_observed(problem->self, rest, direction);
    fc_scale(pairs->size, factor, direction);
    project(pairs, pairs->changes, direction + pairs->own.first, gamma);
    for (fc_index j = oldest; j < end; j++) { /* Rᵀ γ = diag(R) α - Yᵀ direction */
        for (fc_index earlier = oldest; earlier < j; earlier++)
            gamma[j % SLOTS] += R[earlier % SLOTS * SLOTS + j % SLOTS] * gamma[earlier % SLOTS];
        gamma[j % SLOTS] = alpha[j % SLOTS] - gamma[j % SLOTS] / R[j % SLOTS * (SLOTS + 1)];
    }
    add_combination(pairs, pairs->steps, 1, gamma, direction);
}

fc_piece fc_lbfgs_gather(fc_pool *pool, const fc_lbfgs *pairs)
{
    const fc_index held = fc_lbfgs_held(pairs), size = pairs->size;
    const fc_index kept = pairs->ctx->rank == 0 ? held : 0;
    const fc_piece all = {kept * (1 + 2 * size), fc_doubles(pool, kept * (1 + 2 * size))};
    double *const vectors[] = {pairs->steps, pairs->changes};
    fc_copy_block(kept, 1, pairs->R, SLOTS + 1, all.values, 1);
    for (int k = 0; held > 0 && k < 2; k++) {
        const fc_panel spread = {held, size, fc_range_all(held), pairs->own, vectors[k]};
        fc_panel whole = {held, size, fc_range_all(kept), fc_range_all(size),
                          all.values + kept * (1 + k * size)};
        fc_panel_fetch(pairs->ctx, &spread, 0, 0, &whole);
    }
    return all;
}

void fc_lbfgs_restore(fc_lbfgs *pairs, fc_index count, const double *gathered)
{
    pairs->count = count;
    const fc_index held = fc_lbfgs_held(pairs), width = pairs->own.count;
    const double *steps = gathered + held + pairs->own.first;
    fc_copy_block(held, width, steps, pairs->size, pairs->steps, width);
    fc_copy_block(held, width, steps + held * pairs->size, pairs->size, pairs->changes, width);
    for (fc_index slot = 0; slot < held; slot++)
        set_column(pairs, slot);
}
