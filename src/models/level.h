/* A check for models that shrink the values toward a mean which they do not estimate. */
#ifndef FC_MODELS_LEVEL_H
#define FC_MODELS_LEVEL_H

#include "base/context.h"

/* Not collective. Fails if the values' `average` lies over 10⁴ of their standard deviations (`spread`) from the
 * model's `mean`, since a fit would then describe only that offset. The message advises centring the values, or
 * else the `remedy`. */
fc_status fc_check_level(const fc_context *ctx, double average, double spread, double mean, const char *remedy);

#endif
