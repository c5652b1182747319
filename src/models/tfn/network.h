/* All wells of a run with their stresses, and the *case* of each: its data and its model. Nothing here is
 * collective. */
#ifndef FC_MODELS_TFN_NETWORK_H
#define FC_MODELS_TFN_NETWORK_H

#include "models/tfn/stresses.h"

/* The models in an open result. */
typedef struct fc_stored_wells fc_stored_wells;

typedef struct {
    const fc_ragged_task *task;
    fc_tfn_settings settings;
    fc_tfn_stresses stresses;
    fc_stored_wells *stored;  /* NULL unless the models come from a result */
    bool has_models;          /* they are not to be fitted, so a well needs no heads */
    fc_range shown;           /* the steps at which series are written */
    fc_index simulated_steps; /* of each random draw */
} fc_tfn_network;

/* While a writer declares, a case has nothing but its `network`. */
typedef struct {
    const fc_tfn_network *network;
    const fc_record *record;
    fc_index site; /* among all wells */
    fc_tfn_well well;
    fc_tfn_input_report report; /* its failure also tells why a well with usable inputs has no model */
    const double *times;        /* of the record, in days; NULL if the inputs are not usable */
    fc_range covered;           /* the entries of the record that all inputs span */
    fc_tfn_sample fitted;       /* those of them in the fit window, after thinning */
    fc_tfn_fit fit;
    bool has_model;
} fc_well_case;

/* ---- case.c ---- */

/* Makes the case of own well k, without a model. It notes a failure if the inputs or heads will not do for a
 * fit. */
void fc_well_prepare(fc_pool *pool, const fc_tfn_network *network, fc_index k, fc_well_case *c);

/* Fits or loads the model of a prepared case, or else notes why it has none. A fit is kept in the checkpoint as
 * a part of `stage`, and is taken from there after a restart. Fails only on a damaged result. */
fc_status fc_well_find_model(fc_pool *pool, fc_stage_id stage, fc_well_case *c);

/* Gives a prepared case a model that was fitted to rain in a unit of so many mm. It notes a failure instead if
 * the model is absent, which a NaN base shows, or does not suit the unit of the well's rain. */
void fc_well_take_model(fc_well_case *c, const fc_tfn_fit *fit, double millimetres);

/* ---- store.c ---- */

/* Opens the models in a result, or in a member's group, which has `count` wells. Well i of `sites` is its entry
 * order[i], or absent if that is -1. Fails if they were fitted with other stresses or another step. The
 * arguments other than `in` must outlive `opened`, which lies in the input's pool. */
fc_status fc_stored_wells_open(const fc_input *in, const fc_tfn_settings *settings, const fc_sites *sites,
                               fc_index count, const fc_local *order, fc_stored_wells **opened);

/* The same for the result of tfn at task->load_path, whose wells are matched to the task's by name. `key` is
 * blamed if the file is of another model. */
fc_status fc_tfn_open_stored(fc_pool *pool, const fc_tfn_settings *settings, const fc_ragged_task *task,
                             const char *key, fc_stored_wells **opened);

/* Reads a well's model, and the mm in the unit of its rain. The base is NaN if the well has no model. */
fc_status fc_stored_wells_fit(fc_pool *pool, const fc_stored_wells *stored, fc_index site, fc_tfn_fit *fit,
                              double *millimetres);

/* A well's entry in a variable along the sites; NaN if the well or the variable is absent. */
double fc_stored_wells_number(const fc_stored_wells *stored, const char *path, fc_index site);

/* ---- tails.c ---- */

/* The operation `read_tails` of models/model.h. */
fc_status fc_tfn_read_tails(fc_pool *pool, const void *settings, const fc_input *earlier, const double *counts,
                            fc_ragged_task *task);

#endif
