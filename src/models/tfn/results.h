/* What is written and said of wells. */
#ifndef FC_MODELS_TFN_RESULTS_H
#define FC_MODELS_TFN_RESULTS_H

#include "base/names.h"
#include "models/tfn/checks.h"
#include "models/tfn/predict.h"
#include "models/tfn/wells.h"
#include <math.h>

/* ---- writer.c ---- */

/* Takes the results of one well after another. All ranks first go through the same calls for no well, which declares them. */
typedef struct {
    fc_pool *pool;
    fc_output *out; /* NULL to write nothing */
    const fc_ragged *records;
    fc_index site; /* -1 while declaring */
    fc_status status;
    fc_names paths; /* of the numbers */
    const char **meanings;
    double **columns;
    const char **dimensions;
    bool replicated; /* every rank goes through all wells, with a pool of its own, and nothing is collective */
} fc_well_writer;

/* One number a well. It is written only if its path starts with a slash. */
void fc_well_writer_number(fc_well_writer *writer, const char *path, const char *meaning, double value);

/* The well's part of a variable whose last dimension is site or obs; NULL for NaN. `heads` gives it their unit. */
void fc_well_writer_put(fc_well_writer *writer, const char *path, const char *dimensions, const char *meaning,
                        bool heads, const double *values);

/* The same for a few values a well, `count` in all, which a replicated writer takes too. */
void fc_well_writer_table(fc_well_writer *writer, const char *path, const char *dimensions, const char *meaning,
                          fc_index count, const double *values);

/* Collective. Gives all ranks all numbers, and writes them. */
fc_status fc_well_writer_close(fc_well_writer *writer);
const double *fc_well_writer_column(const fc_well_writer *writer, const char *path);

/* ---- series.c ---- */

enum {
    FC_BAND_MEAN,
    FC_BAND_SD,
    FC_BAND_SIGNAL_SD,
    FC_BAND_LOWER,
    FC_BAND_UPPER,
    FC_BAND_EXCEEDANCE,
    FC_BAND_FIGURES
};

typedef struct {
    double *figures[FC_BAND_FIGURES]; /* NULL without a model */
} fc_band;

/* The trace stands at `first` among `count` entries. */
fc_band fc_band_of(fc_pool *pool, const fc_wells *wells, const fc_tfn_trace *trace, double error_variance,
                   fc_index first, fc_index count);
void fc_band_write(fc_pool *pool, const fc_wells *wells, const char *group, const char *dimensions, bool heads,
                   const fc_band *band, fc_well_writer *writer);

/* Predictions at the steps, contributions, responses and draws. Only those that are given the heads need a `record`. */
void fc_wells_declare_axes(fc_pool *pool, const fc_wells *wells, fc_output *out);
void fc_well_write_series(fc_pool *pool, const fc_well_case *c, const fc_tfn_predictor *record,
                          fc_well_writer *writer);

/* ---- store.c: /parameters ---- */

void fc_well_write_model(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer);

/* ---- diagnostics.c: /diagnostics and /fit ---- */

void fc_well_write_checks(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer);
void fc_wells_write_totals(const fc_wells *wells, const fc_well_writer *writer);

/* ---- remarks.c: what is wrong with the wells' input ---- */

void fc_well_note_input(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer);

/* From a closed writer of such notes: warnings about the stresses, and about wells without a model. Fails if none has one. */
void fc_wells_remark(const fc_wells *wells, const fc_well_writer *writer);
fc_status fc_wells_report_troubles(const fc_wells *wells, const fc_well_writer *writer);

/* Collective. Both, without fitting. */
fc_status fc_wells_check(fc_pool *pool, const fc_wells *wells);

const char *fc_well_trouble_text(fc_pool *pool, const fc_wells *wells, fc_tfn_trouble trouble, int input);

/* "well a", or "7 wells (a, b, c, d, e, ...)", for those whose number is above zero; NULL if there are none. */
const char *fc_wells_with(fc_pool *pool, const fc_sites *sites, const double *numbers, double *largest);

#endif
