/* The covariograms of the multiscale model. Each is a sum of fixed kernels G_b, so that only their sills θ_b are fitted. With d
 * the distance in units of the stations' spacing, z the height in standard deviations, and M the Matérn function of order 3/2:
 *
 *     nugget,   exp(-d / 2),   M(d / 4),   M(d / 30),   exp(-√(d² + 9 Δz²) / 4),   z z' M(d / 30).
 *
 * The last is a lapse rate that varies slowly. Nothing here is collective. */
#ifndef FC_MODELS_MULTISCALE_KERNELS_H
#define FC_MODELS_MULTISCALE_KERNELS_H

#include "spatial/points.h"

#define FC_KERNEL_NAMES "nugget|short|medium|long|terrain|lapse"
enum { FC_NUGGET_KERNEL, FC_SHORT, FC_MEDIUM, FC_LONG, FC_TERRAIN, FC_LAPSE, FC_KERNELS };

/* Places with heights in standard deviations. A height that was interpolated has a variance. */
typedef struct {
    fc_points points;
    double *height, *height_variance;
} fc_relief;

/* The stations, and the units in which the kernels measure. */
typedef struct {
    fc_frame frame;
    fc_relief stations;
    const double *elevation; /* by station, as given; NaN where it is not known */
    double spacing;          /* the median distance to the third neighbour */
    double elevation_mean, elevation_sd;
} fc_terrain;

/* `elevation` may be NULL. The units are measured, unless `units` gives them in the order of fc_terrain's last three. */
fc_terrain fc_terrain_create(fc_pool *pool, const fc_sites *stations, const double *elevation,
                             const double *units);

/* Other places on that terrain. Where `elevation` is NULL or NaN, the height is interpolated from the stations'. */
fc_relief fc_relief_of(fc_pool *pool, const fc_terrain *terrain, const fc_sites *places,
                       const double *elevation);

/* Weights by station that fall with the distance from a place and add up to 1. Stations whose entry of `values` is NaN get
 * none. False if that leaves none. */
bool fc_terrain_weights(const fc_terrain *terrain, fc_point place, const double *values, double *weights);

/* The kernels between places and the stations: kernels × places × stations. The nugget is zero, unless the places are
 * terrain->stations itself. */
double *fc_kernels_between(fc_pool *pool, const fc_terrain *terrain, const fc_relief *places);

/* out = Σ_b sills[b] G_b, for kernels of `size` entries each. */
void fc_kernels_combine(fc_index size, const double *kernels, const double *sills, double *out);

/* That covariogram's variance at one place. */
double fc_kernels_variance(const fc_relief *places, fc_index place, const double *sills);

/* One step of the sills toward their maximum likelihood, where the score of the n × n covariance is (R - N) / 2:
 *
 *     θ_b ← θ_b (θ_b tr(R G_b) + κ) / (θ_b tr(N G_b) + κ).
 *
 * The small κ leaves a sill alone of which the data say nothing. */
void fc_kernels_improve(fc_index n, const double *kernels, const double *R, const double *N, double *sills);

#endif
