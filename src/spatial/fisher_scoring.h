/* Fisher scoring for the free parameters of a covariogram, as a part of an EM problem (optimize/em.h).
 *
 * The driver needs parameters θ without bounds. Each free parameter has a coordinate x (spatial/covariogram.h)
 * with the bounds middle ± half, and
 *
 *     x = middle + half × tanh(θ / half).
 *
 * Vectors have `count` entries. Only fc_scoring_score is collective. */
#ifndef FC_SPATIAL_FISHER_SCORING_H
#define FC_SPATIAL_FISHER_SCORING_H

#include "base/journal.h"
#include "spatial/covariogram.h"

/* Collective. Fills the whole of A with the covariance matrix that a covariogram gives. */
typedef void fc_assembler(const void *self, const fc_context *ctx, const fc_covariogram *covariogram,
                          fc_dmatrix *A);

typedef struct {
    const fc_context *ctx;
    fc_covariogram *covariogram;
    fc_assembler *assemble;
    const void *self;       /* for `assemble` */
    double times;           /* how many independent replicates the data are worth */
    fc_index count;         /* the free parameters */
    double *slope;          /* dx/dθ */
    double *information;    /* count × count: the expected information in x */
    double *information_at; /* the x at which that was last computed */
    double *inverse;        /* count × count: the inverse of the information in θ */
} fc_scoring;

/* The covariogram and `self` are not copied, and must outlive the result. */
fc_scoring fc_scoring_create(fc_pool *pool, fc_covariogram *covariogram, fc_assembler *assemble,
                             const void *self, double times);

/* The values that last from one evaluation to the next, for the `memory` of an fc_em_problem. */
fc_piece fc_scoring_memory(const fc_scoring *scoring);

/* pack sets θ from the covariogram. unpack sets the covariogram, and `slope`, from θ. */
void fc_scoring_pack(const fc_scoring *scoring, double *theta);
void fc_scoring_unpack(const fc_scoring *scoring, const double *theta);

/* Collective, after fc_scoring_unpack. With A the covariance matrix and ℓ the log-likelihood, takes
 * `gradient` = 2 ∂ℓ/∂A and `precision` = A⁻¹. Sets `score` to ∂ℓ/∂θ, and updates `inverse`. */
void fc_scoring_score(const fc_scoring *scoring, const fc_dmatrix *gradient, const fc_dmatrix *precision,
                      double *score);

/* After fc_scoring_score: out = `inverse` × v. For v the score, that is the step of Fisher scoring. */
void fc_scoring_precondition(const fc_scoring *scoring, const double *v, double *out);

/* Sets the covariogram's standard errors from the variances of θ, by the delta method. If `variances` is NULL,
 * the diagonal of `inverse` is used. */
void fc_scoring_set_errors(const fc_scoring *scoring, const double *variances);

/* Fisher scoring for the Cholesky factor L of an n × n covariance. Overwrites `gradient`, ∂ℓ/∂L, with the
 * inverse information of one replicate times it. In the coordinates A of L (I + A), with A lower triangular,
 * that information is 2 for a diagonal entry and 1 for any other. So the result is L A, where A is the lower
 * triangle of Lᵀ gradient with its diagonal halved. */
void fc_root_precondition(const fc_context *ctx, fc_index n, const double *L, double *gradient);

#endif
