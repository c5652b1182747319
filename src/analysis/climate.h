/* What is normal at each site and time of year: its mean of that calendar month, or of that step of a season, where it has
 * ten values or two years of it; otherwise its mean, or else the network's. */
#ifndef FC_ANALYSIS_CLIMATE_H
#define FC_ANALYSIS_CLIMATE_H

#include "series/network.h"

typedef struct {
    const fc_calendar *calendar;
    fc_index sites;
    double *mean; /* parts of the year × sites, replicated */
} fc_climate;

/* Collective. From the given times. */
fc_climate fc_climate_create(fc_pool *pool, const fc_network *network, fc_range times);

/* By site. */
const double *fc_climate_at(const fc_climate *climate, fc_index t);

#endif
