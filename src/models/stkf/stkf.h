/* Space-time kriging by Kalman filter (Huang & Cressie 1996):
 *
 *     z(s, t) = mean + S(s, t) + ε(s, t),
 *     S(s, t) = a₁ S(s, t-1) + ... + a_p S(s, t-p) + η(s, t),        (2.5)
 *
 * where the innovations η have a covariogram, whose covariance matrix at the stations is Q, and ε is white
 * noise. The model `kriging` takes each time alone: all a are zero, and a trend may be estimated anew at each
 * time. */
#ifndef FC_MODELS_STKF_STKF_H
#define FC_MODELS_STKF_STKF_H

#include "models/model.h"

extern const fc_model fc_stkf_model, fc_kriging_model;

#endif
