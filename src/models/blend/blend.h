/* A weighted mean of other models, on the transformed scale. With weights w and a spread k for each product,
 *
 *     mean = Σ w mean,        variance = k² Σ w variance,
 *
 * over the members. The variance is what fully correlated errors would give, or a little more, so k is the calibration. */
#ifndef FC_MODELS_BLEND_H
#define FC_MODELS_BLEND_H

#include "models/model.h"

/* The first step of a forecast counts as `onestep`. */
#define FC_PRODUCTS "smooth|onestep|forecast|map"
typedef enum { FC_SMOOTH, FC_ONESTEP, FC_FORECAST, FC_MAP, FC_PRODUCT_COUNT } fc_product;

enum { FC_MOST_MEMBERS = 8 };

extern const fc_model fc_blend_model;

/* Not collective. The members of the blend in a result, as the key blend.members lists them. */
fc_status fc_blend_stored_members(const fc_input *in, const char **list);

#endif
