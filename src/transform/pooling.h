/* Private to transform/: pooled estimates. sampling.c finds how far each site's own estimates may be from those
 * of a complete record, and pooling.c weighs them against what the other sites suggest. The complete record has
 * a value at each time of the fit window at which any site has one. All functions are collective. */
#ifndef FC_TRANSFORM_POOLING_H
#define FC_TRANSFORM_POOLING_H

#include "spatial/points.h"
#include "transform/transform.h"

/* A site's values are compared with those of at most so many neighbours. */
enum { FC_MOST_COMPARED = 16 };

typedef struct {
    int count;
    fc_local site[FC_MOST_COMPARED];
    double weight[FC_MOST_COMPARED];
} fc_compared_sites;

/* What the stages of one fit share. */
typedef struct {
    fc_transform *transform;
    const fc_network *network;
    fc_range times;               /* the fit window */
    const fc_time_terms *moments; /* by row of the window */
    const bool *reported;         /* likewise: whether any site has a value */

    /* By site. */
    fc_points points; /* all at one place if there are no positions */
    const double *counts;
    const fc_compared_sites *neighbours;
    fc_index covariate_count;
    const double **covariates; /* with room for one more */
} fc_pooling;

/* ---- sampling.c ---- */

/* A stage is a regression in each of its groups of times: in each season, or else in the whole window. This is
 * one site's sample in one group. */
typedef struct {
    double count;
    double square;      /* the variance of its residuals; NaN if it has too few */
    double variance;    /* that of a complete record, with help from the neighbours */
    double sd_factor;   /* turns its standard deviation into an estimate of a complete record's */
    double sd_variance; /* of the logarithm of that estimate */
} fc_group_sample;

/* One term of that regression. For the constant, the estimate is the mean of the values. */
typedef struct {
    double estimate; /* corrected for the weather that the site missed; NaN if it has none */
    double variance; /* of its difference from a complete record's */
    double mean;     /* of the term, over the complete record */
    double offset;   /* the term's mean over the site's times, less that */
} fc_term_sample;

typedef struct {
    fc_index groups, terms;
    fc_group_sample *samples; /* sites × groups */
    fc_term_sample *by_term;  /* sites × groups × terms */
    double *unexplained;      /* by site: the share of the variance that the neighbours do not explain */

    double *counts;     /* by group: the values of a complete record */
    double renewal;     /* 1 less the correlation of residuals that lie one season apart */
    double own_renewal; /* the same for what the neighbours do not explain */

    /* The errors of a complete record's estimates, for residuals of variance 1. */
    double *term_variance; /* groups × terms */
    double *sd_variance;   /* by group, of the logarithm of the standard deviation */
} fc_sampling;

/* `z` has the values that the stage is fitted to. Row i of `found`, which is `stride` wide, starts with site
 * i's plain estimates of the stage's level. Every rank gets all of the result. */
fc_sampling fc_sampling_create(fc_pool *pool, const fc_pooling *pooling, const fc_stage *stage,
                               const fc_panel *z, const double *found, fc_index stride);

/* ---- pooling.c ---- */

/* Also sets the transform's first and last times, and those of its sites. */
fc_pooling *fc_pooling_create(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                              const fc_time_terms *moments);

/* Replaces the plain estimates of a stage, sites × its coefficients, by pooled ones, and sets their errors in
 * the transform. A coefficient that no site has stays NaN. */
void fc_pool_stage(const fc_context *ctx, const fc_pooling *pooling, const fc_stage *stage, const fc_panel *z,
                   double *found);

/* The same for the power and the reference of Box-Cox. An estimated power stays from `lowest` to `highest`. */
void fc_pool_boxcox(const fc_context *ctx, const fc_pooling *pooling, double lowest, double highest,
                    double *found);

#endif
