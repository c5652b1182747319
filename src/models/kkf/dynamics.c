/* The forms of the dynamics, to and from a vector of parameters. */
#include "models/kkf/dynamics_layout.h"

static bool has_lags(const fc_kkf_dynamics *form)
{
    return form->motion <= FC_AR;
}

fc_system fc_kkf_system_create(fc_pool *pool, const fc_kkf_dynamics *form, fc_index width)
{
    const bool separate = form->motion == FC_SEPARATE;
    const fc_index k = separate ? 2 * form->order : width;
    const fc_index p =
        separate ? 3 * form->order : k * (has_lags(form) ? form->order : 1 + (form->motion == FC_LEVEL_SLOPE));
    const fc_system system = fc_system_create(pool, p, k);
    double *P = system.transition;
    for (fc_index i = 0; i < p; i++) {
        const fc_index partner = i - (separate ? form->order : k);
        P[i * p + (has_lags(form) && i >= k ? partner : i)] = 1;
        if (!has_lags(form) && i >= k)
            P[partner * p + i] = 1;
        if (form->phi)
            P[i % k * p + i] = form->phi[i / k];
    }
    return system;
}

bool fc_kkf_is_isotropic(const fc_kkf_dynamics *form)
{
    return form->motion == FC_SEPARATE || (form->full_covariance && form->motion != FC_DIAGONAL);
}

fc_kkf_motion_map fc_kkf_motion_create(fc_pool *pool, const fc_kkf_dynamics *form, const fc_system *system,
                                       fc_index times, double unit)
{
    const fc_index k = system->visible, p = system->size, d = has_lags(form) ? k : p;
    fc_kkf_motion_map map = {pool->ctx, *form, k, p, d, .times = (double)times, .unit = unit};
    if (has_lags(form) && !form->phi)
        map.coefficients = form->motion == FC_UNCONSTRAINED ? k * p
                           : form->motion == FC_DIAGONAL    ? p
                                                            : form->order;
    map.factors = form->full_covariance ? d * d : d;
    map.redundant = form->full_covariance ? d * (d - 1) / 2 : 0;
    map.count = map.coefficients + map.factors + (form->estimate_initial ? p : 0);
    map.factor = fc_doubles(pool, d * d);
    map.covariance = fc_doubles(pool, d * d);
    map.initial_covariance = fc_doubles(pool, p * p);
    map.inverse = fc_doubles(pool, p * p);
    map.blur = fc_doubles(pool, d * d);
    map.factor_inverse = fc_doubles(pool, d * d);
    map.seen_inverse = fc_doubles(pool, p * p);
    return map;
}

void fc_kkf_motion_pack(const fc_kkf_motion_map *map, const fc_system *system, double *theta)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    for (fc_index at = 0; at < map->visible * p; at++)
        if (coefficient_at(map, at / p, at % p) >= 0)
            theta[coefficient_at(map, at / p, at % p)] = system->transition[at];
    double *Q = fc_doubles(scratch, d * d);
    fc_copy_block(d, d, system->covariance, p, Q, d);
    pack_covariance(map, Q, theta);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        theta[map->coefficients + map->factors + i] = system->initial_mean[i] / map->unit;
}

void fc_kkf_motion_unpack(const fc_kkf_motion_map *map, const double *theta, fc_system *system)
{
    const fc_index p = map->size, d = map->driven;
    for (fc_index at = 0; at < map->visible * p; at++)
        if (coefficient_at(map, at / p, at % p) >= 0)
            system->transition[at] = theta[coefficient_at(map, at / p, at % p)];
    give_factors(map, theta, map->unit, map->factor);
    fc_mul("NT", d, d, d, 1, map->factor, map->factor, 0, map->covariance);
    fc_symmetrize(d, map->covariance);
    fc_copy_block(d, d, map->covariance, d, system->covariance, p);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        system->initial_mean[i] = theta[map->coefficients + map->factors + i] * map->unit;
    fc_copy(p * p, system->initial_covariance, map->initial_covariance);
}
