/* The records of a station network. */
#ifndef FC_SERIES_NETWORK_H
#define FC_SERIES_NETWORK_H

#include "series/calendar.h"
#include "series/sites.h"

/* Beyond this, squares and their sums leave the range of doubles. */
#define FC_LARGEST_VALUE 1e100

typedef struct {
    fc_calendar calendar;
    fc_sites sites;    /* in the order of the data file */
    fc_panel values;   /* by sites; NaN in the gaps */
    const char *units; /* or NULL */
    double gap_share;
} fc_network;

/* The section [data]. */
extern const fc_key fc_network_keys[];

/* Collective. Reads what [data] describes. */
fc_status fc_network_read(fc_pool *pool, const fc_params *params, fc_network *network);

/* Collective. Sets gap_share from the values. */
void fc_network_count_gaps(const fc_context *ctx, fc_network *network);

/* Not collective. Turns the numbers of data.missing into NaN. */
fc_status fc_blank_gap_codes(const fc_params *params, fc_index count, double *values);

/* Collective. Writes /time, /site, the positions and /values; with `covariates`, those too. */
fc_status fc_network_write(const fc_network *network, fc_output *out, fc_pool *pool, bool covariates);

/* Gives a variable along the network's sites its CF coordinates and units. */
void fc_network_label(const fc_network *network, fc_output *out, const char *path);

/* Collective. Says how large and how complete the network is. */
void fc_network_describe(const fc_context *ctx, const fc_network *network);

#endif
