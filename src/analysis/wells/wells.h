/* The run of a model that takes each well alone. A rank fits its wells one after another and writes each one's results at once, so it
 * never holds more than one well's. */
#ifndef FC_ANALYSIS_WELLS_WELLS_H
#define FC_ANALYSIS_WELLS_WELLS_H

#include "models/tfn/results.h"

/* Collective. Reads and checks all input, and describes it. */
fc_status fc_wells_read(fc_pool *pool, const fc_params *params, fc_wells *wells);

/* Collective. The same for an update of an `earlier` result, which fit.load names too; data.file has the new heads. Of the stored
 * heads it keeps those that the noise still remembers. */
fc_status fc_wells_update_read(fc_pool *pool, const fc_params *params, const fc_input *earlier,
                               fc_wells *wells);

/* Collective. Gives the seconds that the slowest rank spent fitting. Fails only if no well gets a model. */
fc_status fc_wells_run(fc_pool *pool, const fc_wells *wells, fc_output *out, double *fitting);

/* Collective. Estimates, in bytes, of a rank's memory and of the result. */
double fc_wells_memory(const fc_context *ctx, const fc_wells *wells, int ranks);
double fc_wells_result_size(const fc_wells *wells);

#endif
