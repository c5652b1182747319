/* The dynamic linear model: the two-level state-space system (1)-(2) of Zes, with which that paper compares
 * adaptive least squares. fitted.h has its equations. */
#ifndef FC_MODELS_DLM_DLM_H
#define FC_MODELS_DLM_DLM_H

#include "models/model.h"

extern const fc_model fc_dlm_model;

#endif
