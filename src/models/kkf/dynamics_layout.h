/* Private to the dynamics: where the entries of P and L stand among the parameters. */
#ifndef FC_MODELS_KKF_DYNAMICS_LAYOUT_H
#define FC_MODELS_KKF_DYNAMICS_LAYOUT_H

#include "linalg/factor.h"
#include "models/kkf/dynamics.h"

/* The parameter that entry (i, j) of P's first rows is, or -1. */
static inline fc_index coefficient_at(const fc_kkf_motion_map *map, fc_index i, fc_index j)
{
    if (map->coefficients == 0)
        return -1;
    if (map->form.motion == FC_UNCONSTRAINED)
        return i * map->size + j;
    return j % map->visible != i ? -1 : map->form.motion == FC_DIAGONAL ? j : j / map->visible;
}

/* The same for entry (i, j) of L, counted from the first such parameter. */
static inline fc_index factor_at(const fc_kkf_motion_map *map, fc_index i, fc_index j)
{
    return map->form.full_covariance ? i * map->driven + j : (j == i ? i : -1);
}

/* The parameters of L from `scale` times the free entries of a driven × driven matrix. */
static inline void take_factors(const fc_kkf_motion_map *map, const double *L, double scale, double *theta)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < map->driven; j++)
            if (factor_at(map, i, j) >= 0)
                theta[map->coefficients + factor_at(map, i, j)] = scale * L[i * map->driven + j];
}

static inline void give_factors(const fc_kkf_motion_map *map, const double *theta, double scale, double *L)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < map->driven; j++)
            L[i * map->driven + j] =
                factor_at(map, i, j) < 0 ? 0 : scale * theta[map->coefficients + factor_at(map, i, j)];
}

/* Destroys the driven × driven Q. */
static inline void pack_covariance(const fc_kkf_motion_map *map, double *Q, double *theta)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < i; j++)
            Q[i * map->driven + j] *= map->form.full_covariance;
    fc_cholesky_semidefinite(map->driven, Q);
    take_factors(map, Q, 1 / map->unit, theta);
}

#endif
