/* The forms of P and Ση (section 4) as parameters of the EM driver. Nothing here is collective.
 *
 * The visible states come first and the paper's zero fields last, so that observations collapse to the visible ones
 * alone. AR(u) keeps the lagged states, with φ in its first rows: the same process as (4.4), in the form whose
 * coefficients all act on states that have noise, which EM needs.
 *
 *     lags        α(t), α(t-1), ...            level_slope   levels, slopes
 *     separate    α_L of each set, α_S of each set, their slopes
 *
 * The parameters are the free entries of P, a root L of Ση = L Lᵀ, in which a singular Ση is an ordinary
 * point, and perhaps the initial mean. L is triangular as packed and under EM; the quasi-Newton method fills it. */
#ifndef FC_MODELS_KKF_DYNAMICS_H
#define FC_MODELS_KKF_DYNAMICS_H

#include "models/kkf/fitted.h"

typedef struct {
    const fc_context *ctx;
    fc_kkf_dynamics form;
    fc_index visible, size;
    fc_index driven;                       /* the leading states, which have innovations */
    fc_index coefficients, factors, count; /* parameters of P, of L, and all */
    fc_index redundant;                    /* of these, the rotations of L */
    double times, unit;                    /* L and the mean are measured in `unit` */

    /* At the point last evaluated. */
    double *factor, *covariance, *initial_covariance;
    double *inverse; /* of the second moment for an unconstrained P, else of the coefficients' information */
    double *blur, *factor_inverse, *seen_inverse; /* the factors of fc_kkf_motion_accelerate */
} fc_kkf_motion_map;

/* A system for a basis of `width` fields, with P's fixed entries, and free ones that make a random walk. */
fc_system fc_kkf_system_create(fc_pool *pool, const fc_kkf_dynamics *form, fc_index width);

/* Whether rotating the fields among themselves leaves the model's form as it is. */
bool fc_kkf_is_isotropic(const fc_kkf_dynamics *form);

fc_kkf_motion_map fc_kkf_motion_create(fc_pool *pool, const fc_kkf_dynamics *form, const fc_system *system,
                                       fc_index times, double unit);
void fc_kkf_motion_pack(const fc_kkf_motion_map *map, const fc_system *system, double *theta);
void fc_kkf_motion_unpack(const fc_kkf_motion_map *map, const double *theta, fc_system *system);

/* The score, and the M-step: the coefficients by generalised least squares given Ση, then Ση. */
void fc_kkf_motion_step(const fc_kkf_motion_map *map, const fc_state_sums *sums, const double *theta,
                        double *score, double *update);
void fc_kkf_motion_precondition(const fc_kkf_motion_map *map, const double *v, double *out);

/* The same with an approximation of the observed information. */
void fc_kkf_motion_accelerate(const fc_kkf_motion_map *map, const double *v, double *out);

/* Standard errors from the parameters' covariance, whose rows are `stride` long; or, if that is NULL, from the
 * information of the complete data. */
void fc_kkf_motion_errors(fc_pool *pool, const fc_kkf_motion_map *map, const double *covariance,
                          fc_index stride, fc_kkf_errors *errors);

#endif
