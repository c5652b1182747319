/* Private to statespace/separable. The record is cut into segments of time that are independent of each other,
 * and each segment takes the cheaper route. Times within a segment count from its first. Functions are
 * collective unless they say otherwise. */
#ifndef FC_STATESPACE_SEPARABLE_PRIVATE_H
#define FC_STATESPACE_SEPARABLE_PRIVATE_H

#include "linalg/chain.h"
#include "statespace/separable/modes.h"
#include "statespace/separable/separable.h"
#include "statespace/wide/wide.h"

/* The eigenvectors U of R at some stations. Each rank has a range of them, which are its modes. */
typedef struct {
    fc_index size;         /* the number of stations */
    const fc_local *sites; /* those stations, rising */
    double *values;        /* all `size` eigenvalues, rising */
    fc_range modes;
    double *rows; /* (size + trend_size) × modes.count: the rows of U, and then those of -Fᵀ U */
} fc_basis;

struct fc_space {
    fc_pool *pool;
    fc_geometry geometry;
    const fc_grid *grid;
    fc_basis *whole; /* of all stations; NULL until it is needed */
};

/* The basis of `count` stations, in `pool`. If `sites` is NULL, it is the basis of all stations, which the
 * space owns. */
const fc_basis *fc_space_basis(fc_pool *pool, fc_space *space, fc_index count, const fc_local *sites);

/* Not collective. The innovation variances of this rank's modes: λ = sill × eigenvalue + nugget. */
double *fc_basis_variances(fc_pool *pool, const fc_basis *basis, const fc_separable_parameters *law);

/* If all times are independent, a segment has at most this many. Stations that open and close can then be left
 * out of most segments. */
enum { FC_INDEPENDENT_TIMES = 48 };

/* A segment: a season, or a part of one if all times are independent. Its unknowns are numbered in the order of
 * time. Those of a time that is seen are its gaps, and then the trend's coefficients. Other times have none. */
typedef struct {
    fc_range times;          /* of the record */
    fc_index size;           /* the number of its stations */
    const fc_local *sites;   /* those stations, or NULL for all */
    const bool *seen;        /* by time */
    fc_index *first_unknown; /* by time; one more entry holds the number of all unknowns */
    fc_local *rows;          /* by unknown: its row of the basis; NULL until fc_segment_list_unknowns */
} fc_segment;

struct fc_separable_record {
    fc_pool *pool;
    fc_separable_record_source source;
    fc_index stations, trend_size;
    fc_index width;      /* the bytes for one time in `bits` */
    uint8_t *bits;       /* times × width: a bit for each station, set where it has a value */
    fc_index *present;   /* by time: the number of values; 0 if the time is not seen */
    bool *seen;          /* by time: see fc_separable_record_seen */
    fc_index thin;       /* see fc_separable_record_thin */
    double trend_logdet; /* Σ log det FᵀF over the times seen, with F at the stations that have a value */
    fc_index segment_count;
    fc_segment *segments;
};

/* Not collective. Whether a station has a value at the record's time t, and that time is seen. */
static inline bool fc_separable_record_has(const fc_separable_record *record, fc_index t, fc_index station)
{
    return record->seen[t] && record->bits[t * record->width + station / 8] >> station % 8 & 1;
}

/* Not collective. The unknowns of a range of the segment's times. */
static inline fc_range fc_segment_unknowns(const fc_segment *segment, fc_range times)
{
    return (fc_range){segment->first_unknown[times.first],
                      segment->first_unknown[fc_range_end(times)] - segment->first_unknown[times.first]};
}

/* Not collective. Fills segment->rows, if that has not been done. */
void fc_segment_list_unknowns(const fc_separable_record *record, fc_segment *segment);

/* Fills a panel with z - offset, from the record's time `first` on. */
void fc_separable_record_fetch(const fc_separable_record *record, fc_index first, fc_panel *panel);

struct fc_separable {
    fc_pool *pool;
    const fc_separable_record *record;
    fc_space *space;
    const fc_basis **bases;  /* by segment; NULL until it is needed */
    double **rotated;        /* the same: times × modes, the values in the modes with zeros for the gaps */
    const fc_grid *row_grid; /* for the wide filter */
    double operations;       /* see fc_separable_operations */
};

/* ---- The correction (correction.c, correction_predict.c) ---- */

/* The correction of one segment under one set of parameters. */
typedef struct {
    fc_pool *pool; /* owns all that is computed after the plan */
    fc_separable *field;
    const fc_separable_parameters *law;
    fc_index number; /* of the segment */
    fc_segment *segment;
    const fc_basis *basis;
    fc_index count;    /* of this rank's modes */
    fc_range *windows; /* by time: the times on both sides that have a weight in its smoothed mean */
    fc_index widest;   /* the length of the longest window */
    bool nonsingular;  /* false once the covariance is known to be singular */

    /* Set by fc_correction_solve. */
    fc_modes modes;
    fc_chain chain;         /* K_GG, the precision of the unknowns, factored */
    double *solution;       /* by unknown: its mean given the values */
    double *filled, *ahead; /* times × modes: the record completed by that solution, and its one-step means */
    fc_deviance deviance;

    /* The smoother's results on `filled` (modes.h); NULL until they are needed. */
    double *mean, *variance, *adjoint;
    bool inverted; /* the chain has its inverse */
    bool kept;     /* the posterior keeps this solution */
} fc_correction;

