/* Covariates: exogenous series z(t) that a model takes as predictors. Every rank holds all their values, and
 * nothing here is collective. */
#ifndef FC_MODELS_COVARIATES_H
#define FC_MODELS_COVARIATES_H

#include "models/model.h"
#include "transform/transform.h"

enum { FC_MOST_LAGS = 60 };

/* One file of covariates. Each of its sites is one series. */
typedef struct {
    fc_network network;
    fc_transform transform;
    fc_index shift;   /* the file's row at the record's first time */
    fc_range columns; /* its series among all covariates */
} fc_covariate_source;

/* The names of the keys with which a model's section describes its covariates. The macro declares those
 * keys. */
typedef struct {
    const char *files, *sites, *variables, *steps, *future;
} fc_covariate_keys;

#define FC_COVARIATE_KEYS(files, sites, variables, steps, future)                                              \
    {files, FC_KEY_PATHS, "", .help = "Exogenous series, each file in a form of data.file."},                  \
        {sites, FC_KEY_PATHS, "",                                                                              \
         .help = "Their positions, where they are needed: one file for all, or one for each. By default "      \
                 "data.sites."},                                                                               \
        {variables, FC_KEY_TEXT, "",                                                                           \
         .help = "For files that hold several variables: the one to take from each file."},                    \
        {steps, FC_KEY_TEXT, "same",                                                                           \
         .help = "The covariates' transform. `same` is transform.steps without log, sqrt, boxcox or "          \
                 "year_effect."},                                                                              \
    {                                                                                                          \
        future, FC_KEY_CHOICE, "auto", .words = "auto|supplied|forecast",                                      \
                                       .help = "Past the record's end: take them from their files, or "        \
                                               "forecast them. auto forecasts where the files end."            \
    }

typedef struct {
    const fc_covariate_keys *keys;
    fc_index source_count;
    fc_covariate_source *sources;
    fc_index count; /* series in all */
    fc_range fit_times;
    fc_index known;   /* times 0 to known - 1 have values; they cover the record, and may run on */
    fc_index lead_in; /* so many times before time 0 serve as lags; the mean fills their gaps */
    double *values;   /* (lead_in + known) × count, transformed */

    /* From time `known` on, each series is forecast as an AR(1): z(t) - mean = ar (z(t-1) - mean) +
     * e(t). */
    double *mean, *sd, *ar; /* by series; `sd` is NULL after a load */
    fc_index shock_count;
    double *shocks; /* shock_count × count, such that cov e = shocksᵀ shocks */
} fc_covariates;

/* Reads the files that `keys` name, and checks that they cover the record. Unless the scope loads a model, it
 * also fits their transforms and fills `values`. Without files, `count` is 0. `keys` must outlive the
 * result. */
fc_status fc_covariates_read(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                             const fc_scope *scope, fc_covariates *covariates);

/* Fills `z`, which is (order + 1) × count, with z(t), z(t-1), ..., z(t - order). Times from `known` on get
 * their forecasts. t - order must be at least -lead_in. */
void fc_covariates_at(const fc_covariates *covariates, fc_index t, fc_index order, double *z);

/* A copy of the values that a model's state keeps: those at `times` and at the lead_in times before them, as
 * (lead_in + times.count) × count. NULL if there are no covariates. */
double *fc_covariates_past(fc_pool *pool, const fc_covariates *covariates, fc_range times);

/* These write such a copy, which covers `times` times and the lead-in, to /state/covariates, and read it
 * back. */
void fc_covariates_put_past(const fc_covariates *covariates, fc_index times, const double *past, fc_output *out,
                            fc_pool *pool);
fc_status fc_covariates_get_past(const fc_input *in, const fc_covariates *covariates, fc_index times,
                                 double **past);

/* The covariates of a model that resumes from a state. Their first `times` times are those of `past`, and the
 * later ones are those of `covariates` from time `next` on. */
fc_covariates *fc_covariates_resume(fc_pool *pool, const fc_covariates *covariates, fc_index times,
                                    const double *past, fc_index next);

/* Writes each file's sites and transform to /parameters/covariates_1 and so on, and the AR(1) to
 * /parameters. */
void fc_covariates_write(const fc_covariates *covariates, fc_output *out, fc_pool *pool);

/* Reads those back into covariates that fc_covariates_read has read, and fills `values`. Fails unless the files
 * have the series that they had in the fit, in the same order. */
fc_status fc_covariates_load(const fc_input *in, fc_covariates *covariates);

/* Fills `values` from the sources, whose transforms must be fitted or loaded. Fits the AR(1) unless it was
 * loaded. */
void fc_covariates_tabulate(fc_pool *pool, fc_covariates *c);

#endif
