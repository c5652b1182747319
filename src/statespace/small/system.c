#include "linalg/factor.h"
#include "statespace/small/filter.h"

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

double *fc_system_draw(fc_pool *pool, const fc_system *system, fc_stream stream, fc_range times)
{
    const fc_index p = system->size, k = system->visible;
    const fc_system roots = fc_system_clone(pool, system);
    double *path = fc_doubles(pool, times.count * k), *state = fc_doubles(pool, p),
           *draws = fc_doubles(pool, p);
    double *expected = roots.initial_mean;
    fc_cholesky_semidefinite(p, roots.covariance);
    fc_cholesky_semidefinite(p, roots.initial_covariance);
    stream.purpose = FC_STATE_STREAM;
    for (fc_index t = -1; t < fc_range_end(times); t++) {
        for (fc_index j = 0; j < p; j++)
            draws[j] = fc_random_normal(stream, j, t);
        fc_copy(p, expected, state);
        fc_gemv('N', p, p, 1, t < 0 ? roots.initial_covariance : roots.covariance, p, draws, 1, state);
        fc_gemv('N', p, p, 1, system->transition, p, state, 0, expected);
        if (t >= times.first)
            fc_copy(k, state, path + (t - times.first) * k);
    }
    return path;
}
