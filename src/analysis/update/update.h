/* Going on from a result. Its /state stands a few times before its end, and these, the window, are taken in again with the new
 * readings, which may so complete or correct them. Every function is collective unless it says otherwise. */
#ifndef FC_ANALYSIS_UPDATE_UPDATE_H
#define FC_ANALYSIS_UPDATE_UPDATE_H

#include "analysis/estimates.h"

/* The section [update]. */
extern const fc_key fc_update_keys[];

/* ---- One-step predictions on the transformed scale (ahead.c) ---- */

typedef struct {
    fc_range times;
    fc_panel mean, sd; /* by times, counted from the first of those; the latter is of a measurement */
} fc_ahead;

/* Not collective. */
fc_ahead fc_ahead_create(fc_pool *pool, fc_range times, fc_index sites);

/* A handler of slabs at the stations from the record's first time on; `self` is an fc_ahead. */
fc_status fc_ahead_take(void *self, fc_pool *pool, const fc_estimates *estimates);

/* The standardised errors at a record of transformed values, laid out as the predictions. */
fc_panel fc_ahead_residuals(fc_pool *pool, const fc_ahead *ahead, const fc_panel *record);

/* ---- /state (window.c) ---- */

/* Besides the model's own, it has the stations, the window's calendar, and the residuals of so many times before the window. */
enum { FC_REMEMBERED_TIMES = 250 };

/* Not collective. Those of the latter that the record has. */
fc_range fc_remembered_times(const fc_trained *trained);

fc_status fc_write_state(const fc_predictor *predictor, const fc_ahead *remembered, fc_output *out);

/* Not collective. The network of the window; and this rank's rectangle of the residuals, NaN before the record. */
fc_status fc_read_window(const fc_input *earlier, fc_network *window);
fc_status fc_read_residuals(const fc_input *earlier, const fc_panel *residuals);

/* ---- New readings (readings.c) ---- */

typedef struct {
    const fc_input *earlier;
    fc_panel fresh; /* the network's values that are new, late or corrected, by sites; NaN elsewhere */
} fc_update;

/* Joins what [data] describes to the window of the earlier result, and says what came of it. */
fc_status fc_update_read(fc_pool *pool, const fc_params *params, const fc_input *earlier, fc_network *network,
                         fc_update *update);

/* ---- Flags (flags.c) ---- */

/* By times, with NaN but at the fresh readings. The first two are in the data's units. */
enum { FC_FLAG_MEASURED, FC_FLAG_EXPECTED, FC_FLAG_SCORE, FC_FLAG_RAISED, FC_FLAG_TABLES };
typedef struct {
    fc_panel tables[FC_FLAG_TABLES];
} fc_flags;

/* With update.flagged = gap, this also takes the flagged readings out of the trained model's values and network. */
fc_status fc_flags_create(fc_pool *pool, const fc_trained *trained, const fc_update *update, fc_flags *flags);

/* Writes /flags, and lists the flagged readings. */
fc_status fc_write_flags(const fc_context *ctx, const fc_trained *trained, const fc_flags *flags,
                         fc_output *out);

#endif
