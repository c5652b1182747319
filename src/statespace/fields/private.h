/* Private to statespace/fields. H is the matrix that sums the state's fields at each measured site, P the state's covariance
 * given the earlier times, v the one-step errors and F their covariance. */
#ifndef FC_STATESPACE_FIELDS_PRIVATE_H
#define FC_STATESPACE_FIELDS_PRIVATE_H

#include "statespace/fields/fields.h"

/* What the smoother needs of one step of the filter. */
typedef struct {
    fc_index time, count;
    fc_local *seen;    /* the `count` measured sites, rising */
    double volatility; /* the factor of the innovation variances */
    double *scales;    /* by site: S(t) times the root of that factor */
    double *mean;      /* of the state, given the earlier times */
    double *precision; /* F⁻¹ */
    double *weighted;  /* F⁻¹ v */
    double *gain;      /* F⁻¹ H P, count × states */

    /* As far as the fc_field_needs ask for them. */
    fc_index gap_count;
    fc_local *gaps;     /* the sites to fill */
    double *gap_cross;  /* the covariance of the sum of their states with the state, gap_count × states */
    double *covariance; /* P */
} fc_field_step;

typedef struct {
    fc_index first_time;   /* the smoother may stop here */
    fc_index fill_sites;   /* the gaps of the first so many sites are filled */
    const bool *map_times; /* by time, or NULL: P is needed */
    bool variances;
} fc_field_needs;

/* The record is cut into segments. The filter keeps its state before each, so that it can take any of them again. */
typedef struct {
    fc_range times;
    fc_field_state before;
    fc_pool *pool;        /* owns the steps */
    fc_field_step *steps; /* or NULL */
} fc_field_segment;

struct fc_field_filter {
    fc_pool *pool;
    const fc_fields *fields;
    const fc_field_record *record;
    const fc_field_state *start;

    fc_index size;                   /* of the state */
    fc_range blocks[FC_MOST_FIELDS]; /* each field's entries in it */
    fc_local *site_of;               /* by entry */
    fc_local *entry_of;              /* fields × sites; -1 where there is none */
    double *ar;                      /* by entry */
    double *innovations;             /* the covariance of Σ_k η_k, sites × sites */

    bool has_run;
    double loglik;
    fc_field_moments one_step;
    fc_index segment_count;
    fc_field_segment *segments;
};

static inline const double *fc_field_covariance(const fc_fields *fields, fc_index k)
{
    return fields->covariance + k * fields->sites * fields->sites;
}

/* The share of a field's variance that each step renews. */
static inline double fc_field_renewal(const fc_fields *fields, fc_index k)
{
    return 1 - fields->ar[k] * fields->ar[k];
}

/* Adds to P the covariances between coupled fields: of the innovations at these scales, or for NULL the stationary ones. */
void fc_field_add_coupling(const fc_field_filter *filter, const double *restrict scales, double *P);

/* ---- One step (step.c) ---- */

/* Space for a step's intermediate results. */
typedef struct {
    double *errors, *past, *fresh, *cross;
} fc_field_work;

fc_field_work fc_field_work_create(fc_pool *pool, const fc_field_filter *filter);

/* Sets the fields with a < 1 to their stationary distribution; with `levels`, those with a = 1 too. */
void fc_field_restart(const fc_field_filter *filter, bool levels, fc_field_state *state);

/* x = A x and P = A P A, for the diagonal A of order p. The matrix may be NULL. */
void fc_field_decay(fc_index p, const double *restrict ar, double *vector, double *matrix);

/* Takes `state` from before time t to after it, and returns the log-likelihood of that time. Sets the filter's one-step
 * moments, and `step`, whose arrays are in `pool`. */
double fc_field_take_step(fc_pool *pool, const fc_field_filter *filter, const fc_field_needs *needs, fc_index t,
                          const fc_field_work *work, fc_field_state *state, fc_field_step *step);

/* ---- Variances that follow the record (adapt.c) ---- */

/* The volatility to expect after one of `latest`. */
double fc_field_expected_volatility(double latest);

/* Lowers the step's scales of the sites that are near their floors, by the state's mean before the step. */
void fc_field_calm_sites(const fc_field_filter *filter, const double *mean, const fc_field_step *step);

/* For F = past + volatility × fresh and the errors v, all in `work`: sets step->precision, step->weighted and log det F. If the
 * fields adapt, it first revises step->volatility. False if F is not positive definite. */
bool fc_field_weigh_errors(const fc_field_filter *filter, const fc_field_work *work, fc_field_step *step,
                           double *logdet);

/* ---- Passes (filter.c, smoother.c) ---- */

/* Makes sure that the filter has run, and that a segment has its steps. False if a covariance is not positive definite. */
bool fc_field_recall_steps(fc_field_filter *filter, const fc_field_needs *needs, fc_index segment);

/* The smoother's r and N: given the whole record, a state whose mean and covariance were x and P has x + P r and P - P N P. */
typedef struct {
    double *r, *N;
    double *u, *D; /* as in fc_field_errors */
} fc_field_adjoint;

/* Any of the callbacks may be NULL. */
typedef struct {
    void *self;

    /* r and N belong to the state given this time and the earlier ones. */
    void (*filtered)(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint);

    /* They belong to the state given the earlier times; u and D are this time's. */
    void (*predicted)(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint);

    /* They belong to a state that was drawn from the stationary distribution; with `levels`, the fields with a = 1 too. */
    void (*started)(void *self, bool levels, const fc_field_adjoint *adjoint);
} fc_field_visitor;

/* From the last time back to needs->first_time. N and D are NULL unless variances are needed. */
void fc_field_smooth(fc_field_filter *filter, const fc_field_needs *needs, const fc_field_visitor *visitor);

#endif
