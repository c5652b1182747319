/* The forms of the covariances Q (of the innovations) and R (of the measurement errors), and their parameters θ
 * for the EM driver (optimize/em.h). Sites in different layers are independent.
 *
 * In the full form the covariance is L Lᵀ plus the floors on the diagonal, and θ holds L. In every other form
 * it is a variance for each site, floor × (1 + exp θ), times a correlation: the identity, a covariogram, or a
 * fixed matrix. A site's floor is a millionth of its one-step variance. Every rank has all arrays. */
#ifndef FC_MODELS_STARX_COVARIANCE_H
#define FC_MODELS_STARX_COVARIANCE_H

#include "models/starx/settings.h"
#include "spatial/fisher_scoring.h"

typedef struct {
    fc_starx_form form;
    fc_points points;           /* if the sites have no positions, only the count is set */
    const double *layer;        /* by site, or NULL */
    double *variance;           /* by site */
    double *correlation;        /* sites × sites, for the shrunk and full forms */
    fc_covariogram covariogram; /* with a sill of 1 */
} fc_starx_covariance;

/* Assembles the whole sites × sites matrix on a grid of one row. All ranks of the grid call it. */
fc_dmatrix *fc_starx_covariance_matrix(fc_pool *pool, const fc_grid *grid,
                                       const fc_starx_covariance *covariance);

/* Maps between θ and a covariance. θ holds the variances' parameters and then the covariogram's; or the lower
 * triangle of L by rows, without the entries between layers. */
typedef struct {
    fc_starx_covariance *covariance;
    const double *step_variance; /* by site: its one-step variance */
    fc_index *parameter_of;      /* by site: the index in θ of its variance, or -1 if it has none */
    double *value_count;         /* by parameter: the number of values that have this variance */
    fc_index variances, count;   /* the numbers of parameters for variances, and in all */
    fc_scoring scoring;          /* for the covariogram */
    double times;
    double *factor; /* L with each row divided by its site's one-step sd; NULL unless the form is full */
    double *inverse_diagonal; /* by site: the diagonal of the inverse correlation at the last step */
} fc_starx_covariance_map;

/* Not collective. A map for `covariance`, fitted to so many `times`. values[i] is the number of values from
 * which site i's variance is estimated; with none, it is held. The scalar form needs the same `step_variance`
 * at all sites. The map keeps `covariance` and `step_variance`. */
fc_starx_covariance_map fc_starx_covariance_map_create(fc_pool *pool, fc_starx_covariance *covariance,
                                                       const double *step_variance, const double *values,
                                                       double times);

/* Not collective. Copy the free parameters from the covariance to `theta` (map->count), and back. */
void fc_starx_covariance_pack(const fc_starx_covariance_map *map, double *theta);
void fc_starx_covariance_unpack(const fc_starx_covariance_map *map, const double *theta);

/* S = 2 ∂ℓ/∂Σ for a covariance Σ. A diagonal Σ needs only `diagonal`, and a full one only `whole`. */
typedef struct {
    const double *diagonal;                       /* of S */
    const fc_dmatrix *whole, *matrix, *precision; /* S, Σ and Σ⁻¹; the last is NULL for a diagonal Σ */
    const double
        *explained; /* by site, or NULL: what the M-step of the weights takes off Σ_t E[w²] / variance */
} fc_starx_gradient;

/* Collective. At `theta`, which was the last to be unpacked, gives the `score` ∂ℓ/∂θ and the M-step's new θ in
 * `update`. For the covariogram and shrunk forms, that is one step of Fisher scoring. */
void fc_starx_covariance_step(const fc_starx_covariance_map *map, const fc_starx_gradient *gradient,
                              const double *theta, double *score, double *update);

/* Not collective. out = I⁻¹ v, where I approximates the complete-data information at the last step. */
void fc_starx_covariance_precondition(const fc_starx_covariance_map *map, const double *v, double *out);

/* Not collective. Returns the standard error of each site's variance, NaN where it has no parameter, and sets
 * those of a covariogram. They come from the `variances` of θ, or from the complete data if that is NULL. */
double *fc_starx_covariance_errors(fc_pool *pool, const fc_starx_covariance_map *map, const double *variances);

#endif
