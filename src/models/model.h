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
    fc_index time_blocks;   /* less than 1 leaves them to the model */
    double gap_share;       /* of the whole record */
    const bool
        *varies; /* for a fit, by site: it has two different values in those times, before any transform */
} fc_data;

/* What a run will ask of a model. */
typedef struct {
    const fc_sites *stations;
    const fc_sites *targets; /* NULL without a map */
    const fc_calendar *calendar;
    fc_range fit_times;
    fc_index horizon;     /* steps of forecast */
    bool loads;           /* the model comes from an earlier result */
    bool refits;          /* it is fitted again without some stations, and mapped to them */
    bool draws_map;       /* the whole map is simulated */
    bool draws, averages; /* it is simulated at all; its map is averaged over basins */
} fc_scope;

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

typedef enum { FC_GIVEN_EARLIER, FC_GIVEN_ALL, FC_GIVEN_OTHERS /* all other stations */ } fc_given;

typedef struct {
    fc_given given;
    const fc_sites *targets; /* NULL for the stations; targets are predicted given all data */
    fc_range places;         /* which of them */
    fc_index time_count;
    const fc_index *times; /* rising, counted from the first time of the data */
    bool means_only;       /* the variances may be left undefined */
    bool
        left_out; /* the places are stations that are being validated; a target is then never a station at its position */
} fc_request;

/* A row a requested time and a column a requested place. The two panels are laid out alike. */
typedef struct {
    fc_panel mean, signal_variance;
    const double *noise_variance; /* by column, replicated */
} fc_prediction;

typedef struct {
    const char *name;
    const fc_key *keys; /* the model's section */
    bool replicates;    /* it takes each season as a record of its own */
    bool has_members;   /* other models within it take their own sections */
    bool adapts;        /* its variances may depend on the values, and not only on where they are missing */
    bool prefers_tiles; /* tiles.size is auto unless it is given */
    bool
        by_wells; /* it takes each site alone at its own times, in analysis/wells, and has none of the operations below */

    /* Not collective. Reads the section, and checks it against the scope. Callers go through fc_configure_with_tiles. */
    fc_status (*configure)(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);

    /* Not collective. Whether it runs in tiles, or a member does. Its fit is then spread over the ranks that made it, and no
     * others can use it. NULL if it never does. */
    bool (*is_tiled)(const void *settings);

    /* Not collective. An estimate of the doubles that one of `ranks` ranks needs. */
    double (*memory)(const void *settings, const fc_data *data, int ranks);

    /* Not collective. What one pass of the fit costs. May be NULL. */
    fc_cost (*cost)(const void *settings, const fc_data *data, int ranks);

    /* How many such passes take as long as a whole run; 0 if that depends on the data. */
    double usual_passes;

    /* Fails, quickly, on data that `fit` would refuse. */
    fc_status (*check)(fc_pool *pool, const void *settings, const fc_data *data);

    fc_status (*fit)(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted);

    /* Not collective. Station i is entry order[i] of the `stored` sites in the file. */
    fc_status (*load)(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                      const fc_local *order, void **fitted);

    /* Not collective. Writes /parameters; says what was fitted. */
    void (*save)(const void *fitted, fc_output *out, fc_pool *pool);
    void (*describe)(const fc_context *ctx, const void *fitted);

    /* Conditions the fitted model on data, and gives their log-likelihood unless that is NULL. */
    fc_status (*condition)(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                           double *loglik);
    fc_status (*predict)(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction);

    /* Not collective. The doubles that each place of a request costs every rank, whatever the times. */
    fc_index (*values_per_place)(const void *fitted);

    /* Not collective. How many times of a map to ask for at once. NULL for all. */
    fc_index (*times_per_map)(const void *posterior);

    /* Not collective. Whether a station belongs to what the map shows. NULL if all do. */
    bool (*maps_from)(const void *fitted, fc_index station);

    /* Whether `predict` takes FC_GIVEN_OTHERS, at less than a pass a station. May be NULL. */
    bool (*leaves_out)(void *posterior);

    /* The variance of a weighted sum of the signal at all of a request's targets, at each of its times. The weights are
     * times × targets. Both arrays are replicated. May be NULL. */
    fc_status (*average)(void *posterior, const fc_request *request, const double *weights, double *variance);

    /* Writes what only this model has to show of its first `times` times. May be NULL. */
    fc_status (*save_posterior)(void *posterior, fc_index times, fc_output *out, fc_pool *pool);

    /* Measurements at the stations from the first time on, regardless of any data. May be NULL. */
    fc_status (*simulate)(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                          fc_panel *values);

    /* The signal of that same draw at all of a request's targets, which are the same in every call. May be NULL. */
    fc_status (*simulate_map)(fc_pool *pool, void *posterior, fc_stream stream, const fc_request *request,
                              fc_panel *signal);

    /* The fitted model as it stands after the first `times` times of a posterior's data, of which it keeps no more than
     * its state. Conditioned on data that start at the next time, it predicts what the first model does from the whole
     * record. It outlives the posterior, but not the model that was first fitted or loaded. */
    fc_status (*advance)(fc_pool *pool, void *posterior, fc_index times, void **advanced);

    /* Writes /state; and has a model that was just loaded, with all its stations, stand so before its scope's first time. */
    fc_status (*save_state)(const void *advanced, fc_output *out, fc_pool *pool);
    fc_status (*load_state)(const fc_input *in, const fc_scope *scope, void *fitted);
} fc_model;

/* Settles `auto`, and an `observed` that is out of reach, by the operations of one pass. Not collective. */
fc_error_method fc_choose_errors(const fc_context *ctx, fc_error_method method, fc_index parameters,
                                 double pass_operations);

/* The log-likelihood of `count` independent Gaussian errors a rank, values - means. Gaps and variances of zero are left out. */
double fc_errors_loglik(const fc_context *ctx, fc_index count, const double *values, const double *means,
                        const double *variances);

/* Records a problem with a covariance of the sites, which two of them lie closest, and the remedy; yields FC_BAD_INPUT. */
fc_status fc_blame_closest(const fc_context *ctx, const fc_sites *sites, const char *problem,
                           const char *remedy);

/* All models; NULL ends the list. */
extern const fc_model *const fc_models[];

/* NULL if there is none of that name. */
const fc_model *fc_model_named(const char *name);

#endif
