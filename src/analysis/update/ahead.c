#include "analysis/update/update.h"
#include "linalg/dense.h"

fc_ahead fc_ahead_create(fc_pool *pool, fc_range times, fc_index sites)
{
    return (fc_ahead){times, fc_panel_by_times(pool, times.count, sites),
                      fc_panel_by_times(pool, times.count, sites)};
}

fc_status fc_ahead_take(void *self, fc_pool *pool, const fc_estimates *estimates)
{
    const fc_ahead *ahead = self;
    const fc_prediction *p = &estimates->prediction;
    const fc_range places = estimates->request.places;
    const fc_index n = ahead->mean.sites;
    fc_panel slab = fc_panel_by_times(pool, ahead->times.count, places.count);
    fc_panel_fetch(pool->ctx, &p->mean, ahead->times.first, 0, &slab);
    fc_copy_block(slab.rows.count, places.count, slab.values, places.count, ahead->mean.values + places.first,
                  n);
    fc_panel_fetch(pool->ctx, &p->signal_variance, ahead->times.first, 0, &slab);
    for (fc_index at = 0; at < fc_panel_size(&slab); at++)
        slab.values[at] = sqrt(slab.values[at] + p->noise_variance[at % places.count]);
    fc_copy_block(slab.rows.count, places.count, slab.values, places.count, ahead->sd.values + places.first, n);
    return FC_OK;
}

fc_panel fc_ahead_residuals(fc_pool *pool, const fc_ahead *ahead, const fc_panel *record)
{
    fc_panel u = fc_panel_like(pool, &ahead->mean);
    fc_panel_fetch(pool->ctx, record, ahead->times.first, 0, &u);
    for (fc_index at = 0; at < fc_panel_size(&u); at++)
        u.values[at] =
            ahead->sd.values[at] > 0 ? (u.values[at] - ahead->mean.values[at]) / ahead->sd.values[at] : NAN;
    return u;
}
