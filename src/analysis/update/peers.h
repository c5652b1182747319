/* How a station's standardised one-step error agrees with those of its peers at the same time. Their covariances are measured on
 * recent errors, not taken from the model, which need have none, and which leaves in its errors all that it does not describe. */
#ifndef FC_ANALYSIS_UPDATE_PEERS_H
#define FC_ANALYSIS_UPDATE_PEERS_H

#include "series/sites.h"

/* Replicated. A station's group is itself and then its peers, the closest first. */
typedef struct {
    fc_index sites, width;
    fc_local *groups;    /* sites × width */
    double *covariances; /* sites × width × width */
    double *experience;  /* the errors that a station's were measured on */
} fc_peers;

/* Collective. From the replicated times × sites `errors`, with NaN in their gaps. Peers are the nearest stations, or without
 * positions the most correlated, among those whose `readings` are above zero. */
fc_peers fc_peers_create(fc_pool *pool, const fc_sites *stations, const double *readings, fc_index times,
                         const double *errors);

/* Not collective. For the errors `u` of one time, which were divided by `sd`: what its peers lead one to expect of each, and how many
 * standard deviations it lies from that. Stations that are beyond the threshold are nobody's peers. NaN where `u` is. */
void fc_peers_judge(const fc_context *ctx, const fc_peers *peers, const double *u, const double *sd,
                    double threshold, double *expected, double *scores);

#endif
