#include "base/random.h"
#include <Random123/philox.h>
#include <math.h>

static philox4x64_ctr_t draw(fc_stream stream, fc_index i, fc_index j)
{
    const philox4x64_ctr_t counter = {{(uint64_t)i, (uint64_t)j, stream.replicate, 0}};
    const philox4x64_key_t key = {{stream.seed, stream.purpose}};
    return philox4x64(counter, key);
}

/* Maps the upper 53 bits to (0, 1]. */
static double to_uniform(uint64_t bits)
{
    return (double)((bits >> 11) + 1) * 0x1p-53;
}

double fc_random_uniform(fc_stream stream, fc_index i, fc_index j)
{
    return to_uniform(draw(stream, i, j).v[0]);
}

/* Box and Muller's transform of two uniform draws: √(-2 log u) cos(2π v). */
double fc_random_normal(fc_stream stream, fc_index i, fc_index j)
{
    const philox4x64_ctr_t bits = draw(stream, i, j);
    return sqrt(-2 * log(to_uniform(bits.v[0]))) * cos(2 * FC_PI * to_uniform(bits.v[1]));
}
