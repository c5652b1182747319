#include "models/multiscale/kernels.h"
#include "linalg/dense.h"
#include "spatial/tree.h"
#include <gsl/gsl_statistics_double.h>

/* The spacing goes by the third neighbour, which is the fourth nearest point if the station itself is
 * counted. */
enum { SPACING_NEIGHBOURS = 4 };

static const double KAPPA = 0.5;

/* No step changes a sill by more than this factor. */
static const double LARGEST_CHANGE = 100;

/* The median distance to the third neighbour, among the stations for which that is not zero. */
static double measure_spacing(const fc_context *ctx, fc_points points)
{
    FC_POOL(scratch, ctx);
    const fc_tree tree = fc_tree_create(scratch, points, points.count, NULL);
    double *distances = fc_doubles(scratch, points.count);
    size_t count = 0;
    for (fc_index i = 0; i < points.count; i++) {
        fc_neighbour nearest[SPACING_NEIGHBOURS];
        const fc_index found = fc_tree_nearest(&tree, points.at[i], SPACING_NEIGHBOURS, INFINITY, nearest);
        distances[count] = nearest[found - 1].distance;
        count += distances[count] > 0;
    }
    if (count > 0)
        return gsl_stats_median(distances, 1, count);
    const double extent = fc_points_extent(points);
    return extent > 0 ? extent / 4 : 1;
}

static void measure_elevation(fc_terrain *terrain, fc_index n)
{
    double count = 0, sum = 0, squares = 0;
    for (fc_index i = 0; i < n; i++)
        if (!isnan(terrain->elevation[i])) {
            count++;
            sum += terrain->elevation[i];
        }
    terrain->elevation_mean = sum / fmax(1, count);
    for (fc_index i = 0; i < n; i++)
        if (!isnan(terrain->elevation[i]))
            squares += pow(terrain->elevation[i] - terrain->elevation_mean, 2);
    const double sd = sqrt(squares / fmax(1, count));
    terrain->elevation_sd = sd > 1e-9 * fabs(terrain->elevation_mean) ? sd : 0;
}

fc_terrain fc_terrain_create(fc_pool *pool, const fc_sites *stations, const double *elevation,
                             const double *units)
{
    const fc_index n = stations->count;
    fc_terrain terrain = {.frame = fc_frame_of(stations)};
    if (elevation)
        terrain.elevation = fc_clone(pool, n, elevation);
    else
        terrain.elevation = fc_filled(pool, n, NAN);
    terrain.stations.points = fc_points_of(pool, &terrain.frame, stations);
    if (units) {
        terrain.spacing = units[0];
        terrain.elevation_mean = units[1];
        terrain.elevation_sd = units[2];
    } else {
        terrain.spacing = measure_spacing(pool->ctx, terrain.stations.points);
        measure_elevation(&terrain, n);
    }
    terrain.stations = fc_terrain_points_of(pool, &terrain, stations, elevation);
    return terrain;
}

bool fc_terrain_weights(const fc_terrain *terrain, fc_point place, const double *values, double *weights)
{
    const fc_points stations = terrain->stations.points;
    double total = 0;
    for (fc_index i = 0; i < stations.count; i++) {
        const double d = fc_distance(place, stations.at[i]) / terrain->spacing, spread = d * d + 0.1;
        weights[i] = isnan(values[i]) ? 0 : 1 / (spread * spread);
        total += weights[i];
    }
    if (total > 0)
        fc_scale(stations.count, 1 / total, weights);
    return total > 0;
}

/* The weighted mean of the stations' heights; `*height` must start at 0. Its variance is the weighted variance
 * of those heights, plus a quarter of that of the whole terrain. */
static void interpolate_height(const fc_terrain *terrain, fc_point place, double *weights, double *height,
                               double *variance)
{
    double squares = 0;
    *variance = 1;
    if (!fc_terrain_weights(terrain, place, terrain->elevation, weights))
        return;
    for (fc_index i = 0; i < terrain->stations.points.count; i++)
        if (weights[i] > 0) {
            const double z = (terrain->elevation[i] - terrain->elevation_mean) / terrain->elevation_sd;
            *height += weights[i] * z;
            squares += weights[i] * z * z;
        }
    *variance = fmax(0, squares - *height * *height) + 0.25;
}

fc_terrain_points fc_terrain_points_of(fc_pool *pool, const fc_terrain *terrain, const fc_sites *places,
                                       const double *elevation)
{
    FC_POOL(scratch, pool->ctx);
    const fc_terrain_points relief = {fc_points_of(pool, &terrain->frame, places),
                                      fc_doubles(pool, places->count), fc_doubles(pool, places->count)};
    double *weights = fc_doubles(scratch, terrain->stations.points.count);
    for (fc_index j = 0; terrain->elevation_sd > 0 && j < places->count; j++) {
        if (elevation && !isnan(elevation[j]))
            relief.height[j] = (elevation[j] - terrain->elevation_mean) / terrain->elevation_sd;
        else
            interpolate_height(terrain, relief.points.at[j], weights, &relief.height[j],
                               &relief.height_variance[j]);
    }
    return relief;
}

static double matern(double d)
{
    return (1 + sqrt(3) * d) * exp(-sqrt(3) * d);
}

double *fc_kernels_between(fc_pool *pool, const fc_terrain *terrain, const fc_terrain_points *places)
{
    const fc_terrain_points *stations = &terrain->stations;
    const fc_index n = stations->points.count, size = places->points.count * n;
    double *kernels = fc_doubles(pool, FC_KERNELS * size);
    for (fc_index j = 0; j < places->points.count; j++)
        for (fc_index i = 0; i < n; i++) {
            const double d = fc_distance(places->points.at[j], stations->points.at[i]) / terrain->spacing;
            const double rise = places->height[j] - stations->height[i];
            double *entry = kernels + j * n + i;
            entry[FC_SHORT * size] = exp(-d / 2);
            entry[FC_MEDIUM * size] = matern(d / 4);
            entry[FC_LONG * size] = matern(d / 30);
            entry[FC_TERRAIN * size] = exp(-sqrt(d * d + 9 * rise * rise) / 4);
            entry[FC_LAPSE * size] = places->height[j] * stations->height[i] * entry[FC_LONG * size];
        }
    for (fc_index i = 0; places == stations && i < n; i++) {
        kernels[FC_NUGGET_KERNEL * size + i * (n + 1)] = 1;
        kernels[FC_LAPSE * size + i * (n + 1)] += stations->height_variance[i];
    }
    return kernels;
}

void fc_kernels_combine(fc_index size, const double *kernels, const double *sills, double *out)
{
    fc_fill(size, 0, out);
    for (fc_index b = 0; b < FC_KERNELS; b++)
        fc_axpy(size, sills[b], kernels + b * size, out);
}

double fc_kernels_variance(const fc_terrain_points *places, fc_index place, const double *sills)
{
    double variance = sills[FC_LAPSE] * (pow(places->height[place], 2) + places->height_variance[place]);
    for (fc_index b = 0; b < FC_LAPSE; b++)
        variance += sills[b];
    return variance;
}

void fc_kernels_update_sills(fc_index n, const double *kernels, const double *R, const double *N, double *sills)
{
    for (fc_index b = 0; b < FC_KERNELS; b++) {
        const double found = sills[b] * fc_dot(n * n, R, kernels + b * n * n);
        const double expected = sills[b] * fc_dot(n * n, N, kernels + b * n * n);
        const double change = (found + KAPPA) / (expected + KAPPA);
        sills[b] *= fmin(LARGEST_CHANGE, fmax(1 / LARGEST_CHANGE, change));
    }
}
