/* The state equation α(t) = P α(t-1) + η(t), cov η = Ση, in the forms of section 4, as parameters of the EM
 * driver (optimize/em.h). Nothing here is collective.
 *
 * The state has p entries. The first k are visible: they multiply the fields. The others are those that the
 * paper gives zero fields.
 *
 *     form              state
 *     with lags         α(t), α(t-1), ...
 *     level_slope       the levels, then the slopes
 *     separate          α_L of each set, α_S of each set, then the slopes of α_S
 *
 * An autoregression keeps its lagged states, with the coefficients in the first k rows of P. That is the same
 * process as (4.4), but all coefficients are in rows that have innovations, which EM needs.
 *
 * The parameter vector θ holds the free coefficients of P, then a factor L of Ση = L Lᵀ, then the initial mean
 * if that is estimated. With L, a singular Ση is not on a boundary. Packing and EM give a triangular L; the
 * quasi-Newton method may fill it. */
#ifndef FC_MODELS_KKF_DYNAMICS_H
#define FC_MODELS_KKF_DYNAMICS_H

#include "models/kkf/fitted.h"

/* Maps between θ and a system, and keeps the information matrices of the last step. */
typedef struct {
    const fc_context *ctx;
    fc_kkf_dynamics form;
    fc_index visible, size;                /* k and p */
    fc_index driven;                       /* d: the number of leading states that have innovations */
    fc_index coefficients, factors, count; /* the numbers of parameters in P, in L, and in all */
    fc_index redundant;                    /* how many of them only rotate L, and so leave Ση as it is */
    double times;                          /* T */
    double unit;                           /* θ holds L and the initial mean divided by this */

    /* Set by fc_kkf_dynamics_unpack: L and Ση (d × d), and the initial state's covariance (p × p). */
    double *factor, *covariance, *initial_covariance;

    /* Set by fc_kkf_dynamics_step. For an unconstrained P, `inverse` is M⁻¹ with M = Σ E[α(t-1) α(t-1)ᵀ];
     * otherwise it is the inverse information of the coefficients. The other three are the Kronecker factors
     * of the approximate inverse of the observed information. */
    double *inverse;
    double *information_inverse, *factor_inverse, *corrected_moment_inverse;
} fc_kkf_dynamics_map;

/* A system of the given form for a basis of `width` fields. P has its fixed entries, and its free ones make a
 * random walk. The covariances and the initial mean are zero. */
fc_system fc_kkf_system_create(fc_pool *pool, const fc_kkf_dynamics *form, fc_index width);

/* Whether the model still has this form after any rotation of its fields. */
bool fc_kkf_is_rotation_invariant(const fc_kkf_dynamics *form);

/* A map for systems of this form and size, fitted to so many `times`. `unit` is the data's typical spread. */
fc_kkf_dynamics_map fc_kkf_dynamics_create(fc_pool *pool, const fc_kkf_dynamics *form, const fc_system *system,
                                           fc_index times, double unit);

/* Copy the free parameters from a system to `theta`, and back. Like all vectors below, it has map->count. */
void fc_kkf_dynamics_pack(const fc_kkf_dynamics_map *map, const fc_system *system, double *theta);
void fc_kkf_dynamics_unpack(const fc_kkf_dynamics_map *map, const double *theta, fc_system *system);

/* From the smoother's `sums` at `theta`, which was the last to be unpacked, gives the `score` ∂ℓ/∂θ and the
 * M-step's new θ in `update`: first the coefficients by generalised least squares given Ση, and then Ση. */
void fc_kkf_dynamics_step(const fc_kkf_dynamics_map *map, const fc_state_sums *sums, const double *theta,
                          double *score, double *update);

/* out = I⁻¹ v, where I is the complete-data information at the last step. */
void fc_kkf_dynamics_precondition(const fc_kkf_dynamics_map *map, const double *v, double *out);

/* The same where I approximates the observed information. */
void fc_kkf_dynamics_accelerate(const fc_kkf_dynamics_map *map, const double *v, double *out);

/* Sets the standard errors of P, Ση and the initial mean in `errors`. `covariance` is that of θ, with rows that
 * are `stride` long. If it is NULL, the complete-data information of the last step is used. */
void fc_kkf_dynamics_errors(fc_pool *pool, const fc_kkf_dynamics_map *map, const double *covariance,
                            fc_index stride, fc_kkf_errors *errors);

#endif
