/*     β(t) = F β(t-1) + ν,  ν ~ N(0, Q),        z(t) = H β(t) + ε,  ε ~ N(0, R diagonal).
 *
 * Seasonal columns sin ωt and cos ωt in H are the same as a constant column on a pair of states that turns by ω a step, because
 * F and Q treat the two alike. That keeps H constant, as the shared filter needs. */
#ifndef FC_MODELS_DLM_FITTED_H
#define FC_MODELS_DLM_FITTED_H

#include "models/kriged_map.h"
#include "models/pass.h"
#include "statespace/small/observer.h"

#define FC_DLM_BASES "identity|sine_cosine|bspline|file"
typedef enum { FC_DLM_IDENTITY, FC_DLM_SINE_COSINE, FC_DLM_BSPLINE, FC_DLM_FILE } fc_dlm_kind;

/* A table of numbers from a CSV file, whose first column may hold names. */
typedef struct {
    const char *path;
    fc_sites rows, columns; /* the latter from the header of a matrix, if it has one */
    fc_index width;
    double *values;
} fc_dlm_table;

typedef struct {
    fc_dlm_kind kind;
    fc_index size;
    fc_index count; /* of frequencies, or of splines along an axis */
    double *frequencies;
    double bounds[4]; /* of the stations in x and y; an axis without extent does not count */
    fc_dlm_table table;
} fc_dlm_basis;

enum { FC_DLM_F, FC_DLM_Q, FC_DLM_R, FC_DLM_SCALARS };

typedef struct {
    fc_dlm_basis basis;
    double period;                  /* or NaN */
    double scalars[FC_DLM_SCALARS]; /* NaN to estimate one */
    fc_dlm_table
        tables[FC_DLM_SCALARS]; /* in their place, where they have values; R's is in the stations' order */
    double initial_variance;    /* or NaN */
    int cost;                   /* likelihood, RMSE or MAE */
    bool loads;
} fc_dlm_settings;

typedef struct {
    const fc_dlm_settings *settings;
    const fc_sites *stations;
    fc_dlm_basis basis;
    double period;
    double scalars[FC_DLM_SCALARS], errors[FC_DLM_SCALARS]; /* NaN where not used, or not known */
    fc_system system;
    double *fields, *noise; /* by station */
    bool diffuse;           /* the first state is all but unknown */
    fc_map_moments *map;    /* with the identity for H, and positions; else NULL */
} fc_dlm;

extern const fc_key fc_dlm_keys[];

/* ---- Not collective ---- */

fc_status fc_dlm_table_read(fc_pool *pool, const char *path, bool named, fc_dlm_table *table);

/* The rows of the named table that belong to some sites. */
fc_status fc_dlm_table_rows(fc_pool *pool, const fc_dlm_table *table, const fc_sites *sites, double **rows);

/* The size of a basis in the coordinates; and setting size and bounds. */
fc_index fc_dlm_basis_size(const fc_dlm_basis *basis);
void fc_dlm_basis_fit(fc_dlm_basis *basis, const fc_sites *stations);

/* H at some sites, with the seasonal pair's columns. The identity is for the stations alone. */
fc_status fc_dlm_fields(fc_pool *pool, const fc_dlm_basis *basis, bool seasonal, const fc_sites *sites,
                        double **fields);

fc_status fc_dlm_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);
double fc_dlm_memory(const void *settings, const fc_data *data, int ranks);
fc_cost fc_dlm_cost(const void *settings, const fc_data *data, int ranks);
fc_status fc_dlm_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                      const fc_local *order, void **fitted);
void fc_dlm_save(const void *fitted, fc_output *out, fc_pool *pool);

/* ---- Collective ---- */

typedef struct {
    fc_layout layout;
    fc_independent *observer;
    fc_filter *filter;
} fc_dlm_pass;

fc_dlm_pass *fc_dlm_pass_create(fc_pool *pool, const fc_dlm *model, const fc_data *data);
double fc_dlm_pass_filter(const fc_dlm_pass *pass, const fc_dlm *model);
fc_status fc_dlm_overflow(const fc_context *ctx);

/* After that, and instead of further passes. For the model's map. */
fc_map_moments *fc_dlm_map_moments(fc_pool *pool, const fc_dlm *model, const fc_dlm_pass *pass,
                                   const fc_data *data);

fc_status fc_dlm_check(fc_pool *pool, const void *settings, const fc_data *data);
fc_status fc_dlm_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted);
fc_status fc_dlm_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                           double *loglik);
fc_status fc_dlm_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *prediction);
fc_status fc_dlm_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_dlm_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_dlm_load_state(const fc_input *in, const fc_scope *scope, void *fitted);
fc_status fc_dlm_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                          fc_panel *values);

#endif
