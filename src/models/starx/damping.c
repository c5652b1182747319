/* Damping moves the weights on the stations toward each station's own AR(1), which is stable:
 *
 *     W ← (1 - d) W + d diag(a).
 *
 * The spectral radius tells only what happens in the end. Large weights of opposite signs can let errors grow
 * many times over before they die out, so that growth is checked too. */
#include "linalg/dense.h"
#include "models/starx/estimate.h"

/* The values of d that are tried, in turn. */
static const double DAMPINGS[] = {0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1};

/* The growth is followed for so many steps, and is too large beyond this multiple of a variance. */
static const fc_index STEPS = 24;
static const double MOST_GROWTH = 4;

/* Whether the variance of every station's forecast error at the leads h ≤ STEPS, from a known state, is at most
 *
 *     MOST_GROWTH × (the station's variance + h × the variance of its own AR(1)'s steps).
 *
 * The first term is all that a stationary series can reach, and the second what a random walk does. */
static bool errors_stay_small(const fc_starx_estimator *e, const fc_wide_system *system)
{
    FC_POOL(scratch, system->ctx);
    const fc_starx *model = e->model;
    fc_dmatrix *P = fc_dmatrix_like(scratch, system->covariance);
    double *variance = fc_doubles(scratch, model->size);
    bool small = true;
    for (fc_index h = 1; small && h <= STEPS; h++) {
        fc_wide_advance(system, P);
        fc_dmatrix_diagonal(P, variance);
        for (fc_index i = 0; i < model->points.count; i++) {
            const double usual = model->initial_variance[i] + (double)h * e->task->step_variance[i];
            small &= variance[model->offset + i] <= MOST_GROWTH * usual;
        }
        small = fc_all(system->ctx, small);
    }
    return small;
}

/* Sets model->radius, and returns whether the dynamics can stay as they are. */
static bool is_acceptable(const fc_starx_estimator *e)
{
    FC_POOL(scratch, e->latest->ctx);
    const fc_starx_system system = fc_starx_system_create(scratch, e->grid, e->model, fc_range_all(0));
    e->model->radius = fc_sparse_spectral_radius(scratch->ctx, &system.wide.transition);
    if (!e->task->settings->damps)
        return true;
    return fc_all(scratch->ctx, e->model->radius <= 1) && errors_stay_small(e, &system.wide);
}

void fc_starx_damp(const fc_starx_estimator *estimator)
{
    FC_POOL(scratch, estimator->latest->ctx);
    fc_starx *model = estimator->model;
    const fc_sparse *W = &model->weights;
    const double *fitted = fc_clone(scratch, estimator->links, W->value);
    for (fc_index next = 0; !is_acceptable(estimator) && next < FC_COUNT(DAMPINGS); next++) {
        const double d = model->damping = DAMPINGS[next];
        for (fc_index i = 0; i < W->rows; i++)
            for (fc_index k = W->start[i]; k < W->start[i + 1] && W->index[k] < model->exogenous.first; k++) {
                const double own = W->index[k] == model->offset + i ? estimator->task->ar[i] : 0;
                W->value[k] = (1 - d) * fitted[k] + d * own;
            }
    }
}