/* Finds the basis and the windows, which is all that the estimates of cost need. */
fc_correction fc_correction_plan(fc_pool *pool, fc_separable *field, const fc_separable_parameters *law,
                                 fc_index segment);

/* Solves for the unknowns and sets the deviance, if that has not been done. False if the covariance is
 * singular. */
bool fc_correction_solve(fc_correction *c);

/* Not collective; after the solve. Computes the band of K_GG⁻¹, if that has not been done. */
void fc_correction_invert(fc_correction *c);

/* Not collective. Takes the `weights` that fc_modes_weights gave for `window`. Sets `out`, unknowns × modes, to
 * the derivatives of the same result with respect to the unknowns at `times`, which lie in that window. */
void fc_correction_sensitivity(const fc_correction *c, const double *weights, fc_range window, fc_range times,
                               double *out);

/* Places in terms of the modes of a basis. A place's innovation is Σ (b / λ) × the mode's innovation, plus an
 * independent residual. */
typedef struct {
    const fc_places *places;
    double *covariance, *squares; /* places × modes: b, the covariance of the two innovations, and b² / λ */
    double *rest;                 /* by place: the variance of the residual */
} fc_mode_loadings;

/* The loadings of `places`, which must outlive them, in `pool`. */
fc_mode_loadings fc_mode_loadings_create(fc_pool *pool, const fc_space *space, const fc_basis *basis,
                                         const fc_separable_parameters *law, const fc_places *places);

/* The part of a query that lies in one segment, and the panels for the results of the whole query. */
typedef struct {
    const fc_query *query;
    fc_range entries; /* of query->times, which are also the rows of the panels */
    const fc_panel *mean, *variance;
} fc_query_part;

/* Predicts that part, with loadings in the correction's basis. False after a breakdown. */
bool fc_correction_predict(fc_correction *c, const fc_mode_loadings *loadings, const fc_query_part *part);

/* Not collective. The operations on one rank of the solve, and of a prediction at so many `places` with all
 * that it still needs. A band that does not fit into memory costs infinity. */
double fc_correction_cost(const fc_correction *c);
double fc_correction_predict_cost(const fc_correction *c, fc_index places, const fc_query_part *part);

/* ---- The wide filter (filtering.c, filtering_predict.c) ---- */

/* The moments of the signal at all stations and all times of a segment. */
typedef struct {
    bool known;                          /* the panels have been made */
    fc_panel mean, variance;             /* given the whole record */
    fc_panel ahead_mean, ahead_variance; /* given the earlier times */
} fc_segment_moments;

/* The route through the wide filter, under one set of parameters. */
typedef struct {
    fc_pool *pool;
    fc_separable *field;
    const fc_separable_parameters *law;
    fc_wide_system stationary; /* with the stationary start, and without inputs */

    /* The latest forward pass. */
    fc_pool *pass_pool; /* owns it; NULL before the first */
    fc_wide_system system;
    fc_range times; /* its times in the record if it can be smoothed, and otherwise empty */
    fc_wide_filter *filter;

    fc_segment_moments *stations; /* by segment */
} fc_filtering;

/* Not collective. Computes nothing yet. */
fc_filtering fc_filtering_create(fc_pool *pool, fc_separable *field, const fc_separable_parameters *law);

/* Runs the filter through some times of the record, which lie in one segment, in place of the latest pass. It
 * can be smoothed afterwards only if `smooths` is true. `mean` and `variance` are as for fc_wide_filter_run. */
fc_deviance fc_filtering_run(fc_filtering *f, fc_range times, bool smooths, fc_panel *mean, fc_panel *variance);

/* Predicts a part of a query. `loadings` are in the basis of all stations, and are not used if the places are
 * stations. False after a breakdown. */
bool fc_filtering_predict(fc_filtering *f, fc_index segment, const fc_places *places,
                          const fc_mode_loadings *loadings, const fc_query_part *part);

/* Not collective. The operations on one rank of a forward pass, of a backward pass, and of a prediction. */
double fc_filtering_cost(const fc_separable *field, const fc_separable_parameters *law, fc_range times);
double fc_filtering_backward_cost(const fc_separable *field, const fc_separable_parameters *law,
                                  fc_range times);
double fc_filtering_predict_cost(const fc_filtering *f, fc_index segment, const fc_places *places,
                                 const fc_query_part *part);

struct fc_posterior {
    fc_pool *pool;
    fc_separable *field;
    fc_separable_parameters law;
    fc_correction *corrections; /* by segment */
    fc_filtering filtering;
    double kept_values; /* the doubles in the bands of the corrections that are kept */
};

/* Not collective; for after each use of a correction. Keeps its solution if there is room, and otherwise frees
 * it, so that the next use solves again. */
void fc_posterior_keep_or_free(fc_posterior *posterior, fc_correction *c);

/* The doubles that the bands of the kept corrections may take. Every rank has all of them. */
#define FC_BAND_VALUES 3e7

#endif
