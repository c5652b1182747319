/* Space-time kriging by Kalman filter, and kriging of each time alone (Huang & Cressie 1996). The second is the first
 * without memory, and with a trend. */
#ifndef FC_MODELS_STKF_STKF_H
#define FC_MODELS_STKF_STKF_H

#include "models/model.h"

extern const fc_model fc_stkf_model, fc_kriging_model;

#endif
