/* The keys that describe a model's covariates, as typed settings. Nothing here is collective. */
#ifndef FC_MODELS_COVARIATES_SETTINGS_H
#define FC_MODELS_COVARIATES_SETTINGS_H

#include "models/covariates.h"

/* Where the values after the record's end come from, in the order of the key's words. */
typedef enum { FC_FUTURE_AUTO, FC_FUTURE_SUPPLIED, FC_FUTURE_FORECAST } fc_covariate_future;

typedef struct {
    const char *path;
    const char *sites;    /* the file of positions, or NULL */
    const char *variable; /* the one to take from the file, or "" */
} fc_covariate_file;

typedef struct {
    fc_index file_count;
    fc_covariate_file *files;
    fc_covariate_future future;
} fc_covariate_settings;

/* Reads the keys, and fails if their lists differ in length. The files are not read. */
fc_status fc_covariate_settings_read(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                                     fc_covariate_settings *settings);

/* Sets `own` to a section [data] with which fc_network_read reads one file. It has the record's season, and
 * those keys of the run's [data] that say how a file is laid out or resampled. */
fc_status fc_covariate_file_params(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                                   const fc_covariate_file *file, const fc_season *season, fc_params *own);

#endif
