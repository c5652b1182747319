/* Private to models/wellfield. The operations are those of models/model.h. */
#ifndef FC_MODELS_WELLFIELD_FITTED_H
#define FC_MODELS_WELLFIELD_FITTED_H

#include "models/kriged_map.h"
#include "models/member.h"
#include "models/tfn/results.h"

typedef struct {
    fc_wells wells;   /* what is asked of them, without heads or stresses */
    fc_member member; /* not fitted; without a model if each well is alone */
    bool blind;       /* a forecast does not know the stresses after the last head */
} fc_wellfield_settings;

typedef struct {
    fc_tfn_fit
        fit; /* its base is NaN without a transfer model, and then it has only the noise about the level */
    double millimetres;
    double level;          /* the mean head in the fit window, or without any what the other wells say of it */
    double level_variance; /* in that case; otherwise 0 */
    double scale;          /* of its residuals for the member; 0 if it stays alone with its own noise */
} fc_wellfield_well;

typedef struct {
    const fc_wellfield_settings *settings;
    const fc_sites *stations;
    fc_wellfield_well *wells;
    fc_member member;

    /* Of the wells that had heads in the fit window. The map is NULL unless they have positions. */

    fc_local *mapped;
    fc_sites mapped_sites;
    fc_map_moments *map;

    /* Once it is advanced: each lone well's noise at that time, and its variance as a share of the stationary one. */
    fc_stamp state_time;
    double *state_mean, *state_share;
} fc_wellfield;

typedef struct {
    fc_pool *pool;
    const fc_wellfield *model;
    fc_data data;
    const fc_wells *wells;
    void *member;

    /* By sites, from the data's first time: all of a prediction but the member's part, given earlier times and given all. */
    fc_panel means[2], variances[2], residuals;

    /* Once a map is asked for: the mapped wells' levels, and their departures from those. */
    fc_kriged_map *map;
    fc_surface levels;
    fc_prediction departures;
} fc_wellfield_posterior;

static inline bool fc_wellfield_has_transfer(const fc_wellfield_well *well)
{
    return !isnan(well->fit.values[FC_TFN_BASE]);
}

/* ---- settings.c ---- */

extern const fc_key fc_wellfield_keys[];
fc_status fc_wellfield_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope,
                                 void **settings);
double fc_wellfield_memory(const void *settings, const fc_data *data, int ranks);

/* The member is never asked for a map. */
const fc_scope *fc_wellfield_inner_scope(fc_pool *pool, const fc_scope *scope);

/* ---- heads.c ---- */

/* Collective. This rank's wells, with their stresses and their heads in the data's times; `heads` gets those as a panel by sites.
 * With `forecasts`, the times after the last head are a forecast. */
fc_status fc_wellfield_read(fc_pool *pool, const fc_wellfield_settings *settings, const fc_data *data,
                            bool forecasts, fc_panel *heads, fc_wells **wells);

/* A well's transfer model, or else its level, at the data's times; and the variance that unknown stresses add. Not collective. */
void fc_wellfield_simulate(const fc_context *ctx, const fc_well_case *c, double level, const fc_data *data,
                           double *mean, double *variance);

/* Collective. The member's data, from residuals by sites that start at the data's first time. */
const fc_data *fc_wellfield_scaled(fc_pool *pool, const fc_wellfield *model, const fc_data *data,
                                   const fc_panel *residuals);

/* Collective. What turns the member's log-likelihood of those into that of all heads. */
double fc_wellfield_own_loglik(const fc_context *ctx, const fc_wellfield *model, const fc_data *data,
                               const fc_panel *residuals);

/* ---- alone.c: the noise of one of a panel's wells. Not collective. ---- */

/* By time, and times without a head too. */
typedef struct {
    double *means[2], *variances[2]; /* given earlier times, and given all */
} fc_lone_noise;

fc_lone_noise fc_lone_predict(fc_pool *pool, const fc_wellfield *model, const fc_data *data,
                              const fc_panel *residuals, fc_index site);
double fc_lone_loglik(const fc_context *ctx, const fc_wellfield *model, const fc_data *data,
                      const fc_panel *residuals, fc_index site);

/* ---- map.c ---- */

/* Not collective. Finds the wells to map from. */
void fc_wellfield_find_mapped(fc_pool *pool, fc_wellfield *model);

/* Collective. The panels are by sites, and hold the simulation and the residuals over the fit window. */
void fc_wellfield_fit_map(fc_pool *pool, fc_wellfield *model, const fc_panel *simulated,
                          const fc_panel *residuals);
fc_status fc_wellfield_map(fc_pool *pool, fc_wellfield_posterior *self, const fc_request *request,
                           fc_prediction *out);

/* ---- fit.c, predict.c, store.c, state.c ---- */

fc_status fc_wellfield_check(fc_pool *pool, const void *settings, const fc_data *data);
fc_status fc_wellfield_fit(fc_pool *pool, const void *settings, const fc_data *data,
                           const fc_fit_options *options, fc_fit_report *report, void **fitted);
fc_status fc_wellfield_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                                 double *loglik);
fc_status fc_wellfield_predict(fc_pool *pool, void *posterior, const fc_request *request, fc_prediction *out);
void fc_wellfield_save(const void *fitted, fc_output *out, fc_pool *pool);
fc_status fc_wellfield_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                            const fc_local *order, void **fitted);
fc_status fc_wellfield_save_posterior(void *posterior, fc_index times, fc_output *out, fc_pool *pool);
fc_status fc_wellfield_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_wellfield_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_wellfield_load_state(const fc_input *in, const fc_scope *scope, void *fitted);

#endif
