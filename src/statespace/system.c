#include "linalg/dense.h"
#include "statespace/filter.h"

fc_system fc_system_create(fc_pool *pool, fc_index size, fc_index visible)
{
    return (fc_system){size,
                       visible,
                       fc_doubles(pool, size * size),
                       fc_doubles(pool, size * size),
                       fc_doubles(pool, size),
                       fc_doubles(pool, size * size)};
}

fc_system fc_system_clone(fc_pool *pool, const fc_system *system)
{
    const fc_index p = system->size;
    return (fc_system){p,
                       system->visible,
                       fc_clone(pool, p * p, system->transition),
                       fc_clone(pool, p * p, system->covariance),
                       fc_clone(pool, p, system->initial_mean),
                       fc_clone(pool, p * p, system->initial_covariance)};
}

/* By doubling: `leap` takes 1, 2, 4, ... steps at once. */
void fc_system_covariance(const fc_context *ctx, const fc_system *system, fc_index steps, double *covariance)
{
    FC_POOL(scratch, ctx);
    const fc_index p = system->size;
    const fc_system leap = fc_system_clone(scratch, system);
    double *work = fc_doubles(scratch, p * p), *carried = fc_doubles(scratch, p * p);
    fc_copy(p * p, system->initial_covariance, covariance);
    for (; steps > 0; steps /= 2) {
        if (steps % 2) {
            fc_congruence(p, leap.transition, covariance, work);
            fc_axpy(p * p, 1, leap.covariance, covariance);
        }
        fc_copy(p * p, leap.covariance, carried);
        fc_congruence(p, leap.transition, carried, work);
        fc_axpy(p * p, 1, carried, leap.covariance);
        fc_mul("NN", p, p, p, 1, leap.transition, leap.transition, 0, work);
        fc_copy(p * p, work, leap.transition);
    }
}
