/* A field that is the same autoregression at every place, with spatially correlated innovations (Huang &
 * Cressie 1996):
 *
 *     S(t) = a₁ S(t-1) + ... + a_p S(t-p) + η(t),        η ~ N(0, Q),        Q = sill R + nugget I,
 *     z(t) = offset + S(t) + F β(t) + ε(t),              ε ~ N(0, noise I).
 *
 * R is the stations' correlation matrix. Each season starts anew from the stationary distribution. A trend F β,
 * whose coefficients β are unknown at every time, is allowed only if all a are zero.
 *
 * The eigenvectors of R, the modes, split a record without gaps into scalar filters. There are two exact routes
 * for a record with gaps. The correction treats the gaps as unknowns in that solution, and the filter is the
 * wide one of statespace/wide.
 *
 * Make a space from the stations and a record from the values, join them in an fc_separable, and then ask that
 * for a likelihood or a posterior. Each object belongs to the pool that made it, and keeps pointers to what it
 * was made from. Functions are collective unless they say otherwise. */
#ifndef FC_STATESPACE_SEPARABLE_SEPARABLE_H
#define FC_STATESPACE_SEPARABLE_SEPARABLE_H

#include "base/cost.h"
#include "linalg/panel.h"
#include "series/calendar.h"
#include "spatial/covariogram.h"
#include "statespace/autoregression.h"

/* The parameters of the field, other than R. */
typedef struct {
    fc_ar ar;                   /* of order 1 or more */
    double sill, nugget, noise; /* variances */
} fc_separable_parameters;

/* A time's weight in a prediction counts as zero below this share of the largest weight. */
#define FC_NEGLIGIBLE_WEIGHT 1e-12

#define FC_ROUTES "auto|correction|filter"
typedef enum { FC_CHEAPER_ROUTE, FC_BY_CORRECTION, FC_BY_FILTER } fc_route;

/* ---- The stations ---- */

typedef struct {
    fc_points points;
    fc_covariogram correlation; /* gives R; its sill and nugget are ignored */
    const double *matrix; /* R itself, whole on every rank, which then replaces the covariogram; or NULL */
    fc_index trend_size;
    const double *trend; /* F, stations × trend_size */
} fc_geometry;

/* A geometry with the eigenvectors of its R, which are computed when they are first needed. */
typedef struct fc_space fc_space;
fc_space *fc_space_create(fc_pool *pool, const fc_geometry *geometry);

/* The eigenvalues of R, in rising order. The space owns them. */
const double *fc_space_eigenvalues(fc_space *space);

/* Not collective. Writes some rows of Q to `out`, as rows.count × stations. */
void fc_geometry_rows(const fc_context *ctx, const fc_geometry *geometry, const fc_separable_parameters *law,
                      fc_range rows, double *out);

/* ---- The record ---- */

/* The distribution of S(t), S(t-1), ..., S(t-p+1) at the stations, one lag after another. */
typedef struct {
    double *mean;
    fc_panel covariance; /* square; its rows are spread over the ranks as the times of a panel are */
} fc_separable_state;

typedef struct {
    const fc_panel *values; /* z, with NaN in the gaps */

    /* The rows of `values` to use, which may run past its end. All other times in this header count from the
     * first of these. */
    fc_range times;
    double offset;
    const fc_calendar *calendar; /* says where seasons begin */
    bool independent;            /* the record will be used only with all a zero */
    fc_route route;

    /* The calendar's row for row 0 of `values`. Rows before the calendar belong to its first season. */
    fc_index shift;

    /* The state before the first time, which needs the route FC_BY_FILTER. If its mean is NULL, the start is
     * stationary. */
    fc_separable_state start;
} fc_separable_record_source;

/* A record with its pattern of gaps. It needs only the number of stations and the trend from the geometry, so
 * one record serves spaces with any R. */
typedef struct fc_separable_record fc_separable_record;
fc_separable_record *fc_separable_record_create(fc_pool *pool, const fc_separable_record_source *source,
                                                const fc_geometry *geometry);

/* Not collective. Whether time t is seen: it has values, and they determine the trend. Other times are treated
 * as if they had no values. */
bool fc_separable_record_seen(const fc_separable_record *record, fc_index t);

