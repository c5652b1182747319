/* The forms of Σε as parameters of the EM driver.
 *
 * A variance is floor + exp(θ). The floor, a millionth of the data's variance, keeps the likelihood bounded where
 * a site's own field explains it fully. */
#ifndef FC_MODELS_KKF_NOISE_H
#define FC_MODELS_KKF_NOISE_H

#include "models/kkf/fitted.h"
#include "optimize/fisher_scoring.h"

typedef struct {
    fc_kkf *model;
    fc_kkf_pass *pass;
    const double *seen; /* by station: its number of values */
    fc_index count;     /* of parameters */

    fc_index *owner; /* by station: its variance's parameter, or -1 if that is held */
    double *owned;   /* by parameter: the number of values */
    double *excess;  /* by parameter: its variance over the floor, less one, as last unpacked */
    double floor;

    fc_scoring scoring; /* of a covariogram */
} fc_kkf_noise_map;

fc_kkf_noise_map fc_kkf_noise_create(fc_pool *pool, fc_kkf *model, fc_kkf_pass *pass, const double *seen,
                                     double unit, bool estimate_variance);
void fc_kkf_noise_pack(const fc_kkf_noise_map *map, double *theta);
void fc_kkf_noise_unpack(const fc_kkf_noise_map *map, const double *theta); /* collective */

/* Collective, after smoothing. The score and the M-step, which for a covariogram is one step of Fisher scoring; and
 * the scores of the loadings. */
void fc_kkf_noise_step(const fc_kkf_noise_map *map, const double *theta, double *score, double *update,
                       const fc_loading_scores *loadings);
void fc_kkf_noise_precondition(const fc_kkf_noise_map *map, const double *v, double *out);

/* Standard errors from the variances of the parameters, or if that is NULL from the complete data's information. */
void fc_kkf_noise_errors(fc_pool *pool, const fc_kkf_noise_map *map, const double *variances);

/* Collective. out = Σε⁻¹ X at the point last evaluated, for a replicated X of stations × columns. */
void fc_kkf_noise_weigh(const fc_kkf_noise_map *map, fc_index columns, const double *X, double *out);

/* Collective. out = I⁻¹ v for the information I of the site effects, or near it. */
void fc_kkf_noise_effect_step(const fc_kkf_noise_map *map, const double *v, double *out);

#endif
