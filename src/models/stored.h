/* Writes and reads the datasets of a result's group /parameters, for any model. The dataset NAME_se holds the
 * standard errors of NAME. What is read belongs to the input's pool. Nothing here is collective. */
#ifndef FC_MODELS_STORED_H
#define FC_MODELS_STORED_H

#include "io/input.h"
#include "io/output.h"
#include "spatial/trend.h"
#include "statespace/small/filter.h"

/* Writes /parameters/NAME. `dimensions` lists its axes, which must be declared, as in "site,term"; it is "" for
 * one number. `meaning` describes it to the user. Nothing is written if `values` is NULL, and no standard
 * errors if `errors` is NULL. */
void fc_put_parameter(fc_output *out, fc_pool *pool, const char *name, const char *dimensions,
                      const double *values, const double *errors, const char *meaning);

/* Writes a system's transition, innovation covariance and initial distribution, and declares the axes state and
 * other_state. Each array of standard errors may be NULL. */
void fc_put_system(fc_output *out, fc_pool *pool, const fc_system *system, const double *transition_errors,
                   const double *covariance_errors, const double *mean_errors);

/* Writes a spatial trend and its frame. Unless the trend is empty, it declares the axes trend_term and
 * trend_field. */
void fc_put_trend(fc_output *out, fc_pool *pool, const fc_trend *trend);

/* A result to load from. Only the functions that read by site need more than `in`. */
typedef struct {
    const fc_input *in;
    fc_index stored, count; /* sites in the file, and in the network */
    const fc_local *order;  /* by site of the network: its position in the file */
} fc_stored;

/* Whether the dataset exists. */
bool fc_stored_has(const fc_stored *from, const char *name);

/* Reads a dataset, and fails unless it has `size` values, all finite. `*errors` is set only if `errors` is not
 * NULL and the file has standard errors. */
fc_status fc_stored_get(const fc_stored *from, const char *name, fc_index size, double **values,
                        double **errors);

/* The same for one number, which must be at least `least`. */
fc_status fc_stored_number(const fc_stored *from, const char *name, double least, double *value, double *error);

/* The same for a table of sites × width. Its rows are put into the network's order. */
fc_status fc_stored_by_site(const fc_stored *from, const char *name, fc_index width, double **values,
                            double **errors);

/* Reads a matrix of sites × sites, and puts its rows and columns into the network's order. */
fc_status fc_stored_site_matrix(const fc_stored *from, const char *name, double **matrix);

/* Reads a text attribute, and gives its position in a list of `words` like "a|b|c". Fails if it is not
 * listed. */
fc_status fc_stored_word(const fc_stored *from, const char *name, const char *words, int *index);

/* Reads the length of an axis of /parameters. */
fc_status fc_stored_length(const fc_stored *from, const char *axis, fc_index *length);

/* Reads what fc_put_system wrote, and marks all states as visible. Errors are treated as by fc_stored_get. */
fc_status fc_stored_system(const fc_stored *from, fc_system *system, double **transition_errors,
                           double **covariance_errors, double **mean_errors);

/* Reads what fc_put_trend wrote. `geographic` says whether positions are longitudes and latitudes. */
fc_status fc_stored_trend(const fc_stored *from, bool geographic, fc_trend *trend);

/* Fails with FC_BAD_INPUT, and the message that /parameters/NAME is missing or not valid. */
fc_status fc_stored_damaged(const fc_stored *from, const char *name);

#endif
