/* The climatology of a network: the mean of each site in each part of the year. A part is a calendar month, or
 * one step of a season whose steps are four days or longer. A site that has too few values in a part gets its
 * overall mean there, and a site without any values gets the mean of the network. */
#ifndef FC_ANALYSIS_CLIMATE_H
#define FC_ANALYSIS_CLIMATE_H

#include "series/network.h"

typedef struct {
    const fc_calendar *calendar;
    fc_index sites;
    double *mean;  /* parts of the year × sites, replicated */
    double *count; /* likewise: how many of the site's own values a mean has */
} fc_climate;

/* Collective. Averages the rows `times` of the network, whose calendar must outlive the result. */
fc_climate fc_climate_create(fc_pool *pool, const fc_network *network, fc_range times);

/* Not collective. The means of all sites in the part of the year that holds row t. */
const double *fc_climate_at(const fc_climate *climate, fc_index t);

/* Not collective. Their counts. */
const double *fc_climate_counts_at(const fc_climate *climate, fc_index t);

#endif
