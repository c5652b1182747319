/* Checks of distribution: the skewness test, and whether simulated series look like the record (Ahn 1994,
 * sections 5.2 and 5.5). Functions are collective unless they say otherwise. */
#ifndef FC_ANALYSIS_SYNTHETIC_H
#define FC_ANALYSIS_SYNTHETIC_H

#include "analysis/train.h"

/* Writes each site's skewness in the fit window, before and after the transform, and says how many sites pass
 * as normal. A site of N values passes if |skewness| <= 1.645 sqrt(6 / N). */
void fc_write_skewness(const fc_trained *trained, fc_output *out, fc_pool *pool);

/* Statistics of one or more series of the whole network, on the transformed scale, as sums over those
 * series. */
typedef struct {
    const fc_sites *sites;
    fc_index series;
    double moments[4]; /* mean, sd, skewness and excess kurtosis, each averaged over the sites */
    double *correlation,
        *pairs;       /* lags × distance classes: summed over pairs of sites, and the number of pairs */
    double *distance; /* by class, summed over the pairs at lag 0 */
} fc_series_statistics;

/* Not collective. Returns the statistics of no series. */
fc_series_statistics fc_series_statistics_create(fc_pool *pool, const fc_sites *sites);

/* Adds the rows `times` of one series, which has a column for each site. */
void fc_series_statistics_add(const fc_context *ctx, fc_series_statistics *statistics, const fc_panel *values,
                              fc_range times);

/* Writes both sets of statistics to /simulate/check, and says the moments. */
void fc_series_statistics_compare(const fc_series_statistics *record, const fc_series_statistics *simulated,
                                  fc_output *out, fc_pool *pool);

#endif
