/* Scores of predictions against measurements, in the data's own units, and checks of one-step residuals. */
#ifndef FC_ANALYSIS_SCORES_H
#define FC_ANALYSIS_SCORES_H

#include "analysis/estimates.h"

/* Sums by site. Each rank adds its own cells; fc_tally_finish, which is collective, sums over the ranks. */
typedef struct {
    fc_index sites;
    bool has_intervals;
    double *count, *error, *absolute, *squared, *covered; /* one array, in this order */
    fc_index times;
    double *crv; /* by time, if there are any: the count, and the sums of CRV1, CRV2² and CRV3² */
} fc_tally;

fc_tally fc_tally_create(fc_pool *pool, fc_index sites, bool has_intervals);
void fc_tally_track_times(fc_pool *pool, fc_tally *tally, fc_index times);
void fc_tally_finish(const fc_context *ctx, const fc_tally *tally);

/* The error is prediction minus measurement. */
void fc_tally_add_error(const fc_tally *tally, fc_index site, double error);

/* Adds a slab's cells that lie in `times`, where `measured` matches it. Place j of the request is site `sites[j]`,
 * or site j if that is NULL. */
void fc_tally_add(const fc_tally *tally, const fc_estimates *estimates, const fc_panel *measured,
                  fc_range times, const fc_local *sites);

/* Collective. Scores on the plan's times, finished, for two forecasts that need no model. Climatology is that of
 * the fit window. Persistence is the site's latest earlier value, and climatology before the first of a season. */
void fc_tally_baselines(fc_pool *pool, const fc_plan *plan, const fc_network *network, fc_tally *persistence,
                        fc_tally *climatology);

/* Writes /scores/`name`, and gives the headline figures as text. */
const char *fc_tally_write(const fc_tally *tally, const char *name, fc_output *out, fc_pool *pool);

/* The same for the statistics of Huang & Cressie (1996, section 4), of a tally that tracks times. */
const char *fc_tally_write_crv(const fc_tally *tally, const char *name, fc_output *out, fc_pool *pool);

/* Sums by site of the standardised one-step residuals u on the transformed scale. */
typedef struct {
    fc_index sites;
    double *count, *sum, *squares, *pairs, *products; /* one array; the last two are of u(t) u(t-1) */
} fc_residuals;

fc_residuals fc_residuals_create(fc_pool *pool, fc_index sites);

/* Both collective. */
void fc_residuals_add(fc_pool *pool, const fc_residuals *residuals, const fc_estimates *estimates,
                      const fc_panel *transformed);
void fc_residuals_write(const fc_residuals *residuals, fc_output *out, fc_pool *pool);

#endif
