/* Private to the dynamics: where the entries of P and L stand among the parameters. */
#ifndef FC_MODELS_KKF_DYNAMICS_LAYOUT_H
#define FC_MODELS_KKF_DYNAMICS_LAYOUT_H

#include "linalg/factor.h"
#include "models/kkf/dynamics.h"

/* The index in θ of entry (i, j) of P, for a visible row i; -1 if that entry is fixed. */
static inline fc_index coefficient_at(const fc_kkf_dynamics_map *map, fc_index i, fc_index j)
{
    if (map->coefficients == 0)
        return -1;
    if (map->form.kind == FC_UNCONSTRAINED)
        return i * map->size + j;
    if (j % map->visible != i) /* in the other forms a field depends on its own lags only */
        return -1;
    if (map->form.kind == FC_DIAGONAL)
        return j;
    return j / map->visible; /* all fields share the coefficient of a lag */
}

/* The index of entry (i, j) of L, counted from L's first parameter; -1 if that entry is zero. */
static inline fc_index factor_at(const fc_kkf_dynamics_map *map, fc_index i, fc_index j)
{
    if (map->form.full_covariance)
        return i * map->driven + j;
    return j == i ? i : -1;
}

/* Sets L's part of `theta` to `scale` times the free entries of the d × d matrix L. */
static inline void pack_factor(const fc_kkf_dynamics_map *map, const double *L, double scale, double *theta)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < map->driven; j++)
            if (factor_at(map, i, j) >= 0)
                theta[map->coefficients + factor_at(map, i, j)] = scale * L[i * map->driven + j];
}

/* Sets the d × d matrix L to `scale` times its part of `theta`. */
static inline void unpack_factor(const fc_kkf_dynamics_map *map, const double *theta, double scale, double *L)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < map->driven; j++) {
            const fc_index at = factor_at(map, i, j);
            L[i * map->driven + j] = at < 0 ? 0 : scale * theta[map->coefficients + at];
        }
}

/* Sets L's part of `theta` to the Cholesky factor of the d × d covariance Q, or of its diagonal if the form is
 * diagonal. Q is destroyed. */
static inline void pack_covariance(const fc_kkf_dynamics_map *map, double *Q, double *theta)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < i; j++)
            Q[i * map->driven + j] *= map->form.full_covariance;
    fc_cholesky_semidefinite(map->driven, Q);
    pack_factor(map, Q, 1 / map->unit, theta);
}

#endif
