/* The run of a model that takes each well alone. A rank fits its wells one after another and writes each one's results at once, so it
 * never holds more than one well's. */
#ifndef FC_ANALYSIS_WELLS_WELLS_H
#define FC_ANALYSIS_WELLS_WELLS_H

#include "models/tfn/stresses.h"

typedef struct fc_stored_wells fc_stored_wells;

typedef struct {
    const fc_params *params;
    fc_tfn_settings settings;
    fc_ragged records;
    fc_tfn_stresses stresses;
    fc_stamp fit_window[2], score_window[2];
    fc_stored_wells *stored; /* with fit.load */

    fc_index simulated_steps, realizations;
    uint64_t seed;
    bool conditional;
    double level, quantile, threshold; /* as in fc_plan */
} fc_wells;

/* Collective. Reads and checks all input, and describes it. */
fc_status fc_wells_read(fc_pool *pool, const fc_params *params, fc_wells *wells);

/* Collective. Gives the seconds that the slowest rank spent fitting. Fails only if no well gets a model. */
fc_status fc_wells_run(fc_pool *pool, const fc_wells *wells, fc_output *out, double *fitting);

/* Collective. Says what would stop a run or spoil a well, without fitting. */
fc_status fc_wells_check(fc_pool *pool, const fc_wells *wells);

/* Collective. Estimates, in bytes, of a rank's memory and of the result. */
double fc_wells_memory(const fc_context *ctx, const fc_wells *wells, int ranks);
double fc_wells_result_size(const fc_wells *wells);

#endif
