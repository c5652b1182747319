/* Private to analysis/wells. */
#ifndef FC_ANALYSIS_WELLS_PRIVATE_H
#define FC_ANALYSIS_WELLS_PRIVATE_H

#include "analysis/scores.h"
#include "analysis/wells/wells.h"

enum { FC_SCORE_SIMULATION, FC_SCORE_ONESTEP, FC_SCORE_PERSISTENCE, FC_SCORE_KINDS };

/* read.c: what the keys ask for; and once the heads are there, their stresses. Both are collective. */
fc_status fc_wells_read_request(fc_pool *pool, const fc_params *params, fc_wells *wells);
fc_status fc_wells_read_stresses(fc_pool *pool, fc_wells *wells);

/* record.c: predictions, scores and flags at the times of the heads. Returns those beside their simulation. */
fc_tfn_predictor fc_well_write_record(fc_pool *pool, const fc_well_case *c, const fc_tally *tallies,
                                      fc_well_writer *writer);

/* summary.c: what is said at the end. */
void fc_wells_summarise(const fc_wells *wells, const fc_well_writer *writer, const fc_tally *tallies);

#endif
