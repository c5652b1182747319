/* Private to the likelihood and its search. Groups of ranks each evaluate it at their own points. Only a new correlation needs
 * new eigenvectors, so the latest are kept. */
#ifndef FC_MODELS_STKF_LIKELIHOOD_H
#define FC_MODELS_STKF_LIKELIHOOD_H

#include "models/stkf/fitted.h"

/* The parameters of the correlation. */
enum { FC_STKF_SHAPES = FC_COVARIOGRAM_SIZE - FC_RANGE };

typedef struct {
    fc_pool *pool;
    double shape[FC_STKF_SHAPES];
    fc_space *space;
    fc_separable *field;
    fc_index used;
} fc_stkf_cached;

struct fc_stkf_likelihood {
    const fc_context *ctx, *group;
    fc_index groups;
    const fc_stkf *model;
    const fc_separable_record *record;
    double observations, operations;
    fc_index cache_size, clock;
    fc_stkf_cached cache[1 + 2 * FC_STKF_SHAPES];
};

/* Both are collective over a group. The eigenvalues are the correlation's, and last until the next call of either. */
double fc_stkf_loglik_in_group(fc_stkf_likelihood *l, const fc_stkf_parameters *parameters);
const double *fc_stkf_eigenvalues(fc_stkf_likelihood *likelihood, const fc_covariogram *covariogram);

#endif
