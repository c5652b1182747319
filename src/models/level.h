/* For models that draw the values toward a mean which they do not estimate. */
#ifndef FC_MODELS_LEVEL_H
#define FC_MODELS_LEVEL_H

#include "base/context.h"

/* Not collective. Refuses values with that average and standard deviation if they lie so far from the mean that a fit could
 * only describe the distance. `remedy` ends the message, after the advice to center them. */
fc_status fc_check_level(const fc_context *ctx, double average, double spread, double mean, const char *remedy);

#endif
