/* The stresses of a rank's wells, at the steps of the simulation. A rank holds only the stations that its wells take. */
#ifndef FC_MODELS_TFN_STRESSES_H
#define FC_MODELS_TFN_STRESSES_H

#include "models/tfn/well.h"

typedef struct {
    fc_sites stations;
    fc_local *chosen;     /* by own well: its station, or -1 */
    fc_record *records;   /* by station, until they are resampled */
    fc_resampled *series; /* by station; without values unless a well takes it */
} fc_tfn_stress;

typedef struct {
    const fc_tfn_settings *settings;
    const fc_ragged *wells;
    fc_steps steps;
    fc_index spanned; /* the steps that stresses or heads reach */
    fc_range leads;   /* the steps of the forecast */
    fc_tfn_stress inputs[FC_TFN_INPUTS], ensembles[FC_TFN_WEATHER], simulated;
    fc_index members; /* of those ensembles */
    fc_convolver *convolver;
} fc_tfn_stresses;

/* Collective (stress_files.c). Chooses the stations of the wells in `count` files, or without wells takes all, and reads their
 * records into `raw`. The columns of one table are read together. */
fc_status fc_tfn_files_read(fc_pool *pool, fc_pool *raw, const fc_params *params, int count,
                            const fc_tfn_file *files, const fc_ragged *wells, fc_tfn_stress *stresses);

/* Collective. */
fc_status fc_tfn_stresses_read(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                               const fc_ragged *wells, fc_index leads, fc_tfn_stresses *stresses);

/* The times that a regular record needs: from `first` to `last`, and as a forecast from then to `end`. */
typedef struct {
    fc_stamp first, last, end;
} fc_tfn_period;

/* Collective. The same for those times, whatever the wells' heads. Ensembles are read only for a forecast. */
fc_status fc_tfn_stresses_over(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                               const fc_ragged *wells, const fc_tfn_period *period, fc_tfn_stresses *stresses);

/* ---- For one well (supply.c); not collective ---- */

/* Why a well has no model. */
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
} fc_tfn_trouble;

typedef struct {
    fc_tfn_trouble trouble;
    int culprit;                          /* the input at fault; FC_TFN_INPUTS for the user's own model */
    fc_stamp spans[FC_TFN_INPUTS + 1][2]; /* the times that each of them covers */
} fc_tfn_supply;

/* Makes up own well k. */
fc_tfn_supply fc_tfn_supply_well(fc_pool *pool, const fc_tfn_stresses *stresses, fc_index k, fc_tfn_well *well);

/* The millimetres in a unit of rain or evaporation with that daily mean; NaN if it could be either. */
double fc_tfn_guess_unit(double mean);

/* Has the stresses of a well end where the forecast starts, whatever their files hold. Pumping and lasting changes are plans, and stay. */
void fc_tfn_forget_future(const fc_tfn_stresses *stresses, fc_tfn_well *well);

/* The simulation at rising times under each future: those of the ensembles, or else past years where the stresses end. Returns
 * their number, at least one, and gives `heads` a row for each. */
fc_index fc_tfn_futures(fc_pool *pool, const fc_tfn_stresses *stresses, const fc_tfn_well *well,
                        const fc_tfn_fit *fit, fc_index count, const double *times, double **heads);

#endif
