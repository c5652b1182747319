#include "analysis/axes.h"

const char *fc_write_times(fc_pool *pool, const fc_trained *trained, const char *group, fc_index count,
                           const fc_index *times, fc_output *out)
{
    assert(count > 0);
    const char *lead = NULL;
    if (times[0] >= trained->network->calendar.count) {
        lead = "lead";
        fc_output_counter(out, fc_format(pool, "%s/lead", group), count, 1);
    }
    fc_calendar_write(&trained->network->calendar, out, pool, fc_format(pool, "%s/time", group), lead,
                      fc_range_all(count), times);
    fc_output_real(out, group, "level", trained->plan->level);
    if (!isnan(trained->plan->threshold))
        fc_output_real(out, group, "threshold", trained->plan->threshold);
    return lead ? lead : "time";
}

const char *fc_write_places(fc_pool *pool, const fc_trained *trained, const char *group, bool on_map,
                            fc_output *out)
{
    const fc_map_plan *map = &trained->plan->map;
    if (!on_map) {
        fc_sites_write(&trained->network->sites, out, pool, group, "site", false);
        return "site";
    }
    if (map->raster) {
        fc_raster_write(map->raster, out, pool, group);
        return "y,x";
    }
    fc_sites_write(map->places, out, pool, group, "target", false);
    return "target";
}

void fc_mask_map(const fc_map_plan *map, fc_index first, const fc_panel *panel)
{
    if (!map->inside)
        return;
    assert(first + panel->sites <= map->places->count);
    for (fc_index at = 0; at < fc_panel_size(panel); at++)
        if (!map->inside[first + panel->columns.first + at % panel->columns.count])
            panel->values[at] = NAN;
}
