/* Stations open and close, so most gaps of a long record last for years. An era is a stretch of times with the sites that it sees
 * at all. Under correlated errors it has an inverse of its own, and only the gaps within it then cost anything at each time. */
#ifndef FC_STATESPACE_SMALL_ERAS_H
#define FC_STATESPACE_SMALL_ERAS_H

#include "linalg/panel.h"

typedef struct {
    fc_range times;
    const bool *open; /* by site; NULL in a record that is one era of all sites */
    fc_index open_count;
} fc_era;

/* Collective. Cuts a panel by times into the eras that make a pass cheapest, and returns their number. */
fc_index fc_eras_of(fc_pool *pool, const fc_panel *record, fc_era **eras);

#endif
