/* The estimated parameters of a covariogram as parameters of the EM driver, moved by Fisher scoring. Each is its
 * coordinate (spatial/covariogram.h) squeezed into its bounds: middle + half × tanh(θ / half). */
#ifndef FC_OPTIMIZE_FISHER_SCORING_H
#define FC_OPTIMIZE_FISHER_SCORING_H

#include "base/journal.h"
#include "spatial/covariogram.h"

/* Fills the whole covariance matrix that a covariogram stands for. */
typedef void fc_assembler(const void *self, const fc_context *ctx, const fc_covariogram *covariogram,
                          fc_dmatrix *A);

typedef struct {
    const fc_context *ctx;
    fc_covariogram *covariogram;
    fc_assembler *assemble;
    const void *self;
    double times; /* the replicates that the data are worth */
    fc_index count;
    double *slope;                /* of the coordinates in θ */
    double *information, *anchor; /* in the coordinates, and where it was last computed */
    double *inverse;              /* of the information in θ */
} fc_scoring;

fc_scoring fc_scoring_create(fc_pool *pool, fc_covariogram *covariogram, fc_assembler *assemble,
                             const void *self, double times);

/* The information and its anchor, as fc_em_problem wants them. */
fc_piece fc_scoring_memory(const fc_scoring *scoring);

void fc_scoring_pack(const fc_scoring *scoring, double *theta);
void fc_scoring_unpack(const fc_scoring *scoring, const double *theta);

/* Collective. The score from `gradient`, twice the log-likelihood's in the matrix; `precision` is the matrix's inverse. */
void fc_scoring_score(const fc_scoring *scoring, const fc_dmatrix *gradient, const fc_dmatrix *precision,
                      double *score);
void fc_scoring_precondition(const fc_scoring *scoring, const double *v, double *out);

/* Sets the covariogram's standard errors from the variances of θ, or from the information if that is NULL. */
void fc_scoring_set_errors(const fc_scoring *scoring, const double *variances);

/* Overwrites the gradient in the lower triangular root L of an n × n covariance with the inverse information of one
 * replicate times it. With L → L (I + A) for a lower triangular A, that information is 1 an entry, and 2 on the diagonal. */
void fc_root_precondition(const fc_context *ctx, fc_index n, const double *L, double *gradient);

#endif
