/* The stresses of a rank's wells, at the steps of the simulation. A rank holds only the stations that its wells
 * take. "Own well k" is the k-th of this rank's wells. */
#ifndef FC_MODELS_TFN_STRESSES_H
#define FC_MODELS_TFN_STRESSES_H

#include "models/tfn/well.h"

/* The stations of one input. In an ensemble they are its members. */
typedef struct {
    fc_sites stations;
    fc_local *chosen;     /* by own well or member: its station, or -1. NULL if the input is not used */
    fc_record *records;   /* by station; NULL once they are resampled, which the own model never is */
    fc_resampled *series; /* by station; without values unless a well takes it */
} fc_tfn_stress;

typedef struct {
    const fc_tfn_settings *settings;
    const fc_ragged *wells;
    fc_steps steps;   /* they cover the stresses, the heads and the forecast */
    fc_index spanned; /* how many of them the stresses or heads reach */
    fc_range leads;   /* those of the forecast */
    fc_tfn_stress inputs[FC_TFN_INPUTS], ensembles[FC_TFN_WEATHER];
    fc_index members; /* of the ensembles; 0 without any */
    fc_convolver *convolver;
} fc_tfn_stresses;

/* ---- Reading (stresses.c, stress_files.c); collective ---- */

/* The times of a regular record: its heads run from `first` to `last`, and its forecast from there to `end`. */
typedef struct {
    fc_stamp first, last, end;
} fc_tfn_period;

/* Reads the inputs of the task's wells and resamples them. If `period` is NULL, the steps cover the wells'
 * heads and the task's horizon. Otherwise they cover the period, and ensembles are read only if that has a
 * forecast. The result points to the settings and the task's records. */
fc_status fc_tfn_stresses_read(fc_pool *pool, const fc_tfn_settings *settings, const fc_ragged_task *task,
                               const fc_tfn_period *period, fc_tfn_stresses *stresses);

/* Reads `count` files into as many `stresses`, and skips any file without a text. It chooses a station for each
 * own well and reads those, or all stations if `wells` is NULL. The records lie in `raw`, and the rest in
 * `pool`. */
fc_status fc_tfn_files_read(fc_pool *pool, fc_pool *raw, const fc_params *params,
                            const fc_tfn_settings *settings, int count, const fc_tfn_file *files,
                            const fc_ragged *wells, fc_tfn_stress *stresses);

/* ---- One well's inputs (well_inputs.c); not collective ---- */

/* Why a well has no model. These numbers are stored in /diagnostics/problem; fc_tfn_failure_text explains
 * each. */
typedef enum {
    FC_TFN_FINE,
    FC_TFN_NO_STATION,
    FC_TFN_NO_LATITUDE,
    FC_TFN_NO_UNIT,
    FC_TFN_NEGATIVE,
    FC_TFN_FEW_HEADS,
    FC_TFN_CONSTANT,
    FC_TFN_OVERFLOW,
    FC_TFN_NOT_STORED,
    FC_TFN_OTHER_UNIT
} fc_tfn_failure;

typedef struct {
    fc_tfn_failure failure;
    int faulty_input;                 /* for a failure that one input causes */
    fc_stamp spans[FC_TFN_INPUTS][2]; /* the first and last time at which each input lets heads be simulated */
} fc_tfn_input_report;

/* Gives `well` the inputs of own well k, in the units that the model needs. It is usable only if the report
 * says FC_TFN_FINE. It points into `stresses`, and converted series lie in `pool`. */
fc_tfn_input_report fc_tfn_well_create(fc_pool *pool, const fc_tfn_stresses *stresses, fc_index k,
                                       fc_tfn_well *well);

/* The millimetres in a unit of rain or evaporation with that daily mean: 1, 1000, or NaN if the mean does not
 * tell. */
double fc_tfn_guess_unit(double mean);

/* Sets those steps of `values` to the evaporation that follows from the well's temperature, in the unit of the
 * rain. */
void fc_tfn_derive_evaporation(const fc_tfn_well *well, fc_range steps, double *values);

/* ---- Forecasts under unknown stresses (ensemble.c); not collective ---- */

/* Marks a well's stresses as unknown from the first step of the forecast on, whatever their files hold. Pumping
 * and step changes are planned, so they stay known. */
void fc_tfn_hide_future(const fc_tfn_stresses *stresses, fc_tfn_well *well);

/* Simulates the well at rising times under each possible future: the members of the ensembles, or else earlier
 * years where the stresses end. Returns the number of futures, at least 1. `heads` gets futures × count values
 * in `pool`. */
fc_index fc_tfn_simulate_ensemble(fc_pool *pool, const fc_tfn_stresses *stresses, const fc_tfn_well *well,
                                  const fc_tfn_fit *fit, fc_index count, const double *times, double **heads);

#endif
