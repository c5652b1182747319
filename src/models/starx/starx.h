/* The space-time autoregression with exogenous variables (Ahn 1994):
 *
 *     x(t) = Σ Φᵢ x(t-i) + Σ Ψⱼ z(t-j) + w(t),  w ~ N(0, Q),        y(t) = x(t) + v(t),  v ~ N(0, R),
 *
 * where Φ and Ψ have entries between neighbours only. Stations in layers also depend on the layer above at the
 * same time. */
#ifndef FC_MODELS_STARX_H
#define FC_MODELS_STARX_H

#include "models/model.h"

extern const fc_model fc_starx_model;

#endif
