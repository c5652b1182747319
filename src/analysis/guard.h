/* The last guard of a network's result. It sees each slab of predictions on its way to the file, and holds it
 * against the data's range, the baselines and output.level, by the rules of verdict.h. Functions are
 * collective. */
#ifndef FC_ANALYSIS_GUARD_H
#define FC_ANALYSIS_GUARD_H

#include "analysis/scores.h"
#include "analysis/verdict.h"

typedef struct fc_guard fc_guard;

/* Starts a guard whose findings go to `verdict`. The data's range includes that which a loaded result has
 * stored. An update of a result without one has no range, since it sees only the last values. */
fc_status fc_guard_create(fc_pool *pool, const fc_trained *trained, fc_verdict *verdict, fc_guard **guard);

/* Takes a slab of any group of predictions. Places outside the map's mask must be NaN. */
void fc_guard_watch(fc_guard *guard, fc_pool *pool, const fc_estimates *estimates);

/* After the last slab: judges them all, and writes the data's range to /guard. */
void fc_guard_judge_predictions(fc_guard *guard, fc_output *out);

/* Judges the finished tallies of the model and of inverse distance at left-out sites. The second is NULL
 * without positions. */
void fc_guard_judge_left_out(const fc_guard *guard, const fc_tally *model, const fc_tally *inverse_distance);

#endif
