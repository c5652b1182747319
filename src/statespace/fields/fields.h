/* The Kalman filter and smoother for a sum of fields at a few dozen sites:
 *
 *     z(t) = Σ_k u_k(t),        u_k(t) = a_k u_k(t - 1) + η_k(t),        cov u_k = Σ_k.
 *
 * Field 0 has a = 0. It is white in time, and serves as the covariance of the measurements. The other fields are the state,
 * which has an entry for each site where a field's variance is not zero. All fields start from their stationary distribution.
 *
 * The innovations may be scaled by site and time, to cov η_k(t) = (1 - a_k²) S(t) Σ_k S(t) with a diagonal S.
 *
 * The innovations of the fields with a memory may also be coupled: cov(η_k, η_l) = √((1 - a_k²) (1 - a_l²)) S Σ_kl S. A shock can
 * then build up before it decays, and reach one site later than another.
 *
 * All of this runs on one rank, and nothing is collective. */
#ifndef FC_STATESPACE_FIELDS_H
#define FC_STATESPACE_FIELDS_H

#include "base/comm.h"

enum { FC_MOST_FIELDS = 5, FC_MOST_BLOCKS = 8 };

typedef struct {
    fc_index sites, count;
    double ar[FC_MOST_FIELDS]; /* a_k: 0 for the first field, and above 0 up to 1 for the others */
    double *covariance;        /* blocks of sites × sites: each Σ_k, and then each Σ_kl */
    bool adaptive;             /* the innovations have a volatility; see adapt.c */
    fc_index
        coupled; /* fields 1 up to this one are coupled; they must have a variance at every site. 0 for none */
} fc_fields;

/* The blocks of the covariance; and the one with Σ_kl, for coupled fields k > l. */
static inline fc_index fc_fields_blocks(const fc_fields *fields)
{
    return fields->count + fields->coupled * (fields->coupled - 1) / 2;
}

static inline fc_index fc_fields_pair(const fc_fields *fields, fc_index k, fc_index l)
{
    return fields->count + (k - 1) * (k - 2) / 2 + l - 1;
}

/* The blocks of the coupled fields as one symmetric matrix, of order coupled × sites; and back. `blocks` is laid out as the
 * covariance. */
double *fc_fields_join(fc_pool *pool, const fc_fields *fields, const double *blocks);
void fc_fields_part(const fc_fields *fields, const double *joint, double *blocks);

/* The factor that turns Σ_kl into the covariance of the innovations; and into that of the stationary fields. */
double fc_fields_innovation_factor(const fc_fields *fields, fc_index k, fc_index l);
double fc_fields_stationary_factor(const fc_fields *fields, fc_index k, fc_index l);

/* Tables are times × sites, unless it says otherwise. */
typedef struct {
    fc_index times;
    const double *values; /* z, with NaN in the gaps */
    const double *scales; /* by time, or NULL: a factor of S(t) at all sites */
    const double *noise;  /* the variance of a further error of each site's own, or NULL */
    const bool *restarts; /* by time, or NULL: the fields with a < 1 are drawn anew before it */

    /* NULL, or the least that z can be; and by site the height above that within which the innovations die down. See adapt.c. */
    const double *floors, *reach;
} fc_field_record;

/* The distribution of the state, given all times up to some time. */
typedef struct {
    fc_index size;
    double *mean, *covariance;
    double volatility; /* the factor of all innovation variances at that time; 1 unless the fields adapt */
} fc_field_state;

typedef struct fc_field_filter fc_field_filter;

/* The entries of the state. */
fc_index fc_fields_state_size(const fc_fields *fields);

/* The fields, the record and `start`, the state before the first time, must outlive the filter. `start` may be NULL for the
 * stationary distribution. Nothing is computed until it is asked for. */
fc_field_filter *fc_field_filter_create(fc_pool *pool, const fc_fields *fields, const fc_field_record *record,
                                        const fc_field_state *start);

/* The log-likelihood of the record, or -infinity if a covariance is not positive definite. In that case the results of all the
 * functions below are undefined. */
double fc_field_loglik(fc_field_filter *filter);

/* Means and variances of z, each times × sites. */
typedef struct {
    double *mean, *variance;
} fc_field_moments;

/* Of each time given the earlier ones. The filter owns the tables. */
fc_field_moments fc_field_one_step(fc_field_filter *filter);

/* Fills the first `sites` columns of `fills` with the moments given the whole record. A measured value is itself, with no
 * variance. `fills.variance` may be NULL, which spares half the work. */
void fc_field_fill(fc_field_filter *filter, fc_index sites, fc_field_moments fills);

/* Places whose field k is a weighted sum of the sites' field k, plus a rest that is independent of the record. */
typedef struct {
    fc_index count;
    const double *weights; /* fields × places × sites */
    const double *rest;    /* its stationary variance, fields × places */
} fc_field_places;

/* The moments of z at such places and some rising times, given the whole record. The tables of `out` are times × places. */
void fc_field_map(fc_field_filter *filter, const fc_field_places *places, fc_index time_count,
                  const fc_index *times, fc_field_moments out);

/* The state after the first `times` times, in `pool`. */
fc_field_state fc_field_state_after(fc_pool *pool, fc_field_filter *filter, fc_index times);

/* The derivative of the log-likelihood by Σ_k is (R_k - N_k) / 2, where N_k is what R_k is expected to be. With r and N from
 * the disturbance smoother (Durbin & Koopman 2012, section 7.3.3),
 *
 *     R_k = Σ_t (1 - a_k²) S r_k r_kᵀ S,        N_k = Σ_t (1 - a_k²) S N_kk S,
 *
 * and a term with the weight a_k² for each start. Each Σ_kl has the like. R and N are laid out as the covariance, and must be zero. */
void fc_field_score(fc_field_filter *filter, double *R, double *N);

/* What the smoother knows of one time. With C the covariance of all measured values z, `u` is this time's part of C⁻¹ z, and
 * `D` its block of C⁻¹. So u_j / D_jj is what all other values leave unexplained of value j, and 1 / D_jj is its variance. */
typedef struct {
    fc_index time, count;
    const fc_local *seen; /* the measured sites */
    const double *u, *D;
} fc_field_errors;

/* Hands each time to `visit`, from the last to the first. */
typedef void fc_field_error_visitor(void *self, const fc_field_errors *errors);
void fc_field_visit_errors(fc_field_filter *filter, fc_field_error_visitor *visit, void *self);

/* The factor of a site's innovations at some height above its floor. */
double fc_field_calm(double height, double reach);

/* The doubles that a filter and its smoother hold, and the operations of one pass of both, for `seen` values a time. */
double fc_field_memory(double sites, double states, double times);
double fc_field_operations(double seen, double states, double times);

#endif
