/* Interpolating a quantity of which each station has one value, such as its mean: ordinary kriging with an
 * exponential covariogram and a nugget, fitted by restricted maximum likelihood. */
#ifndef FC_SPATIAL_SURFACE_H
#define FC_SPATIAL_SURFACE_H

#include "base/random.h"
#include "spatial/covariogram.h"
#include "spatial/tree.h"

typedef struct {
    fc_points points; /* those with a value */
    const double *values;
    fc_covariogram covariogram;
    const double *noise; /* the error variances of the values, or NULL if they are exact */
} fc_surface;

/* A covariogram is fitted on at most so many points. */
enum { FC_SURFACE_SAMPLE = 250 };

/* Not collective. Fits a surface to values[i × stride] at the points. NaN are left out, and at least one value
 * must remain. */
fc_surface fc_surface_fit(fc_pool *pool, fc_points points, const double *values, fc_index stride);

/* Collective. The mean and variance at each place, on every rank. If the values are exact, the mean at a
 * station's own position is that station's value, or the mean of the stations that share it. */
void fc_surface_at(const fc_context *ctx, const fc_surface *surface, fc_points places, double *mean,
                   double *variance);

/* Not collective. Ordinary kriging at one place from the tree's 40 nearest points: sets their numbers, their
 * weights and the kriging variance, and returns how many they are. `which` and `weights` need room for all
 * points. With `snaps`, a place at the position of just one point takes that point alone. */
fc_index fc_surface_weights(const fc_context *ctx, const fc_tree *tree, const fc_covariogram *covariogram,
                            fc_point place, bool snaps, fc_local *which, double *weights, double *variance);

/* Not collective. Var(Σ w_j e_j) / (Σ w_j sd(e_j))² for the kriging errors e_j at some places: 1 if they are
 * fully correlated. It uses at most 300 stations and 2,000 places, and is exact up to those numbers. */
double fc_surface_error_correlation(const fc_context *ctx, const fc_surface *surface, fc_points places,
                                    const double *weights);

/* Collective. One draw of the kriging errors at the places, each divided by its standard deviation. Every rank
 * gets all of it, and the same on any number of ranks. */
void fc_surface_draw_errors(const fc_context *ctx, const fc_surface *surface, fc_points places,
                            fc_stream stream, double *deviates);

/* Collective. Replaces each NaN among values[i × stride] by kriging the others, and sets variance[i] there. */
void fc_surface_complete(const fc_context *ctx, fc_points points, double *values, fc_index stride,
                         double *variance);

/* Not collective. Chooses the points on which a covariogram is fitted, at most 250. Sets their rising numbers,
 * and returns their count. */
fc_index fc_surface_sample(const fc_context *ctx, fc_points points, fc_local *which);

/* The same for at most `most` points. */
fc_index fc_surface_sample_of(const fc_context *ctx, fc_points points, fc_index most, fc_local *which);

/* Not collective. Fits the covariogram of a field with an unknown constant mean. `values` is a matrix Y, points
 * × columns, such that Y Yᵀ holds the field's second moments; one column is simply its values. */
fc_covariogram fc_surface_covariogram(const fc_context *ctx, fc_points points, fc_index columns,
                                      const double *values);

#endif
