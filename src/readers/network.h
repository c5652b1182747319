/* Reading the records that the section [data] describes. */
#ifndef FC_READERS_NETWORK_H
#define FC_READERS_NETWORK_H

#include "io/params.h"
#include "series/ragged.h"

/* The section [data]. */
extern const fc_key fc_network_keys[];

/* Collective. Reads the records onto one regular time axis. */
fc_status fc_network_read(fc_pool *pool, const fc_params *params, fc_network *network);

/* Not collective. Turns the numbers of data.missing into NaN. */
fc_status fc_blank_gap_codes(const fc_params *params, fc_index count, double *values);

/* Collective. Reads the records, keeping each site's own times. */
fc_status fc_ragged_read(fc_pool *pool, const fc_params *params, fc_ragged *ragged);

/* Not collective. Gives data.scale, and the stamps from data.from to data.to, for ragged records. Fails on the
 * keys that need a regular step. */
fc_status fc_ragged_options(const fc_params *params, double *scale, fc_stamp window[2]);

#endif
