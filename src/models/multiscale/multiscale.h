/* Huang and Cressie's model as a sum of fields with several memories; docs/multiscale.md has its equations. It is meant for up
 * to a hundred stations, of which every rank holds all, and runs on larger networks in tiles. */
#ifndef FC_MODELS_MULTISCALE_H
#define FC_MODELS_MULTISCALE_H

#include "models/model.h"

extern const fc_model fc_multiscale_model;

/* Not collective. Sets the keys of its simplest form, which suits any stations that have a value: a covariogram, and no memory. */
fc_status fc_multiscale_simplify(fc_params *params);

#endif
