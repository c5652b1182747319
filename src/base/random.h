/* Counter-based random numbers (Philox): a draw is a pure function of its stream and two counters, usually a
 * site and a time, so it does not depend on which rank asks, or when. */
#ifndef FC_BASE_RANDOM_H
#define FC_BASE_RANDOM_H

#include "base/status.h"

typedef struct {
    uint64_t seed;
    uint64_t replicate;
    uint64_t purpose; /* keeps apart the uses of one seed and replicate */
} fc_stream;

double fc_random_uniform(fc_stream stream, fc_index i, fc_index j); /* in (0, 1] */
double fc_random_normal(fc_stream stream, fc_index i, fc_index j);

#endif
