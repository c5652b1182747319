/* Private to analysis/wells. */
#ifndef FC_ANALYSIS_WELLS_PRIVATE_H
#define FC_ANALYSIS_WELLS_PRIVATE_H

#include "analysis/scores.h"
#include "analysis/wells/wells.h"
#include "base/names.h"
#include "models/tfn/checks.h"

/* ---- ledger.c ---- */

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
} fc_ledger;

/* One number a well. It is written only if its path starts with a slash. */
void fc_ledger_number(fc_ledger *ledger, const char *path, const char *meaning, double value);

/* The well's part of a variable whose last dimension is site or obs; NULL for NaN. `heads` gives it their unit. */
void fc_ledger_put(fc_ledger *ledger, const char *path, const char *dimensions, const char *meaning, bool heads,
                   const double *values);

/* Collective. Gives all ranks all numbers, and writes them. */
fc_status fc_ledger_close(fc_ledger *ledger);
const double *fc_ledger_column(const fc_ledger *ledger, const char *path);

/* ---- One well ---- */

typedef struct {
    const fc_wells *wells;
    const fc_record *record; /* NULL while declaring */
    fc_tfn_well well;
    fc_tfn_supply supply;
    const double *times; /* of the record */
    fc_range covered;    /* its heads that the stresses span */
    fc_tfn_sample fitted;
    fc_tfn_fit fit;
    bool has_model;
} fc_well_case;

enum { FC_SCORE_SIMULATION, FC_SCORE_ONESTEP, FC_SCORE_PERSISTENCE, FC_SCORE_KINDS };

/* series.c: predictions, contributions, responses and draws; and the scores. */
void fc_wells_declare_axes(fc_pool *pool, const fc_wells *wells, fc_output *out);
void fc_well_write_series(fc_pool *pool, const fc_well_case *c, const fc_tally *tallies, fc_ledger *ledger);

/* store.c: /parameters, and back. */
void fc_well_write_model(fc_pool *pool, const fc_well_case *c, fc_ledger *ledger);
fc_status fc_wells_open_stored(fc_pool *pool, const char *path, fc_wells *wells);
fc_status fc_well_load(fc_pool *pool, fc_index site, fc_well_case *c);

/* diagnostics.c: /diagnostics and /fit. */
void fc_well_write_checks(fc_pool *pool, const fc_well_case *c, fc_ledger *ledger);
void fc_wells_write_totals(const fc_wells *wells, const fc_ledger *ledger);

/* summary.c: what is wrong with a well's input, and what is said at the end. The second fails if no well can have a model. */
void fc_well_note_input(fc_pool *pool, const fc_well_case *c, fc_ledger *ledger);
fc_status fc_wells_report_input(const fc_wells *wells, const fc_ledger *ledger);
void fc_wells_summarise(const fc_wells *wells, const fc_ledger *ledger, const fc_tally *tallies);

#endif
