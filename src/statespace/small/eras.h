/* Private to statespace/small. Stations open and close, so most gaps of a long record last for years. An era is
 * a range of times, together with the sites that are open in it, which are those with any value there. The
 * observer for correlated errors inverts R once for each era's open sites. Only the gaps among those then cost
 * anything at each time. */
#ifndef FC_STATESPACE_SMALL_ERAS_H
#define FC_STATESPACE_SMALL_ERAS_H

#include "linalg/panel.h"

typedef struct {
    fc_range times;
    const bool *open; /* by site; NULL if the whole record is one era with all sites */
    fc_index open_count;
} fc_era;

/* Collective. Cuts a record into the eras that make a pass cheapest, and returns their number. Each rank must
 * hold all sites of its own times. Every rank receives the same `*eras`, in the order of time and in `pool`. */
fc_index fc_eras_of(fc_pool *pool, const fc_panel *record, fc_era **eras);

#endif
