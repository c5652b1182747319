/* The errors' covariance Σε as parameters θ of the EM driver (optimize/em.h).
 *
 * A covariogram's parameters are those of spatial/fisher_scoring.h. Otherwise Σε is diagonal, and a variance
 * is floor × (1 + exp θ). The floor is a millionth of the data's variance. It keeps the likelihood bounded
 * where a field explains one station fully. Vectors of parameters have `count` entries. */
#ifndef FC_MODELS_KKF_NOISE_H
#define FC_MODELS_KKF_NOISE_H

#include "models/kkf/fitted.h"
#include "spatial/fisher_scoring.h"

typedef struct {
    fc_kkf *model;
    fc_kkf_pass *pass;
    const double *seen; /* by station: its number of values */
    fc_index count;     /* of parameters */

    /* For a diagonal Σε. */
    fc_index *parameter_of; /* by station: the index in θ of its variance, or -1 if that is held */
    double *value_count;    /* by parameter: the number of values that have this variance */
    double *excess;         /* by parameter: exp θ, as last unpacked */
    double floor;

    fc_scoring scoring; /* for a covariogram */
} fc_kkf_noise_map;

/* Not collective. A map for the model's noise; it keeps the three pointers. `unit` is the data's typical
 * standard deviation. Without `estimate_variance`, a diagonal Σε has no parameters. */
fc_kkf_noise_map fc_kkf_noise_create(fc_pool *pool, fc_kkf *model, fc_kkf_pass *pass, const double *seen,
                                     double unit, bool estimate_variance);

/* Copy the free parameters from the model to `theta`, and back. Only the second is collective. */
void fc_kkf_noise_pack(const fc_kkf_noise_map *map, double *theta);
void fc_kkf_noise_unpack(const fc_kkf_noise_map *map, const double *theta);

/* Collective, after smoothing at `theta`. Gives the `score` ∂ℓ/∂θ, and the M-step's new θ in `update`; for a
 * covariogram that is one step of Fisher scoring. Also fills those arrays of `loadings` that are not NULL. */
void fc_kkf_noise_step(const fc_kkf_noise_map *map, const double *theta, double *score, double *update,
                       const fc_loading_scores *loadings);

/* Not collective. out = I⁻¹ v, where I is the complete-data information of θ. */
void fc_kkf_noise_precondition(const fc_kkf_noise_map *map, const double *v, double *out);

/* Not collective. Sets the noise's standard errors in the model from the `variances` of θ, or from the
 * complete-data information if that is NULL. */
void fc_kkf_noise_errors(fc_pool *pool, const fc_kkf_noise_map *map, const double *variances);

/* Collective. out = Σε⁻¹ X at the point last evaluated. Both are stations × columns, whole on every rank. */
void fc_kkf_noise_solve(const fc_kkf_noise_map *map, fc_index columns, const double *X, double *out);

/* Collective. out = I⁻¹ v, where I approximates the information of the site effects. Both are by station. */
void fc_kkf_noise_precondition_effects(const fc_kkf_noise_map *map, const double *v, double *out);

#endif
