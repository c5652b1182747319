#include "linalg/factor.h"
#include "statespace/small/filter.h"

fc_system fc_system_create(fc_pool *pool, fc_index size, fc_index visible)
{
    assert(visible >= 0 && visible <= size);
    return (fc_system){.size = size,
                       .visible = visible,
                       .transition = fc_doubles(pool, size * size),
                       .covariance = fc_doubles(pool, size * size),
                       .initial_mean = fc_doubles(pool, size),
                       .initial_covariance = fc_doubles(pool, size * size)};
}

fc_system fc_system_clone(fc_pool *pool, const fc_system *system)
{
    const fc_index p = system->size;
    return (fc_system){.size = p,
                       .visible = system->visible,
                       .transition = fc_clone(pool, p * p, system->transition),
                       .covariance = fc_clone(pool, p * p, system->covariance),
                       .initial_mean = fc_clone(pool, p, system->initial_mean),
                       .initial_covariance = fc_clone(pool, p * p, system->initial_covariance)};
}

/* `doubled` is the system that takes 1, 2, 4, ... steps at once: Q ← F Q Fᵀ + Q and F ← F². It is applied once
 * for each binary digit of `steps` that is 1. */
void fc_system_covariance(const fc_context *ctx, const fc_system *system, fc_index steps, double *covariance)
{
    FC_POOL(scratch, ctx);
    const fc_index p = system->size;
    const fc_system doubled = fc_system_clone(scratch, system);
    double *work = fc_doubles(scratch, p * p), *carried = fc_doubles(scratch, p * p);
    fc_copy(p * p, system->initial_covariance, covariance);
    for (; steps > 0; steps /= 2) {
        if (steps % 2) {
            fc_congruence(p, doubled.transition, covariance, work);
            fc_axpy(p * p, 1, doubled.covariance, covariance);
        }
        fc_copy(p * p, doubled.covariance, carried);
        fc_congruence(p, doubled.transition, carried, work);
        fc_axpy(p * p, 1, carried, doubled.covariance);
        fc_mul("NN", p, p, p, 1, doubled.transition, doubled.transition, 0, work);
        fc_copy(p * p, work, doubled.transition);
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
        const double *root = t < 0 ? roots.initial_covariance : roots.covariance; /* time -1 is the start */
        fc_gemv('N', p, p, 1, root, p, draws, 1, state);
        fc_gemv('N', p, p, 1, system->transition, p, state, 0, expected);
        if (t >= times.first)
            fc_copy(k, state, path + (t - times.first) * k);
    }
    return path;
}
