/* The toy model, the example of docs/architecture.md. Each station is its own mean plus white noise, with one
 * variance for all. A map weights the stations' means by inverse distance. The means are taken as known. */
#ifndef FC_TOY_H
#define FC_TOY_H

#include "models/model.h"

typedef struct {
    double power; /* of the distance */
} fc_toy_settings;

extern const fc_key fc_toy_keys[];

fc_status fc_toy_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);

#endif
