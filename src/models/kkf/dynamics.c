/* The forms of the dynamics, to and from a vector of parameters. */
#include "models/kkf/dynamics_layout.h"

fc_system fc_kkf_system_create(fc_pool *pool, const fc_kkf_dynamics *form, fc_index width)
{
    fc_index k = width, p = width * fc_kkf_states_per_field(form);
    if (form->kind == FC_SEPARATE) {
        k = 2 * form->order;
        p = 3 * form->order;
    }
    const fc_system system = fc_system_create(pool, p, k);
    double *P = system.transition;
    for (fc_index i = 0; i < k; i++)
        P[i * p + i] = 1;
    for (fc_index i = k; i < p; i++) {
        if (fc_kkf_has_lags(form)) { /* state i is state i - k, one time earlier */
            P[i * p + i - k] = 1;
        } else { /* state i is a slope: a random walk that is added to its level (4.7)-(4.10) */
            const fc_index level = i - (p - k);
            P[i * p + i] = 1;
            P[level * p + i] = 1;
        }
    }
    for (fc_index j = 0; form->phi && j < p; j++)
        P[j % k * p + j] = form->phi[j / k];
    return system;
}

bool fc_kkf_is_rotation_invariant(const fc_kkf_dynamics *form)
{
    return form->kind == FC_SEPARATE || (form->full_covariance && form->kind != FC_DIAGONAL);
}

/* The number of free parameters in P, which has k visible rows of p entries. */
static fc_index count_coefficients(const fc_kkf_dynamics *form, fc_index k, fc_index p)
{
    if (!fc_kkf_has_lags(form) || form->phi)
        return 0;
    if (form->kind == FC_UNCONSTRAINED)
        return k * p;
    if (form->kind == FC_DIAGONAL)
        return p;
    return form->order;
}

fc_kkf_dynamics_map fc_kkf_dynamics_create(fc_pool *pool, const fc_kkf_dynamics *form, const fc_system *system,
                                           fc_index times, double unit)
{
    const fc_index k = system->visible, p = system->size, d = fc_kkf_has_lags(form) ? k : p;
    fc_kkf_dynamics_map map = {pool->ctx, *form, k, p, d, .times = (double)times, .unit = unit};
    assert(k >= 1 && k <= p);
    map.coefficients = count_coefficients(form, k, p);
    map.factors = d;
    if (form->full_covariance) {
        map.factors = d * d;
        map.redundant = d * (d - 1) / 2;
    }
    map.count = map.coefficients + map.factors;
    if (form->estimate_initial)
        map.count += p;
    map.factor = fc_doubles(pool, d * d);
    map.covariance = fc_doubles(pool, d * d);
    map.initial_covariance = fc_doubles(pool, p * p);
    map.inverse = fc_doubles(pool, p * p);
    map.information_inverse = fc_doubles(pool, d * d);
    map.factor_inverse = fc_doubles(pool, d * d);
    map.corrected_moment_inverse = fc_doubles(pool, p * p);
    return map;
}

void fc_kkf_dynamics_pack(const fc_kkf_dynamics_map *map, const fc_system *system, double *theta)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    assert(system->size == p && system->visible == map->visible);
    for (fc_index at = 0; at < map->visible * p; at++)
        if (coefficient_at(map, at / p, at % p) >= 0)
            theta[coefficient_at(map, at / p, at % p)] = system->transition[at];
    double *Q = fc_doubles(scratch, d * d);
    fc_copy_block(d, d, system->covariance, p, Q, d);
    pack_covariance(map, Q, theta);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        theta[map->coefficients + map->factors + i] = system->initial_mean[i] / map->unit;
}

void fc_kkf_dynamics_unpack(const fc_kkf_dynamics_map *map, const double *theta, fc_system *system)
{
    const fc_index p = map->size, d = map->driven;
    assert(system->size == p && system->visible == map->visible);
    for (fc_index at = 0; at < map->visible * p; at++)
        if (coefficient_at(map, at / p, at % p) >= 0)
            system->transition[at] = theta[coefficient_at(map, at / p, at % p)];
    unpack_factor(map, theta, map->unit, map->factor);
    fc_mul("NT", d, d, d, 1, map->factor, map->factor, 0, map->covariance);
    fc_symmetrize(d, map->covariance);
    fc_copy_block(d, d, map->covariance, d, system->covariance, p);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        system->initial_mean[i] = theta[map->coefficients + map->factors + i] * map->unit;
    fc_copy(p * p, system->initial_covariance, map->initial_covariance);
}
