/* Counter-based random numbers (Philox): a draw is a pure function of its stream and two counters, usually a
 * site and a time, so it does not depend on which rank asks, or when. */
#ifndef FC_BASE_RANDOM_H
#define FC_BASE_RANDOM_H

#include "base/status.h"

typedef struct {
    uint64_t seed;
    uint64_t replicate; /* the number of the simulation */
    uint64_t purpose;   /* differs between uses of one seed and replicate, which makes them independent */
} fc_stream;

/* Draw (i, j) of a stream: uniform on (0, 1], or standard normal. The two come from the same bits, so they are
 * independent only if the stream or a counter differs. */
double fc_random_uniform(fc_stream stream, fc_index i, fc_index j);
double fc_random_normal(fc_stream stream, fc_index i, fc_index j);

#endif
