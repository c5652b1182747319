/* Adaptive least squares (Zes, Facile spacio-temporal modeling). */
#ifndef FC_MODELS_ALS_ALS_H
#define FC_MODELS_ALS_ALS_H

#include "models/model.h"

extern const fc_model fc_als_model;

#endif
