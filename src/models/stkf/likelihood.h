/* Private to the likelihood and its maximisation. The ranks form groups, and each group evaluates the
 * likelihood at its own points. The eigenvectors depend on the correlation alone, so those of recent
 * correlations are cached. */
#ifndef FC_MODELS_STKF_LIKELIHOOD_H
#define FC_MODELS_STKF_LIKELIHOOD_H

#include "models/stkf/fitted.h"

/* The number of the correlation's parameters: those of a covariogram from the range on. */
enum { FC_STKF_CORRELATION_SIZE = FC_COVARIOGRAM_SIZE - FC_RANGE };

typedef struct {
    fc_pool *pool;
    double correlation[FC_STKF_CORRELATION_SIZE];
    fc_space *space; /* NULL while the entry is empty */
    fc_separable *field;
    fc_index used; /* the clock at its last use */
} fc_stkf_cache_entry;

struct fc_stkf_likelihood {
    const fc_context *ctx, *group; /* all ranks, and this rank's group */
    fc_index groups;               /* rank r is in group r % groups */
    const fc_stkf *model;
    const fc_separable_record *record; /* spread over the group */
    double observations;
    double operations;          /* of the latest evaluation */
    fc_index cache_size, clock; /* the clock counts look-ups */
    fc_stkf_cache_entry cache[1 + 2 * FC_STKF_CORRELATION_SIZE];
};

/* Collective over a group. The log-likelihood; -infinity if the covariance is singular. */
double fc_stkf_loglik_in_group(fc_stkf_likelihood *l, const fc_stkf_parameters *parameters);

/* Collective over a group. The eigenvalues of the stations' correlation, in rising order. They are valid until
 * the next call of either function. */
const double *fc_stkf_eigenvalues(fc_stkf_likelihood *likelihood, const fc_covariogram *covariogram);

#endif
