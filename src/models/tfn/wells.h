/* A network of wells with its stresses, and the case of each: its data and its model. */
#ifndef FC_MODELS_TFN_WELLS_H
#define FC_MODELS_TFN_WELLS_H

#include "base/journal.h"
#include "models/tfn/stresses.h"

typedef struct fc_stored_wells fc_stored_wells;

typedef struct {
    const fc_params *params;
    fc_tfn_settings settings;
    fc_ragged records;
    fc_tfn_stresses stresses;
    fc_stamp fit_window[2], score_window[2];
    fc_stored_wells *stored; /* if the models come from a result */
    bool has_models;         /* they are not to be fitted, so a well needs no heads */
    fc_range shown;          /* the steps at which series are written */

    fc_index *carried; /* in an update, by own well: how many of its first heads are not new; otherwise NULL */
    double flag_limit; /* in an update: the standardised innovation beyond which a new head is flagged */

    fc_index simulated_steps, realizations;
    uint64_t seed;
    bool conditional;
    double level, quantile, threshold; /* as in fc_plan */
} fc_wells;

typedef struct {
    const fc_wells *wells;
    const fc_record *record; /* NULL while a writer declares */
    fc_index site;
    fc_tfn_well well;
    fc_tfn_supply supply;
    const double *times; /* of the record */
    fc_range covered;    /* its heads that the stresses span */
    fc_tfn_sample fitted;
    fc_tfn_fit fit;
    bool has_model;
} fc_well_case;

/* ---- case.c; not collective ---- */

/* Own well k, up to its fit. */
void fc_well_prepare(fc_pool *pool, const fc_wells *wells, fc_index k, fc_well_case *c);

/* Fits or loads its model, or else notes its trouble. A fit is a part of the journal's stage `wells`. Fails only on a damaged result. */
fc_status fc_well_find_model(fc_pool *pool, fc_stage_id wells, fc_well_case *c);

/* Gives it a model that was fitted to rain in a unit of so many mm, unless its stresses do not suit that. */
void fc_well_take_model(fc_well_case *c, const fc_tfn_fit *fit, double millimetres);

/* ---- store.c; not collective ---- */

/* The models in a result, or in a member's group. Well i of `sites` is entry order[i] of its `count`, or absent if that is -1. */
fc_status fc_stored_wells_open(const fc_input *in, const fc_tfn_settings *settings, const fc_sites *sites,
                               fc_index count, const fc_local *order, fc_stored_wells **opened);

/* Those in the result of tfn that a key names. */
fc_status fc_wells_open_stored(fc_pool *pool, const char *key, fc_wells *wells);

/* A well's model, and its unit of rain. The base is NaN if it has none. */
fc_status fc_stored_wells_fit(fc_pool *pool, const fc_stored_wells *stored, fc_index site, fc_tfn_fit *fit,
                              double *millimetres);

/* A well's entry of any variable along the sites; NaN if there is none. */
double fc_stored_wells_number(const fc_stored_wells *stored, const char *path, fc_index site);
const char *fc_stored_wells_path(const fc_stored_wells *stored);

#endif
