/* Huang and Cressie's model as a sum of spatial fields, each with its own time scale:
 *
 *     z(t) = normal(t) + Σ u_k(t),        u_k(t) = a_k u_k(t - 1) + η_k(t),        cov u_k = Σ_k.
 *
 * A station's normal is its mean level and cycle, and its anomaly is z - normal. Every rank holds all stations,
 * so the model suits up to a hundred; larger networks run in tiles. docs/multiscale.md describes the method. */
#ifndef FC_MODELS_MULTISCALE_H
#define FC_MODELS_MULTISCALE_H

#include "models/model.h"

extern const fc_model fc_multiscale_model;

/* Not collective. Overrides the keys with those of the model's simplest form: one field without memory, whose
 * covariance is a covariogram. That form can be fitted to any stations that have a value. */
fc_status fc_multiscale_simplify(fc_params *params);

#endif
