#include "models/level.h"
#include <math.h>

/* In standard deviations. Temperatures in kelvin and pressures stay well below it. */
static const double FARTHEST = 1e4;

fc_status fc_check_level(const fc_context *ctx, double average, double spread, double mean, const char *remedy)
{
    if (!(spread > 0 && fabs(average - mean) > FARTHEST * spread))
        return FC_OK;
    return FC_FAIL(ctx, FC_BAD_INPUT,
                   "the values average %.4g and vary by only %.3g, but the model's mean is %.4g. Center them "
                   "(transform.steps), or %s",
                   average, spread, mean, remedy);
}
