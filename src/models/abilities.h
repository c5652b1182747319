/* What each model can do, read from the groups of its table. Refusals, the candidates of auto and the manual's
 * table of models all ask here. Nothing here is collective. */
#ifndef FC_MODELS_ABILITIES_H
#define FC_MODELS_ABILITIES_H

#include "models/model.h"
#include <stdio.h>

typedef enum {
    FC_CAN_MAP,              /* predict at places without a station */
    FC_CAN_AVERAGE,          /* give the standard error of a basin's average */
    FC_CAN_SIMULATE,         /* draw values at the stations */
    FC_CAN_SIMULATE_MAP,     /* draw the signal on the map */
    FC_CAN_UPDATE,           /* take new readings without the past record */
    FC_CAN_SEPARATE_SEASONS, /* take each season as a record of its own */
    FC_CAN_BLEND,            /* be a member of a blend, and so a candidate of auto */
    FC_CAN_TILE,             /* run in tiles */
    FC_CAN_TAKE_RAGGED,      /* take each site at its own times */
    FC_ABILITIES
} fc_ability;

bool fc_model_can(const fc_model *model, fc_ability ability);

/* Fails, and blames `key`, unless the model has the ability. The message names the models that have it. */
fc_status fc_model_require(const fc_params *params, const char *key, const fc_model *model, fc_ability ability);

/* Prints a Markdown table with a row for each model and a column for each ability. */
void fc_print_abilities(FILE *stream);

#endif
