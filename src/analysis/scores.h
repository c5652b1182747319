/* Scores of predictions against measurements, in the data's own units, and checks of the one-step residuals.
 * Functions are not collective unless they say so. */
#ifndef FC_ANALYSIS_SCORES_H
#define FC_ANALYSIS_SCORES_H

#include "analysis/estimates.h"

/* The sums from which scores follow. Each rank adds its own cells, and fc_tally_finish then sums over the
 * ranks. */
typedef struct {
    fc_index sites;
    bool has_intervals;

    /* By site: the number of errors e, Σ e, Σ |e|, Σ e², and the number of measurements inside their intervals.
     * The five are parts of one array, in this order. */
    double *count, *error, *absolute, *squared, *covered;

    /* After fc_tally_track_times, 4 × times: the number of errors, Σ -e / sd, Σ (e / sd)² and Σ e². */
    fc_index times;
    double *crv;
} fc_tally;

/* Returns a tally of zeros. Without `has_intervals` it reports no coverage. */
fc_tally fc_tally_create(fc_pool *pool, fc_index sites, bool has_intervals);

/* Has fc_tally_add also keep sums for each of the record's `times` rows, for fc_tally_write_crv. */
void fc_tally_track_times(fc_pool *pool, fc_tally *tally, fc_index times);

/* Adds one error, which is prediction minus measurement. */
void fc_tally_add_error(const fc_tally *tally, fc_index site, double error);

/* Adds the cells of a slab that lie in `times` and have a measurement. `measured` comes from
 * fc_estimates_match. Place j of the request is site `sites[j]`, or site j if `sites` is NULL. */
void fc_tally_add(const fc_tally *tally, const fc_estimates *estimates, const fc_panel *measured,
                  fc_range times, const fc_local *sites);

/* Collective. Sums over the ranks. Call it once, after the last error and before writing. */
void fc_tally_finish(const fc_context *ctx, const fc_tally *tally);

/* Collective. Makes finished tallies, over the plan's score times, of two forecasts that need no model.
 * Climatology is that of the fit window. Persistence is the site's latest earlier value in the season, or
 * climatology if it has none. */
void fc_tally_baselines(fc_pool *pool, const fc_plan *plan, const fc_network *network, fc_tally *persistence,
                        fc_tally *climatology);

/* Collective. Makes a finished tally, over `times`, of a map that needs no model. Each site gets the mean of
 * its nearest stations that lie in another fold and have a value, weighted by 1 / distance². Without any it
 * gets the mean of the whole record. All sites must have positions. */
fc_tally fc_tally_inverse_distance(fc_pool *pool, const fc_network *network, fc_range times,
                                   const fc_index *fold_of);

/* Writes the scores, overall and by site, to /scores/`name`. Returns the main figures as a line of text. */
const char *fc_tally_write(const fc_tally *tally, const char *name, fc_output *out, fc_pool *pool);

/* Does the same, overall and by time, for the cross-validation statistics of Huang & Cressie (1996, section 4):
 * CRV1 = mean(-e / sd), CRV2 = sqrt(mean((e / sd)²)) and CRV3 = sqrt(mean(e²)). The tally must track times. */
const char *fc_tally_write_crv(const fc_tally *tally, const char *name, fc_output *out, fc_pool *pool);

/* Sums of the standardised one-step residuals u = (z - mean) / sd, on the transformed scale. */
typedef struct {
    fc_index sites;

    /* By site: the number of residuals, Σ u, Σ u², the number of successive pairs, and Σ u(t) u(t-1). The five
     * are parts of one array, in this order. */
    double *count, *sum, *squares, *pairs, *products;
} fc_residuals;

/* Returns sums of zero. */
fc_residuals fc_residuals_create(fc_pool *pool, fc_index sites);

/* Collective. Adds a slab of one-step predictions at the stations. `transformed` is the whole transformed
 * record. */
void fc_residuals_add(fc_pool *pool, const fc_residuals *residuals, const fc_estimates *estimates,
                      const fc_panel *transformed);

/* Collective. Sums over the ranks, and writes the mean, sd and lag-one autocorrelation to /diagnostics. */
void fc_residuals_write(const fc_residuals *residuals, fc_output *out, fc_pool *pool);

#endif
