/* Adaptive least squares: Zes (2014), Facile spacio-temporal modeling. The equation numbers in this folder are
 * that paper's, and docs/als.md describes the method. To read the code, start with recursion.h and then
 * fitted.h. */
#ifndef FC_MODELS_ALS_ALS_H
#define FC_MODELS_ALS_ALS_H

#include "models/model.h"

extern const fc_model fc_als_model;

#endif
