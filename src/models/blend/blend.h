/* A weighted mean of other models, on the transformed scale. With weights w and a spread k for each product,
 *
 *     mean = Σ w mean,        variance = k² Σ w variance,
 *
 * over the members. A product is a kind of prediction: a fill, a one-step prediction, a forecast or a map. With
 * k = 1 the variance is that of fully correlated errors or a little more, and k calibrates it. */
#ifndef FC_MODELS_BLEND_H
#define FC_MODELS_BLEND_H

#include "models/model.h"

/* The first step of a forecast counts as `onestep`. */
#define FC_PRODUCTS "smooth|onestep|forecast|map"
typedef enum { FC_SMOOTH, FC_ONESTEP, FC_FORECAST, FC_MAP, FC_PRODUCT_COUNT } fc_product;

enum { FC_MOST_MEMBERS = 8 };

extern const fc_model fc_blend_model;

/* Not collective. Reads the members of the blend in a result, as text for the key blend.members, in the input's
 * pool. */
fc_status fc_blend_stored_members(const fc_input *in, const char **list);

#endif
