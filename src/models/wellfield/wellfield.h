/* Wells that help each other: head = the well's transfer model + scale × a residual, and the residuals of all wells follow a
 * space-time model. */
#ifndef FC_MODELS_WELLFIELD_WELLFIELD_H
#define FC_MODELS_WELLFIELD_WELLFIELD_H

#include "models/model.h"

extern const fc_model fc_wellfield_model;

#endif
