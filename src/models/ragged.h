/* What passes between the pipeline and a model of ragged records, in which each site (a well) has its own
 * times. The operations are the group `ragged` of models/model.h. Nothing here is collective unless it says
 * so. */
#ifndef FC_MODELS_RAGGED_H
#define FC_MODELS_RAGGED_H

#include "base/names.h"
#include "io/params.h"
#include "series/ragged.h"
#include "transform/bounds.h"

/* The data of a run, and what is asked for. A window holds its first and last time, or ±FC_NEVER at an open
 * end. */
typedef struct {
    const fc_params *params; /* for the readers of files, and to blame a key */
    fc_ragged records;
    fc_stamp fit_window[2];
    const char *load_path; /* the result to take the models from; NULL to fit them */
    fc_index horizon;      /* the steps of the forecast */
    fc_stamp forecast_end; /* the time of the last of them */

    double level;     /* the probability of an interval */
    double quantile;  /* its half width, in standard deviations */
    double threshold; /* the value whose probability of exceedance is wanted, or NaN */
    fc_bounds bounds; /* those that data.lower and data.upper give as numbers */

    fc_index simulated_steps; /* of each random draw; negative for all that the input spans */
    fc_index realizations;
    uint64_t seed;
    bool conditional; /* the draws pass through the measured values */

    /* In an update, for each of this rank's sites: how many values at the start of its record are not new.
     * NULL in any other run. */
    fc_index *old_counts;
    fc_stamp old_end; /* in an update: the last time of the earlier result */
} fc_ragged_task;

/* In bytes. */
typedef struct {
    double memory; /* of the largest rank */
    double result;
} fc_ragged_sizes;

/* A series of predictions with their uncertainty. SD includes measurement error, and SIGNAL_SD does not. */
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
    double *figures[FC_BAND_FIGURES]; /* all NULL for a site without a model */
} fc_band;

/* What a model gives back of one site, to be scored. The bands have an entry for each value of its record. */
typedef struct {
    fc_band simulation; /* predictions that use none of the site's values */
    fc_band onestep;    /* predictions from the earlier values; NaN for the old values of an update */
    fc_range scorable;  /* the entries that may be scored; none without a model */
    double fit_seconds;
} fc_ragged_site;

/* ---- Writing one well after another (well_writer.c) ---- */

/* Large results go to the file at once, so a rank never holds more than one well's. Single numbers are gathered
 * in columns, which are written when the writer is closed.
 *
 * A new writer declares: all ranks together make every call that they will make for a well, with any values.
 * Then each rank sets `site` to each of its wells in turn, and makes the same calls with that well's values. */
typedef struct {
    fc_pool *pool;
    fc_output *out; /* NULL to gather numbers only */
    const fc_ragged *records;
    fc_index site;    /* among all wells; -1 while declaring */
    fc_status status; /* the first failure, which fc_well_writer_close returns */
    fc_names paths;   /* of the columns */
    struct fc_well_column *columns;
    bool replicated; /* every rank goes through all wells, in a context of its own, so nothing is collective */
} fc_well_writer;

fc_well_writer fc_well_writer_create(fc_pool *pool, fc_output *out, const fc_ragged *records);

static inline bool fc_well_writer_declares(const fc_well_writer *writer)
{
    return writer->site < 0;
}

/* Takes one number of the well. A column whose path does not start with a slash is gathered, but not
 * written. */
void fc_well_writer_number(fc_well_writer *writer, const char *path, const char *meaning, double value);

/* Writes the well's part of a variable whose last dimension is `site` or `obs`. NULL stands for NaN throughout.
 * With `in_data_units` the variable is labelled with the unit of the records. */
void fc_well_writer_put(fc_well_writer *writer, const char *path, const char *dimensions, const char *meaning,
                        bool in_data_units, const double *values);

/* The same for a small table of `count` values a well. Unlike fc_well_writer_put, it suits a replicated
 * writer. */
void fc_well_writer_table(fc_well_writer *writer, const char *path, const char *dimensions, const char *meaning,
                          fc_index count, const double *values);

/* Collective. Fails if any rank's writer has. Otherwise it gives every rank the whole columns, and writes
 * them. */
fc_status fc_well_writer_close(fc_well_writer *writer);

/* A declared column of a closed writer, with a number for each well. */
const double *fc_well_writer_column(const fc_well_writer *writer, const char *path);

/* Shows how many of this rank's wells are done, once the writer's well is. */
void fc_well_writer_progress(const fc_well_writer *writer);

/* Names the wells whose number is above zero, as "well a" or "7 wells (a, b, c, d, e, ...)"; NULL for none. */
const char *fc_name_wells(fc_pool *pool, const fc_sites *sites, const double *numbers);

#endif
