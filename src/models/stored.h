/* The datasets of a result's group /parameters, for any model. NAME_se is the standard error of NAME. Not collective. */
#ifndef FC_MODELS_STORED_H
#define FC_MODELS_STORED_H

#include "io/input.h"
#include "io/output.h"
#include "spatial/trend.h"
#include "statespace/small/filter.h"

/* Writes nothing for NULL `values`, and no errors for NULL `errors`. */
void fc_put_parameter(fc_output *out, fc_pool *pool, const char *name, const char *dimensions,
                      const double *values, const double *errors, const char *meaning);

/* A system, and the standard errors of F, Q and the initial mean that are not NULL. It declares the axes state and other_state. */
void fc_put_system(fc_output *out, fc_pool *pool, const fc_system *system, const double *transition_errors,
                   const double *covariance_errors, const double *mean_errors);

/* A trend, which may be of size 0, and its frame. It declares the axes trend_term and trend_field. */
void fc_put_trend(fc_output *out, fc_pool *pool, const fc_trend *trend);

typedef struct {
    const fc_input *in;
    fc_index stored, count; /* sites in the file, and in the network */
    const fc_local *order;  /* the stored position of each of the latter */
} fc_stored;

bool fc_stored_has(const fc_stored *from, const char *name);

/* `size` finite values, and their errors if they are there and `errors` is not NULL. */
fc_status fc_stored_get(const fc_stored *from, const char *name, fc_index size, double **values,
                        double **errors);

/* One number of at least `least`, and its error likewise. */
fc_status fc_stored_number(const fc_stored *from, const char *name, double least, double *value, double *error);

/* As fc_stored_get for `width` values a site, in the network's order. */
fc_status fc_stored_by_site(const fc_stored *from, const char *name, fc_index width, double **values,
                            double **errors);

/* A matrix of sites by sites, with its rows and its columns in the network's order. */
fc_status fc_stored_site_matrix(const fc_stored *from, const char *name, double **matrix);

/* The position of an attribute's text among `words`; the length of an axis. */
fc_status fc_stored_word(const fc_stored *from, const char *name, const char *words, int *index);
fc_status fc_stored_length(const fc_stored *from, const char *axis, fc_index *length);

/* With all states visible. */
fc_status fc_stored_system(const fc_stored *from, fc_system *system, double **transition_errors,
                           double **covariance_errors, double **mean_errors);
fc_status fc_stored_trend(const fc_stored *from, bool geographic, fc_trend *trend);

fc_status fc_stored_damaged(const fc_stored *from, const char *name);

#endif
