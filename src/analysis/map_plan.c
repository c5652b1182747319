/* The part of a plan that [map] asks for: places, times, mask, basins and the mean map. */
#include "analysis/plan.h"
#include "base/files.h"
#include "linalg/dense.h"
#include "readers/network.h"
#include "readers/sites.h"
#include "readers/times.h"

static fc_status plan_places(fc_pool *pool, const fc_sites *stations, fc_plan *plan)
{
    const fc_params *params = plan->params;
    const char *path = plan->asked.map.sites;
    fc_map_plan *map = &plan->map;
    if (path && plan->asked.map.grid)
        return FC_REJECT(params, "map.grid", "map.sites is set too; give one of them");
    FC_TRY(fc_sites_need_positions(pool->ctx, stations));
    if (!path) {
        fc_raster *raster = FC_NEW(pool, fc_raster, 1);
        map->raster = raster;
        map->places = &raster->nodes;
        return fc_raster_configure(pool, params, "map.grid", "map.bounds", stations, raster);
    }
    fc_sites *places = FC_NEW(pool, fc_sites, 1);
    map->places = places;
    FC_TRY(fc_params_refuse(params, "map.bounds", "map.grid"));
    FC_TRY(fc_sites_read_for(pool, params, path, NULL, places));
    return fc_sites_need_same_kind(pool->ctx, places, stations);
}

/* Reads the polygon at `path`, and marks the places of the map inside it. Blames `key` if there are none. */
static fc_status enclose(fc_pool *pool, const fc_params *params, const char *key, const char *path,
                         const fc_map_plan *map, fc_sites *corners, const bool **enclosed)
{
    FC_TRY(fc_corners_read(pool, path, corners));
    FC_TRY(fc_sites_need_same_kind(pool->ctx, corners, map->places));
    bool *inside = fc_inside_polygon(pool, corners, map->places), any = false;
    for (fc_index i = 0; i < map->places->count; i++)
        any |= inside[i];
    *enclosed = inside;
    if (!any)
        return FC_REJECT(params, key, "no place of the map lies inside the polygon of %s", path);
    return FC_OK;
}

/* Whether no corner lies more than one cell beyond the grid. Otherwise the average would cover only a part of
 * the polygon. */
static bool covers(const fc_raster *raster, const fc_sites *corners)
{
    const double *const coordinates[2] = {corners->x, corners->y};
    for (fc_index i = 0; i < corners->count; i++)
        for (int axis = 0; axis < 2; axis++) {
            const fc_index last = raster->shape[axis] - 1;
            const double low = raster->axes[axis][0], half = (raster->axes[axis][last] - low) / 2;
            double from_centre = coordinates[axis][i] - low - half;
            if (corners->geographic)
                from_centre = remainder(from_centre, 360);
            if (last > 0 && fabs(from_centre) > half * (1 + 2.000001 / (double)last))
                return false;
        }
    return true;
}

static fc_status plan_basin(fc_pool *pool, const fc_params *params, const char *path, const fc_map_plan *map,
                            fc_basin *basin)
{
    FC_POOL(scratch, pool->ctx);
    fc_sites corners;
    const bool *inside;
    FC_TRY(enclose(scratch, params, "map.basins", path, map, &corners, &inside));
    if (map->raster && !covers(map->raster, &corners))
        return FC_REJECT(params, "map.basins", "the polygon of %s reaches beyond the grid; widen map.bounds",
                         path);
    fc_local *which = FC_NEW(scratch, fc_local, map->places->count), count = 0;
    for (fc_local i = 0; i < map->places->count; i++)
        if (inside[i] && map->inside && !map->inside[i])
            return FC_REJECT(params, "map.basins", "the polygon of %s holds places that map.mask leaves out",
                             path);
        else if (inside[i])
            which[count++] = i;
    *basin = (fc_basin){fc_path_with_ending(pool, fc_path_basename(path), ""),
                        fc_sites_take(pool, map->places, count, which), fc_doubles(pool, count)};
    const bool by_area = map->raster && corners.geographic; /* a cell's area goes as cos(latitude) */
    double total = 0;
    for (fc_index i = 0; i < count; i++) {
        basin->weights[i] = by_area ? cos(basin->places.y[i] * FC_PI / 180) : 1;
        total += basin->weights[i];
    }
    fc_scale(count, 1 / total, basin->weights);
    return FC_OK;
}

static fc_status plan_transforms(fc_pool *pool, const fc_sites *stations, fc_plan *plan)
{
    const fc_params *params = plan->params;
    fc_map_plan *map = &plan->map;
    map->sd = plan->asked.map.sd;
    map->sd_factor = plan->asked.map.sd_factor;
    map->sd_power = plan->asked.map.sd_power;
    if (map->sd == FC_SD_KRIGED) {
        FC_TRY(fc_params_refuse(params, "map.sd_factor", "map.sd = power"));
        FC_TRY(fc_params_refuse(params, "map.sd_power", "map.sd = power"));
    } else if (!isnan(map->sd_factor) || !isnan(map->sd_power)) {
        map->sd = FC_SD_BY_POWER;
    }
    if (!plan->asked.map.mean)
        return FC_OK;
    fc_mean_map *mean = FC_NEW(pool, fc_mean_map, 1);
    map->mean = mean;
    FC_TRY(fc_sites_need_positions(pool->ctx, stations));
    FC_TRY(fc_mean_map_read(pool, plan->asked.map.mean, stations, mean));
    return fc_blank_gap_codes(params, mean->count * mean->layers, mean->values);
}

fc_status fc_plan_map(fc_pool *pool, const fc_network *network, fc_plan *plan)
{
    const fc_params *params = plan->params;
    const fc_run_settings *asked = &plan->asked;
    fc_map_plan *map = &plan->map;
    FC_TRY(plan_transforms(pool, &network->sites, plan));
    if (!asked->map.sites && !asked->map.grid)
        return FC_OK;
    FC_TRY(plan_places(pool, &network->sites, plan));
    FC_TRY(fc_calendar_select(pool, &network->calendar, params, "map.times", &map->time_count, &map->times));
    fc_sites corners;
    if (asked->map.mask)
        FC_TRY(enclose(pool, params, "map.mask", asked->map.mask, map, &corners, &map->inside));
    map->basin_count = asked->map.basin_count;
    map->basins = FC_NEW(pool, fc_basin, map->basin_count);
    for (fc_index b = 0; b < map->basin_count; b++)
        FC_TRY(plan_basin(pool, params, asked->map.basins[b], map, &map->basins[b]));
    return FC_OK;
}
