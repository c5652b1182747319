/* The two-level state-space system (1)-(2) of Zes, the baseline of adaptive least squares. */
#ifndef FC_MODELS_DLM_DLM_H
#define FC_MODELS_DLM_DLM_H

#include "models/model.h"

extern const fc_model fc_dlm_model;

#endif
