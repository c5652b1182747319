/* The exogenous series z. Every rank holds them whole, and nothing here is collective. */
#ifndef FC_MODELS_COVARIATES_H
#define FC_MODELS_COVARIATES_H

#include "models/model.h"
#include "transform/transform.h"

enum { FC_MOST_LAGS = 60 };

typedef struct {
    fc_network network;
    fc_transform transform;
    fc_index shift;   /* its row of the record's first time */
    fc_range columns; /* among all covariates */
} fc_covariate_source;

/* The keys of a model's section that describe them, and their declarations. */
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
    fc_index known;   /* the record's times 0, ..., known - 1 have values; this is at least its length */
    fc_index lead_in; /* as have that many before, if only the mean */
    double *values;   /* (lead_in + known) × count, transformed */

    /* Past `known` each series is an AR(1) about its mean. Their innovations have the covariance shocksᵀ shocks. */
    double *mean, *spread, *memory;
    fc_index shock_count;
    double *shocks;
} fc_covariates;

/* Reads the files, checks that they cover the record, and fits their transforms unless a model is to be loaded. */
fc_status fc_covariates_read(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                             const fc_scope *scope, fc_covariates *covariates);

/* z(t), z(t-1), ..., z(t-order), one after another. */
void fc_covariates_at(const fc_covariates *covariates, fc_index t, fc_index order, double *z);

/* What a state keeps of them: their values at some of the record's times, after those of the lead-in before these. */
double *fc_covariates_past(fc_pool *pool, const fc_covariates *covariates, fc_range times);
void fc_covariates_put_past(const fc_covariates *covariates, fc_index times, const double *past, fc_output *out,
                            fc_pool *pool);
fc_status fc_covariates_get_past(const fc_input *in, const fc_covariates *covariates, fc_index times,
                                 double **past);

/* The same series for a record that has the `times` times of such a past, and then goes on with time `next` of the present one. */
fc_covariates *fc_covariates_resume(fc_pool *pool, const fc_covariates *covariates, fc_index times,
                                    const double *past, fc_index next);

/* The groups /parameters/covariates_1 and on, with each file's sites and transform; and the AR(1). */
void fc_covariates_write(const fc_covariates *covariates, fc_output *out, fc_pool *pool);
fc_status fc_covariates_load(const fc_input *in, fc_covariates *covariates);

/* Fills `values` from the sources, whose transforms are ready, and fits the AR(1) unless it was loaded. */
void fc_covariates_tabulate(fc_pool *pool, fc_covariates *c);

#endif
