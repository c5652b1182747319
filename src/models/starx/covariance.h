/* The forms of Q and R. Sites in different layers are independent.
 *
 * All but the full form are a variance a site, floor × (1 + exp θ), times a correlation: the identity, a covariogram, or
 * a fixed matrix. The full form is L Lᵀ plus the floors. A floor is a millionth of a site's one-step variance. */
#ifndef FC_MODELS_STARX_COVARIANCE_H
#define FC_MODELS_STARX_COVARIANCE_H

#include "models/starx/settings.h"
#include "optimize/fisher_scoring.h"

typedef struct {
    fc_starx_form form;
    fc_points points; /* without positions, only their count */
    const double *layer;
    double *variance;
    double *correlation;        /* sites × sites, for the shrunk and full forms */
    fc_covariogram covariogram; /* with a sill of 1 */
} fc_starx_covariance;

fc_dmatrix *fc_starx_covariance_matrix(fc_pool *pool, const fc_grid *grid,
                                       const fc_starx_covariance *covariance);

typedef struct {
    fc_starx_covariance *covariance;
    const double *unit; /* by site: its one-step variance */
    fc_index *owner;    /* by site: its variance's parameter, or -1 */
    double *owned;      /* by parameter: its number of values */
    fc_index variances, count;
    fc_scoring scoring;
    double times;
    double *factor;    /* L, in the sites' units */
    double *stiffness; /* by site: the diagonal of the inverse correlation */
} fc_starx_covariance_map;

/* `values` are the numbers from which each site's variance is estimated; a site with none keeps its own. The scalar
 * form needs the same `unit` at all sites. */
fc_starx_covariance_map fc_starx_covariance_map_create(fc_pool *pool, fc_starx_covariance *covariance,
                                                       const double *unit, const double *values, double times);
void fc_starx_covariance_pack(const fc_starx_covariance_map *map, double *theta);
void fc_starx_covariance_unpack(const fc_starx_covariance_map *map, const double *theta);

/* Twice the gradient of the log-likelihood in a covariance; the diagonal forms need only its diagonal. */
typedef struct {
    const double *diagonal;
    const fc_dmatrix *whole, *matrix, *precision; /* with the covariance and its inverse */
    const double *explained; /* by site, or NULL: what the M-step of the mean takes off the squares */
} fc_starx_gradient;

/* Collective. The score, and the M-step, which is a step of Fisher scoring for the forms with a correlation. */
void fc_starx_covariance_step(const fc_starx_covariance_map *map, const fc_starx_gradient *gradient,
                              const double *theta, double *score, double *update);
void fc_starx_covariance_precondition(const fc_starx_covariance_map *map, const double *v, double *out);

/* The standard errors of the sites' variances, from the variances of θ or, if that is NULL, from the complete data. Sets
 * those of a covariogram. */
double *fc_starx_covariance_errors(fc_pool *pool, const fc_starx_covariance_map *map, const double *variances);

#endif
