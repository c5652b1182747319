#include "spatial/raster.h"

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

fc_raster fc_raster_create(fc_pool *pool, const fc_index shape[2], const double bounds[4], bool geographic)
{
    assert(shape[0] > 0 && shape[1] > 0);
    fc_raster raster = {{shape[0], shape[1]}};
    for (fc_index axis = 0; axis < 2; axis++) {
        const double low = bounds[2 * axis], high = bounds[2 * axis + 1];
        raster.axes[axis] = fc_doubles(pool, shape[axis]);
        for (fc_index i = 0; i < shape[axis]; i++) {
            const double share = shape[axis] > 1 ? (double)i / (double)(shape[axis] - 1) : 0.5;
            raster.axes[axis][i] = low + (high - low) * share;
        }
    }
    const fc_index count = shape[0] * shape[1];
    double *x = fc_doubles(pool, count), *y = fc_doubles(pool, count);
    for (fc_index i = 0; i < count; i++) {
        x[i] = raster.axes[0][i % shape[0]];
        y[i] = raster.axes[1][i / shape[0]];
    }
    raster.nodes = (fc_sites){.count = count, .x = x, .y = y, .geographic = geographic};
    return raster;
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
