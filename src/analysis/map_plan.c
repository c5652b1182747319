/* What [map] asks for. */
#include "analysis/plan.h"
#include "base/files.h"
#include "linalg/dense.h"
#include "readers/network.h"
#include "readers/sites.h"
#include "readers/times.h"

static fc_status plan_places(fc_pool *pool, const fc_params *params, const fc_sites *stations, fc_map_plan *map)
{
    const char *path = fc_params_text(params, "map.sites");
    if (path && fc_params_text(params, "map.grid"))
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

static fc_status enclose(fc_pool *pool, const fc_params *params, const char *key, const char *path,
                         const fc_map_plan *map, fc_sites *corners, const bool **enclosed)
{
    FC_TRY(fc_corners_read(pool, path, corners));
    FC_TRY(fc_sites_need_same_kind(pool->ctx, corners, map->places));
    bool *inside = fc_inside_polygon(pool, corners, map->places), any = false;
    for (fc_index i = 0; i < map->places->count; i++)
        any |= inside[i];
    *enclosed = inside;
    return any ? FC_OK : FC_REJECT(params, key, "no place of the map lies inside the polygon of %s", path);
}

/* A grid's average would silently be that of a part, if the polygon reached more than a cell beyond it. */
static bool covers(const fc_raster *raster, const fc_sites *corners)
{
    for (fc_index i = 0; i < corners->count; i++)
        for (int axis = 0; axis < 2; axis++) {
            const fc_index last = raster->shape[axis] - 1;
            const double low = raster->axes[axis][0], half = (raster->axes[axis][last] - low) / 2,
                         offset = (axis ? corners->y : corners->x)[i] - low - half;
            if (last > 0 && fabs(corners->geographic ? remainder(offset, 360) : offset) >
                                half * (1 + 2.000001 / (double)last))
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
    *basin = (fc_basin){fc_file_beside(pool, fc_path_end(path), ""),
                        fc_sites_take(pool, map->places, count, which), fc_doubles(pool, count)};
    double total = 0;
    for (fc_index i = 0; i < count; i++)
        total += basin->weights[i] =
            map->raster && corners.geographic ? cos(basin->places.y[i] * FC_PI / 180) : 1;
    fc_scale(count, 1 / total, basin->weights);
    return FC_OK;
}

static fc_status plan_transforms(fc_pool *pool, const fc_params *params, const fc_sites *stations,
                                 fc_map_plan *map)
{
    map->sd = (fc_sd_rule)fc_params_choice(params, "map.sd");
    map->sd_factor = fc_params_real(params, "map.sd_factor");
    map->sd_power = fc_params_real(params, "map.sd_power");
    if (map->sd == FC_SD_KRIGED) {
        FC_TRY(fc_params_refuse(params, "map.sd_factor", "map.sd = power"));
        FC_TRY(fc_params_refuse(params, "map.sd_power", "map.sd = power"));
    } else if (!isnan(map->sd_factor) || !isnan(map->sd_power)) {
        map->sd = FC_SD_BY_POWER;
    }
    if (!fc_params_text(params, "map.mean"))
        return FC_OK;
    fc_mean_map *mean = FC_NEW(pool, fc_mean_map, 1);
    map->mean = mean;
    FC_TRY(fc_sites_need_positions(pool->ctx, stations));
    FC_TRY(fc_mean_map_read(pool, fc_params_text(params, "map.mean"), stations, mean));
    return fc_blank_gap_codes(params, mean->count * mean->layers, mean->values);
}

fc_status fc_map_plan_create(fc_pool *pool, const fc_params *params, const fc_network *network,
                             fc_map_plan *map)
{
    FC_TRY(plan_transforms(pool, params, &network->sites, map));
    if (!fc_params_text(params, "map.sites") && !fc_params_text(params, "map.grid"))
        return FC_OK;
    FC_TRY(plan_places(pool, params, &network->sites, map));
    FC_TRY(fc_calendar_select(pool, &network->calendar, params, "map.times", &map->time_count, &map->times));
    fc_sites corners;
    if (fc_params_text(params, "map.mask"))
        FC_TRY(
            enclose(pool, params, "map.mask", fc_params_text(params, "map.mask"), map, &corners, &map->inside));
    const char **paths;
    map->basin_count = fc_params_paths(params, "map.basins", &paths);
    map->basins = FC_NEW(pool, fc_basin, map->basin_count);
    for (fc_index b = 0; b < map->basin_count; b++)
        FC_TRY(plan_basin(pool, params, paths[b], map, &map->basins[b]));
    return FC_OK;
}
