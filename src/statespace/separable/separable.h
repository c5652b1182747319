/* A field that is one autoregression at every place, with spatially correlated innovations (Huang & Cressie 1996):
 *
 *     S(t) = a₁ S(t-1) + ... + a_p S(t-p) + η(t),  η ~ N(0, Q),        z(t) = S(t) + F β(t) + ε(t),  ε ~ N(0, noise I),
 *
 * with Q = sill R + nugget I. Each season starts anew from the stationary distribution. A trend F, whose coefficients are
 * unknown at every time, is allowed if all a are zero.
 *
 * The eigenvectors of R split a complete record into scalar filters. Gaps are met in one of two exact ways: as unknowns that
 * correct that solution, or by the wide filter. Every function is collective unless it says otherwise. */
#ifndef FC_STATESPACE_SEPARABLE_SEPARABLE_H
#define FC_STATESPACE_SEPARABLE_SEPARABLE_H

#include "base/cost.h"
#include "linalg/panel.h"
#include "series/calendar.h"
#include "spatial/covariogram.h"
#include "statespace/autoregression.h"

typedef struct {
    fc_ar ar;
    double sill, nugget, noise;
} fc_law;

/* Weights below this share of the largest are dropped. */
#define FC_FORGOTTEN 1e-12

#define FC_ROUTES "auto|correction|filter"
typedef enum { FC_CHEAPER_ROUTE, FC_BY_CORRECTION, FC_BY_FILTER } fc_route;

/* ---- The stations ---- */

typedef struct {
    fc_points points;
    fc_covariogram correlation; /* whose sill and nugget do not count */
    const double *matrix;       /* R itself, replicated, or NULL */
    fc_index trend_size;
    const double *trend; /* stations × trend_size */
} fc_geometry;

/* A geometry with its eigenvectors, which are found when they are first needed. */
typedef struct fc_space fc_space;
fc_space *fc_space_create(fc_pool *pool, const fc_geometry *geometry);

/* Of R, in rising order. */
const double *fc_space_eigenvalues(fc_space *space);

/* Not collective. Rows of Q, as rows × stations. */
void fc_geometry_rows(const fc_context *ctx, const fc_geometry *geometry, const fc_law *law, fc_range rows,
                      double *out);

/* ---- The record ---- */

/* The signal at the stations and its lags, less the offset, given some times. */
typedef struct {
    double *mean;
    fc_panel covariance; /* by times */
} fc_separable_state;

typedef struct {
    const fc_panel *values;
    fc_range times; /* which may run past the panel's end; all later times count from the first of these */
    double offset;  /* is taken off the values */
    const fc_calendar *calendar;
    bool independent; /* all a will be zero */
    fc_route route;
    fc_index
        shift; /* the calendar's row of the panel's first; rows before the calendar are of its first season */
    fc_separable_state start; /* before the first time, unless its mean is NULL; it needs the filter's route */
} fc_separable_record_source;

typedef struct fc_separable_record fc_separable_record;
fc_separable_record *fc_separable_record_create(fc_pool *pool, const fc_separable_record_source *source,
                                                const fc_geometry *geometry);

/* Neither is collective. A time is seen if its values determine the trend; `thin` counts those that have fewer, but some. */
bool fc_separable_record_seen(const fc_separable_record *record, fc_index t);
fc_index fc_separable_record_thin(const fc_separable_record *record);

/* ---- A record in a space, under any law ---- */

typedef struct fc_separable fc_separable;
fc_separable *fc_separable_create(fc_pool *pool, const fc_separable_record *record, fc_space *space);

/* With a trend, that of orthonormal contrasts (restricted likelihood). -infinity if the covariance is singular. */
double fc_separable_loglik(fc_separable *field, const fc_law *law);

/* Not collective. The operations of the latest such call. */
double fc_separable_operations(const fc_separable *field);

/* Adds the sum over the times of E[η ηᵀ | the record] to the replicated `sum`. */
bool fc_separable_innovations(fc_separable *field, const fc_law *law, double *sum);

/* ---- Predictions ---- */

/* Stations, or any linear functions of the field. Arrays are replicated. */
typedef struct {
    fc_range which;      /* the stations, or else just the count */
    const double *cross; /* count × stations: the covariance of their innovations with η; NULL for stations */
    const double *variance; /* of their innovations */
    const double *trend;    /* count × trend_size */
    bool paired;            /* place j is wanted at the j-th time alone, and the results have one column */
} fc_places;

typedef struct {
    bool ahead; /* given earlier times only */
    bool means_only;
    fc_index count;
    const fc_index *times; /* rising */
} fc_query;

/* NULL if the covariance is singular. Without `loglik`, which may be NULL, that shows only in a prediction. */
typedef struct fc_posterior fc_posterior;
fc_posterior *fc_posterior_create(fc_pool *pool, fc_separable *field, const fc_law *law, double *loglik);

/* Fills two panels by times with the signal, less the offset. The trend is left out ahead and at times not seen. False
 * after a breakdown. */
bool fc_posterior_predict(fc_posterior *posterior, const fc_places *places, const fc_query *query,
                          const fc_panel *mean, const fc_panel *variance);

/* The same at each station's own values given all other stations, by one inverse instead of a pass a station. NaN where
 * there is no value, or where the others do not determine the trend. */
bool fc_posterior_leave_out(fc_posterior *posterior, fc_range stations, const fc_query *query,
                            const fc_panel *mean, const fc_panel *variance);

/* Whether that is cheaper than those passes. */
bool fc_posterior_leaves_out(fc_posterior *posterior);

/* The state after some times of one season, given them and, if they are the record's first, its start. */
bool fc_posterior_state(fc_pool *pool, fc_posterior *posterior, fc_range times, fc_separable_state *state);

/* The coefficients of the trend, times × trend_size with NaN at times not seen; and the sum of their covariances. */
bool fc_posterior_trend(fc_posterior *posterior, double *coefficients, double *covariance);

/* Not collective. An estimate of the doubles that one of `ranks` ranks needs. */
double fc_separable_memory(fc_index stations, fc_index times, fc_index order, bool independent,
                           double gap_share, int ranks);

/* Not collective. What the eigenvectors and one likelihood cost. */
fc_cost fc_separable_cost(fc_index stations, fc_index times, fc_index order, bool independent, double gap_share,
                          int ranks);

#endif
