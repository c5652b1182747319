/* The covariograms of the multiscale model. Each is a sum of fixed kernels G_b, so that only their sills θ_b
 * are fitted. With d the distance in units of the stations' spacing, z the height in standard deviations, and M
 * the Matérn function of order 3/2:
 *
 *     nugget,   exp(-d / 2),   M(d / 4),   M(d / 30),   exp(-√(d² + 9 Δz²) / 4),   z z' M(d / 30).
 *
 * The last stands for a lapse rate that varies slowly in space. Nothing here is collective. */
#ifndef FC_MODELS_MULTISCALE_KERNELS_H
#define FC_MODELS_MULTISCALE_KERNELS_H

#include "spatial/points.h"

#define FC_KERNEL_NAMES "nugget|short|medium|long|terrain|lapse"
enum { FC_NUGGET_KERNEL, FC_SHORT, FC_MEDIUM, FC_LONG, FC_TERRAIN, FC_LAPSE, FC_KERNELS };

/* Places with their heights, which are standardised elevations. height_variance is zero unless a height was
 * interpolated. */
typedef struct {
    fc_points points;
    double *height, *height_variance;
} fc_terrain_points;

/* The stations, and the units in which the kernels measure. */
typedef struct {
    fc_frame frame;
    fc_terrain_points stations;
    const double *elevation; /* by station, as given; NaN where it is not known */
    double spacing;          /* the median distance to the third neighbour */
    double elevation_mean, elevation_sd;
} fc_terrain;

/* `elevation` is by station, and may be NULL. `units` holds a stored spacing, elevation_mean and elevation_sd;
 * if it is NULL, they are measured from the stations. */
fc_terrain fc_terrain_create(fc_pool *pool, const fc_sites *stations, const double *elevation,
                             const double *units);

/* Locates other places on that terrain. Where `elevation` is NULL or NaN, the height is interpolated from the
 * stations'. */
fc_terrain_points fc_terrain_points_of(fc_pool *pool, const fc_terrain *terrain, const fc_sites *places,
                                       const double *elevation);

/* Sets the stations' weights for interpolating `values` to a place. They are proportional to 1 / (d² + 0.1)²
 * and add up to 1. A station whose value is NaN gets 0. Returns false if all do. */
bool fc_terrain_weights(const fc_terrain *terrain, fc_point place, const double *values, double *weights);

/* The kernels between places and the stations: kernels × places × stations. The nugget is zero, unless the
 * places are terrain->stations itself. */
double *fc_kernels_between(fc_pool *pool, const fc_terrain *terrain, const fc_terrain_points *places);

/* out = Σ_b sills[b] G_b, for kernels of `size` entries each. */
void fc_kernels_combine(fc_index size, const double *kernels, const double *sills, double *out);

/* The variance Σ_b sills[b] G_b(x, x) at the place x with the number `place`, nugget included. */
double fc_kernels_variance(const fc_terrain_points *places, fc_index place, const double *sills);

/* One fixed-point step of the sills toward their maximum likelihood. The gradient of the log-likelihood with
 * respect to the n × n covariance is (R - N) / 2, and the step is
 *
 *     θ_b ← θ_b (θ_b tr(R G_b) + κ) / (θ_b tr(N G_b) + κ).
 *
 * The small κ keeps a sill in place if the data say nothing about it. */
void fc_kernels_update_sills(fc_index n, const double *kernels, const double *R, const double *N,
                             double *sills);

#endif
