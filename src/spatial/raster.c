#include "spatial/raster.h"
#include "base/names.h"
#include "io/text.h"

static const double MOST_NODES = 1e8;

static bool parse_numbers(fc_pool *pool, const char *text, const char *separators, fc_index count,
                          double *numbers)
{
    char **words;
    bool ok = fc_split_list(pool, text, separators, &words) == count;
    for (fc_index i = 0; ok && i < count; i++)
        ok = fc_parse_number(words[i], &numbers[i]);
    return ok;
}

void fc_sites_bounds(const fc_sites *stations, double bounds[4])
{
    const fc_frame frame = fc_frame_of(stations);
    double west = INFINITY, east = -INFINITY;
    bounds[0] = bounds[2] = INFINITY;
    bounds[1] = bounds[3] = -INFINITY;
    for (fc_index i = 0; i < stations->count; i++) {
        west = fmin(west, frame.center[0] + fc_frame_offset(&frame, stations->x[i]));
        east = fmax(east, frame.center[0] + fc_frame_offset(&frame, stations->x[i]));
        bounds[0] = fmin(bounds[0], stations->x[i]);
        bounds[1] = fmax(bounds[1], stations->x[i]);
        bounds[2] = fmin(bounds[2], stations->y[i]);
        bounds[3] = fmax(bounds[3], stations->y[i]);
    }
    if (stations->geographic && east - west < bounds[1] - bounds[0] - 1e-6) {
        bounds[0] = west;
        bounds[1] = east;
    }
}

static fc_status read_bounds(fc_pool *pool, const fc_params *params, const char *key, const fc_sites *stations,
                             double bounds[4])
{
    const char *text = key ? fc_params_text(params, key) : NULL;
    if (!text) {
        fc_sites_bounds(stations, bounds);
        return FC_OK;
    }
    if (!parse_numbers(pool, text, ", ", 4, bounds) || bounds[0] > bounds[1] || bounds[2] > bounds[3])
        return FC_REJECT(params, key, "expected west, east, south, north, each pair rising%s",
                         stations->geographic ? ". Across the date line, go on past 180" : "");
    if (stations->geographic && (bounds[2] < -90 || bounds[3] > 90 || bounds[1] - bounds[0] > 360))
        return FC_REJECT(params, key, "these are no longitudes and latitudes");
    return FC_OK;
}

fc_status fc_raster_configure(fc_pool *pool, const fc_params *params, const char *size_key,
                              const char *bounds_key, const fc_sites *stations, fc_raster *raster)
{
    double size[2], bounds[4];
    if (!parse_numbers(pool, fc_params_text(params, size_key), "xX* \xC3\x97", 2, size) || size[0] < 1 ||
        size[1] < 1 || size[0] != floor(size[0]) || size[1] != floor(size[1]) || size[0] * size[1] > MOST_NODES)
        return FC_REJECT(params, size_key,
                         "expected nodes along x and y, as in 100 x 80, and %.0f at most in all", MOST_NODES);
    FC_TRY(read_bounds(pool, params, bounds_key, stations, bounds));
    for (fc_index axis = 0; axis < 2; axis++) {
        const double low = bounds[2 * axis], high = bounds[2 * axis + 1];
        if (low == high && size[axis] > 1)
            return FC_REJECT(params, size_key, "the bounds have no extent along %c. %s", "xy"[axis],
                             bounds_key ? fc_format(pool, "Give wider ones in %s", bounds_key)
                                        : "Take one node along it");
        raster->shape[axis] = (fc_index)size[axis];
        raster->axes[axis] = fc_doubles(pool, raster->shape[axis]);
        for (fc_index i = 0; i < raster->shape[axis]; i++)
            raster->axes[axis][i] = low + (high - low) * (size[axis] > 1 ? (double)i / (size[axis] - 1) : 0.5);
    }
    const fc_index count = raster->shape[0] * raster->shape[1];
    double *x = fc_doubles(pool, count), *y = fc_doubles(pool, count);
    for (fc_index i = 0; i < count; i++) {
        x[i] = raster->axes[0][i % raster->shape[0]];
        y[i] = raster->axes[1][i / raster->shape[0]];
    }
    raster->nodes =
        (fc_sites){.count = count, .x = x, .y = y, .geographic = stations->geographic, .source = size_key};
    return FC_OK;
}

void fc_raster_write(const fc_raster *raster, fc_output *out, fc_pool *pool, const char *group)
{
    for (int axis = 1; axis >= 0; axis--) {
        const char *path = fc_format(pool, "%s/%c", group, "xy"[axis]);
        fc_output_axis(out, path, raster->shape[axis], raster->axes[axis]);
        fc_output_text(out, path, "axis", axis ? "Y" : "X");
        fc_label_coordinate(out, path, raster->nodes.geographic, axis);
    }
    if (!raster->nodes.geographic)
        return;
    const char *path = fc_format(pool, "%s/crs", group);
    fc_output_integers(out, path, "", (const double[]){0}, NULL);
    fc_output_text(out, path, "grid_mapping_name", "latitude_longitude");
    fc_output_real(out, path, "semi_major_axis", 6378137);
    fc_output_real(out, path, "inverse_flattening", 298.257223563);
}

bool *fc_inside_polygon(fc_pool *pool, const fc_sites *corners, const fc_sites *places)
{
    const fc_frame frame = fc_frame_of(corners);
    bool *inside = FC_NEW(pool, bool, places->count);
    double *x = fc_doubles(pool, places->count);
    for (fc_index i = 0; i < places->count; i++)
        x[i] = fc_frame_offset(&frame, places->x[i]);
    for (fc_index a = 0, b = corners->count - 1; a < corners->count; b = a++) {
        const double xa = fc_frame_offset(&frame, corners->x[a]), ya = corners->y[a];
        const double xb = fc_frame_offset(&frame, corners->x[b]), yb = corners->y[b];
        for (fc_index i = 0; i < places->count; i++) {
            const double y = places->y[i];
            inside[i] ^= (ya > y) != (yb > y) && x[i] < xa + (xb - xa) * (y - ya) / (yb - ya);
        }
    }
    return inside;
}