/* Not collective. The number of times that have values, but are not seen. */
fc_index fc_separable_record_thin(const fc_separable_record *record);

/* ---- The likelihood ---- */

/* A record in a space. It keeps the record's values in the modes, so further parameters cost less than the
 * first. */
typedef struct fc_separable fc_separable;
fc_separable *fc_separable_create(fc_pool *pool, const fc_separable_record *record, fc_space *space);

/* The log-likelihood, or -infinity if the covariance is singular. With a trend it is the restricted likelihood,
 * that of orthonormal contrasts. */
double fc_separable_loglik(fc_separable *field, const fc_separable_parameters *law);

/* Not collective. An estimate of the operations that the latest fc_separable_loglik took on one rank. */
double fc_separable_operations(const fc_separable *field);

/* Adds Σ E[η(t) η(t)ᵀ | the record], over all times, to `sum`, which is stations × stations and whole on every
 * rank. False if the filter breaks down. */
bool fc_separable_innovations(fc_separable *field, const fc_separable_parameters *law, double *sum);

/* ---- Predictions ---- */

/* What to predict: a range of stations, or any linear functions of the field, such as its values at other
 * places. Every rank has the whole of each array. */
typedef struct {
    fc_range which;      /* the stations; for other places only which.count, their number, is used */
    const double *cross; /* places × stations: the covariances of their innovations with η; NULL for stations */
    const double *variance; /* by place: the variance of its innovation; not used for stations */
    const double *trend;    /* places × trend_size: their rows of F */
    bool paired;            /* place j is wanted only at the query's time j, and the results have one column */
} fc_places;

/* When to predict, and from what. */
typedef struct {
    bool ahead;      /* given only the earlier times, and not the whole record; for stations only */
    bool means_only; /* the variances may be left undefined */
    fc_index count;
    const fc_index *times; /* `count` of them, rising */
} fc_query;

/* The field given the record, under one set of parameters. */
typedef struct fc_posterior fc_posterior;

/* Gives the log-likelihood too, and returns NULL if the covariance is singular. If `loglik` is NULL, that work
 * is put off, and a singular covariance shows only when a prediction fails. */
fc_posterior *fc_posterior_create(fc_pool *pool, fc_separable *field, const fc_separable_parameters *law,
                                  double *loglik);

/* Gives the mean and variance of S + F β, without the offset. The two panels are query->count × places, spread
 * by times, and start as zeros. The trend is left out of one-step predictions, and at times that are not seen.
 * False after a breakdown. */
bool fc_posterior_predict(fc_posterior *posterior, const fc_places *places, const fc_query *query,
                          const fc_panel *mean, const fc_panel *variance);

/* The same for each of `stations` given only the other stations, by one inverse for each instead of a whole
 * pass. The result is NaN where the station has no value, or where the others do not determine the trend. */
bool fc_posterior_leave_out(fc_posterior *posterior, fc_range stations, const fc_query *query,
                            const fc_panel *mean, const fc_panel *variance);

/* Whether to use fc_posterior_leave_out: it fits into memory and costs less than those passes, or the route
 * demands it. */
bool fc_posterior_can_leave_out(fc_posterior *posterior);

/* Gives the state, in `pool`, after filtering `times`, which lie in one season. The filter begins from the
 * record's start if they are its first times, and otherwise from the stationary distribution. False after a
 * breakdown. */
bool fc_posterior_state(fc_pool *pool, fc_posterior *posterior, fc_range times, fc_separable_state *state);

/* Gives the estimates of β as times × trend_size, with NaN at times that are not seen. `covariance`,
 * trend_size × trend_size, receives the sum of their covariances over the times. False after a breakdown. */
bool fc_posterior_trend(fc_posterior *posterior, double *coefficients, double *covariance);

/* Not collective. Estimates the doubles that one of `ranks` ranks needs, if `gap_share` of the values are
 * missing at random. */
double fc_separable_memory(fc_index stations, fc_index times, fc_index order, bool independent,
                           double gap_share, int ranks);

/* Not collective. Estimates the cost of the eigenvectors and of one likelihood. */
fc_cost fc_separable_cost(fc_index stations, fc_index times, fc_index order, bool independent, double gap_share,
                          int ranks);

#endif
