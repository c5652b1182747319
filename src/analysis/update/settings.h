/* The keys that decide how a file of new readings is joined to a result. Not collective. */
#ifndef FC_ANALYSIS_UPDATE_SETTINGS_H
#define FC_ANALYSIS_UPDATE_SETTINGS_H

#include "io/params.h"

/* A text that is unset is NULL. */
typedef struct {
    const char *file, *units, *keep_sites, *drop_sites; /* of [data] */
    bool by_rows;                                       /* data.step = rows */
    bool offsets_changed;                               /* data.offsets differs from its default */
    fc_index window;                                    /* update.window */
} fc_readings_settings;

fc_readings_settings fc_readings_settings_read(const fc_params *params);

#endif
