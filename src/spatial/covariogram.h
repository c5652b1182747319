/* The covariograms of all models: sill × ρ(d / range), plus a nugget, with u = d / range and
 *
 *     exponential  exp(-u)              powered    exp(-u^shape)         gaussian  exp(-u²)
 *     spherical    1 - 3u/2 + u³/2      matern     2^(1-shape) u^shape K_shape(u) / Γ(shape)
 *
 * Under geometric anisotropy `range` holds along the azimuth `angle` (degrees clockwise from north), and
 * `ratio` × `range` across it. Nothing is collective unless it says so. */
#ifndef FC_SPATIAL_COVARIOGRAM_H
#define FC_SPATIAL_COVARIOGRAM_H

#include "io/params.h"
#include "linalg/dmatrix.h"
#include "spatial/points.h"
#include <float.h>

#define FC_FAMILIES "exponential|powered|matern|spherical|gaussian"
typedef enum { FC_EXPONENTIAL, FC_POWERED, FC_MATERN, FC_SPHERICAL, FC_GAUSSIAN } fc_family;

enum { FC_SILL, FC_NUGGET, FC_RANGE, FC_SHAPE, FC_RATIO, FC_ANGLE, FC_COVARIOGRAM_SIZE };

typedef struct {
    fc_family family;
    double value[FC_COVARIOGRAM_SIZE];
    bool estimated[FC_COVARIOGRAM_SIZE];
    double low[FC_COVARIOGRAM_SIZE], high[FC_COVARIOGRAM_SIZE]; /* bounds of the estimates */
    double error[FC_COVARIOGRAM_SIZE];                          /* standard errors; NaN if unknown */
} fc_covariogram;

/* Isotropic, with nothing to estimate. */
fc_covariogram fc_covariogram_plain(fc_family family, double sill, double nugget, double range);

/* nugget + sill (1 - ρ) at a distance above zero along the main direction. */
double fc_covariogram_semivariance(const fc_covariogram *c, double distance);

/* The points moved so that the covariogram is isotropic among them. */
fc_points fc_covariogram_stretch(fc_pool *pool, const fc_covariogram *c, fc_points points);

/* Whom the nugget reaches: measurement error only a point with itself, small-scale variation every pair at
 * distance zero. */
typedef enum { FC_NUGGET_AS_ERROR, FC_NUGGET_AS_SIGNAL } fc_nugget_role;

/* The covariances of `rows` with `columns`, row-major, as different measurements. */
void fc_covariogram_between(const fc_context *ctx, const fc_covariogram *c, fc_nugget_role role, fc_points rows,
                            fc_points columns, double *out);

/* Collective. The same without the nugget, the ranks sharing the work. */
void fc_covariogram_shared(const fc_context *ctx, const fc_covariogram *c, fc_points rows, fc_points columns,
                           double *out);

/* Collective. The variances of `count` weighted sums over the points, each of which has its own nugget. */
void fc_covariogram_of_sums(const fc_context *ctx, const fc_covariogram *c, fc_points points, fc_index count,
                            const double *weights, double *variances);

/* The covariance matrix of `points`, in place; with `lower` its lower triangle alone. */
void fc_covariogram_assemble(const fc_context *ctx, const fc_covariogram *c, fc_nugget_role role,
                             fc_points points, bool lower, fc_dmatrix *A);

/* ---- Estimation ---- */

/* Gives the estimated parameters starting values and bounds that follow the data's own units. */
void fc_covariogram_start(fc_covariogram *c, double variance, double extent);

/* The estimated parameters as coordinates: logarithms, and radians for the angle. */
fc_index fc_covariogram_free(const fc_covariogram *c);
void fc_covariogram_get(const fc_covariogram *c, const double *parameters, double *x);
void fc_covariogram_set(fc_covariogram *c, const double *x);

/* Sets the standard errors from the variances of the coordinates. */
void fc_covariogram_set_errors(fc_covariogram *c, const double *variances);

/* ---- Parameter files and results ---- */

/* The declarations of the keys that describe a correlation, each under the given name. */
#define FC_CORRELATION_KEYS(range, shape, anisotropy, angle)                                                   \
    {range, FC_KEY_REAL, "auto", DBL_MIN, INFINITY, "auto", "Its range, in km for lon,lat."},                  \
        {shape, FC_KEY_REAL, "auto", DBL_MIN, 20, "auto", "Its power (powered) or smoothness (matern)."},      \
        {anisotropy,                                                                                           \
         FC_KEY_REAL,                                                                                          \
         "1",                                                                                                  \
         DBL_MIN,                                                                                              \
         INFINITY,                                                                                             \
         "auto",                                                                                               \
         "Its range across the main direction, over that along it."},                                          \
    {                                                                                                          \
        angle, FC_KEY_REAL, "auto", -360, 360, "auto", "The main direction, in degrees clockwise from north."  \
    }

/* The names under which a model offers a covariogram; NULL for a parameter that it fixes at 1. */
typedef struct {
    const char *family, *parameter[FC_COVARIOGRAM_SIZE];
} fc_covariogram_names;

/* A key with a number fixes its parameter; one that says auto has it estimated. */
fc_status fc_covariogram_configure(const fc_params *params, const fc_covariogram_names *keys,
                                   fc_covariogram *c);

/* As scalars in /parameters, named like the keys without their section. */
void fc_covariogram_write(const fc_covariogram *c, const fc_covariogram_names *keys, fc_output *out,
                          fc_pool *pool);
fc_status fc_covariogram_load(const fc_input *in, const fc_covariogram_names *keys, fc_covariogram *c);

/* "exponential, range 120 km". */
const char *fc_covariogram_describe(fc_pool *pool, const fc_covariogram *c, bool geographic);

#endif
