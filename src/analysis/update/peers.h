/* Compares a station's standardised one-step error with those of its peers at the same time. The covariances of
 * the errors are measured on recent times. They are not taken from the model, which may have none, and whose
 * errors hold all that it fails to describe. */
#ifndef FC_ANALYSIS_UPDATE_PEERS_H
#define FC_ANALYSIS_UPDATE_PEERS_H

#include "series/sites.h"

/* A station's group is itself and then its peers, the closest first. Every rank has all of it. */
typedef struct {
    fc_index sites, width; /* `width` is the size of a group */
    fc_local *groups;      /* sites × width */
    double *covariances;   /* sites × width × width: of the errors within each group */
    double *sample_sizes;  /* by site: the number of its errors that they were measured on */
} fc_peers;

/* Collective. Every rank passes all `errors`, which are times × sites with NaN in the gaps, and the number of
 * `readings` of each station in this update. Only stations with readings get a group. Their peers are the
 * nearest stations with readings or, without positions, the most correlated. */
fc_peers fc_peers_create(fc_pool *pool, const fc_sites *stations, const double *readings, fc_index times,
                         const double *errors);

/* Not collective. All arrays are by site. `u` has the errors of one time, which were divided by `sd`. Sets
 * `expected` to each error's prediction from its peers, and `scores` to the standard deviations between the
 * two; both are NaN where `u` is. A station whose score is beyond `threshold` is not used to predict the
 * others. */
void fc_peers_score(const fc_context *ctx, const fc_peers *peers, const double *u, const double *sd,
                    double threshold, double *expected, double *scores);

#endif
