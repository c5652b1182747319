/* The Kriged Kalman filter (Mardia, Goodall, Redfern & Alonso 1998):
 *
 *     x(s, t) = effect(s) + h(s)ᵀ α(t) + ε(s, t),        α(t) = P α(t-1) + η(t),
 *
 * where the common fields h are trend fields and principal fields. Beyond the paper, a part of ε may
 * persist in time (persistence.h). */
#ifndef FC_MODELS_KKF_H
#define FC_MODELS_KKF_H

#include "models/model.h"

extern const fc_model fc_kkf_model;

#endif
