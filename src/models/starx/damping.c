/* Damping moves a station's weights on the stations toward its own AR(1), which is stable:
 *
 *     W_i ← (1 - d_i) W_i + d_i a_i e_i.
 *
 * Often a few stations feed one another, and the rest are sound. So d rises only at those that are at fault. The
 * spectral radius tells only what happens in the end. Large weights of opposite signs can let errors grow many
 * times over before they die out, so that growth is checked too. */
#include "linalg/dense.h"
#include "models/starx/estimate.h"

/* What d rises by in a round. */
static const double DAMPING_STEP = 0.125;

/* The steps of the power iteration. After so many rounds, all stations count as at fault. */
static const fc_index POWERS = 256, MOST_ROUNDS = 64;

/* The errors' growth is followed for so many steps, and is too large beyond this multiple of a variance. */
static const fc_index STEPS = 24;
static const double MOST_GROWTH = 4;

/* The squares of the entries of A's leading eigenvector, up to a factor. They are summed over the later powers,
 * since a complex pair turns the vector round. */
static double *leading_squares(fc_pool *pool, const fc_sparse *A)
{
    const fc_index p = A->rows;
    double *x = fc_filled(pool, p, 1), *next = fc_doubles(pool, p), *squares = fc_doubles(pool, p);
    for (fc_index power = 0; power < POWERS; power++) {
        fc_sparse_apply(A, 1, x, 0, next);
        const double length = sqrt(fc_dot(p, next, next));
        for (fc_index j = 0; length > 0 && j < p; j++) {
            x[j] = next[j] / length;
            if (2 * power >= POWERS)
                squares[j] += x[j] * x[j];
        }
    }
    return squares;
}

/* Marks the stations that carry the leading mode. A station's part in it is |l_i r_i|, for the left and right
 * eigenvectors. It must be half of the largest part among those that can still be damped. That share falls from
 * round to round, so that a large network's many modes do not each need rounds of their own. */
static void blame_leading_mode(const fc_starx *model, const fc_wide_system *system, const double *damping,
                               fc_index round, bool *at_fault)
{
    FC_POOL(scratch, system->ctx);
    const fc_index n = model->points.count;
    const double *right = leading_squares(scratch, &system->transition) + model->offset;
    const double *left = leading_squares(scratch, &system->transposed) + model->offset;
    double *part = fc_doubles(scratch, n);
    for (fc_index i = 0; i < n; i++)
        if (damping[i] < 1)
            part[i] = sqrt(left[i] * right[i]);
    const double least = fc_largest_magnitude(n, part) * exp2(-1 - (double)round * DAMPING_STEP);
    for (fc_index i = 0; i < n; i++)
        at_fault[i] = part[i] >= least || round >= MOST_ROUNDS;
}

/* Marks the stations whose forecast error from a known state has, at some lead h ≤ STEPS, a variance above
 *
 *     MOST_GROWTH × (the station's variance + h × the variance of its own AR(1)'s steps).
 *
 * The first term is all that a stationary series can reach, and the second what a random walk does. */
static void blame_growth(const fc_starx_estimator *e, const fc_wide_system *system, bool *at_fault)
{
    FC_POOL(scratch, system->ctx);
    const fc_starx *model = e->model;
    fc_dmatrix *P = fc_dmatrix_like(scratch, system->covariance);
    double *variance = fc_doubles(scratch, model->size);
    fc_dmatrix_combine(1, system->covariance, 0, P);
    for (fc_index h = 2; h <= STEPS; h++) {
        fc_wide_advance(system, P);
        fc_dmatrix_diagonal(P, variance);
        for (fc_index i = 0; i < model->points.count; i++) {
            const double usual = model->initial_variance[i] + (double)h * e->task->step_variance[i];
            at_fault[i] |= variance[model->offset + i] > MOST_GROWTH * usual;
        }
    }
}

/* Sets model->radius, and raises the damping of the stations that are at fault. Returns whether it raised
 * any. */
static bool raise_damping(const fc_starx_estimator *e, fc_index round, double *damping)
{
    FC_POOL(scratch, e->latest->ctx);
    fc_starx *model = e->model;
    const fc_starx_system system = fc_starx_system_create(scratch, e->grid, model, fc_range_all(0));
    model->radius = fc_sparse_spectral_radius(scratch->ctx, &system.wide.transition);
    if (!e->task->settings->damps)
        return false;
    bool *at_fault = FC_NEW(scratch, bool, model->points.count), raised = false;
    if (fc_all(scratch->ctx, model->radius <= 1))
        blame_growth(e, &system.wide, at_fault);
    else
        blame_leading_mode(model, &system.wide, damping, round, at_fault);
    for (fc_index i = 0; i < model->points.count; i++)
        if (at_fault[i] && damping[i] < 1) {
            damping[i] += DAMPING_STEP;
            raised = true;
        }
    fc_broadcast(scratch->ctx, 0, model->points.count, damping);
    return !fc_all(scratch->ctx, !raised);
}

void fc_starx_damp(fc_pool *pool, const fc_starx_estimator *estimator)
{
    FC_POOL(scratch, pool->ctx);
    fc_starx *model = estimator->model;
    const fc_sparse *W = &model->weights;
    const double *fitted = fc_clone(scratch, estimator->links, W->value);
    double *d = fc_doubles(pool, W->rows);
    for (fc_index round = 0; raise_damping(estimator, round, d); round++) {
        model->damping = d;
        for (fc_index i = 0; i < W->rows; i++)
            for (fc_index k = W->start[i]; k < W->start[i + 1] && W->index[k] < model->exogenous.first; k++) {
                const double own = W->index[k] == model->offset + i ? estimator->task->ar[i] : 0;
                W->value[k] = (1 - d[i]) * fitted[k] + d[i] * own;
            }
    }
}
