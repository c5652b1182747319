/* The one table of operations behind which every model stands. Models see transformed data only. A model's
 * settings, its fitted form and its posterior are its own types, owned by the pool that made them. Operations are
 * collective unless they say otherwise. */
#ifndef FC_MODELS_MODEL_H
#define FC_MODELS_MODEL_H

#include "base/random.h"
#include "series/network.h"
#include "statespace/em.h"

typedef struct {
    const fc_sites *sites;
    const fc_calendar *calendar;
    const fc_panel *values; /* the whole record, by sites */
    fc_range times;         /* those to use; they may run past the record's end, where all is missing */
    fc_index time_blocks;   /* as for fc_layout_blocks */
} fc_data;

#define FC_ERROR_METHODS "auto|observed|complete_data|none"
typedef enum { FC_ERRORS_AUTO, FC_ERRORS_OBSERVED, FC_ERRORS_COMPLETE_DATA, FC_ERRORS_NONE } fc_error_method;

typedef struct {
    fc_em_controls controls;
    fc_error_method errors;
} fc_fit_options;

typedef struct {
    fc_em_report em;
    double loglik;
    fc_index parameters; /* how many were estimated */
    fc_error_method errors;
} fc_fit_report;

typedef enum { FC_GIVEN_EARLIER, FC_GIVEN_ALL } fc_given;

typedef struct {
    fc_given given;
    const fc_sites *targets; /* NULL for the stations; targets are predicted given all data */
    fc_range places;         /* which of them */
    fc_index time_count;
    const fc_index *times; /* rising, counted from the first time of the data */
} fc_request;

/* A row a requested time and a column a requested place. The two panels are laid out alike. */
typedef struct {
    fc_panel mean, signal_variance;
    const double *noise_variance; /* by column, replicated */
} fc_prediction;

typedef struct {
    const char *name;
    const fc_key *keys; /* the model's section */

    /* Not collective. Reads the section, and checks it against the stations and the targets, which may be NULL. */
    fc_status (*configure)(fc_pool *pool, const fc_params *params, const fc_sites *stations,
                           const fc_sites *targets, void **settings);

    /* Not collective. An estimate of the doubles that one of `ranks` ranks needs. */
    double (*memory)(const void *settings, const fc_data *data, int ranks);

    fc_status (*fit)(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted);

    /* Not collective. Station i is entry order[i] of the `stored` sites in the file. */
    fc_status (*load)(const fc_input *in, const fc_sites *stations, const fc_sites *targets, fc_index stored,
                      const fc_local *order, void **fitted);

    /* Not collective. Writes /parameters; says what was fitted. */
    void (*save)(const void *fitted, fc_output *out, fc_pool *pool);
    void (*describe)(const fc_context *ctx, const void *fitted);

    /* Conditions the fitted model on data, and gives their log-likelihood. */
    fc_status (*condition)(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                           double *loglik);
    fc_status (*predict)(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction);

    /* Not collective. The doubles that each place of a request costs every rank, whatever the times. */
    fc_index (*values_per_place)(const void *fitted);

    /* Writes what only this model has to show of its first `times` times. May be NULL. */
    fc_status (*save_posterior)(void *posterior, fc_index times, fc_output *out, fc_pool *pool);

    /* Measurements at the stations from the first time on, regardless of any data. */
    fc_status (*simulate)(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                          fc_panel *values);
} fc_model;

/* All models; NULL ends the list. */
extern const fc_model *const fc_models[];

/* NULL if there is none of that name. */
const fc_model *fc_model_named(const char *name);

#endif
