/* What the smoother gives to a fit: the score of the covariances, and the smoothing errors of each time.
 *
 * Let r_k be field k's part of the smoother's adjoint for the predicted state, N_kk its covariance, and S the
 * scales of the innovations. The derivative of the log-likelihood with respect to Σ_k is (R_k - N_k) / 2, where
 *
 *     R_k = Σ_t (1 - a_k²) S r_k r_kᵀ S,        N_k = Σ_t (1 - a_k²) S N_kk S,
 *
 * plus a term for each draw from the stationary distribution. */
#include "linalg/dense.h"
#include "statespace/fields/private.h"

typedef struct {
    const fc_field_filter *filter;
    double *R, *N; /* the sums of fc_field_score; of each Σ_k's block, only the lower triangle is filled */
    double *ones;  /* by site: the scales of a stationary draw */
} score_sums;

/* One field's part of r and N, at the sites where it has entries. The rows of N lie `stride` apart. */
typedef struct {
    fc_index count, stride;
    const fc_local *sites;
    const double *r, *N;
} adjoint_part;

/* R_k += weight S r rᵀ S and N_k += weight S N S. */
FC_VECTORISED static void add_block(const score_sums *s, fc_index k, double weight,
                                    const double *restrict scales, adjoint_part from)
{
    const fc_index n = s->filter->fields->sites;
    const double *restrict r = from.r;
    for (fc_index a = 0; a < from.count; a++) {
        const double factor = weight * scales[from.sites[a]], *restrict row = from.N + a * from.stride;
        double *restrict R = s->R + (k * n + from.sites[a]) * n;
        double *restrict N = s->N + (k * n + from.sites[a]) * n;
        if (from.count == n)
            for (fc_index b = 0; b <= a; b++) {
                R[b] += factor * r[a] * scales[b] * r[b];
                N[b] += factor * scales[b] * row[b];
            }
        else
            for (fc_index b = 0; b <= a; b++) {
                R[from.sites[b]] += factor * r[a] * scales[from.sites[b]] * r[b];
                N[from.sites[b]] += factor * scales[from.sites[b]] * row[b];
            }
    }
}

/* For each pair of coupled fields, R_kl += factor(k, l) S r_k r_lᵀ S, and the same with N_kl in place of
 * r_k r_lᵀ. */
FC_VECTORISED static void add_pairs(const score_sums *s,
                                    double (*factor)(const fc_fields *, fc_index, fc_index),
                                    const double *restrict scales, const fc_field_adjoint *adjoint)
{
    const fc_field_filter *filter = s->filter;
    const fc_fields *fields = filter->fields;
    const fc_index n = fields->sites;
    for (fc_index k = 2; k <= fields->coupled; k++)
        for (fc_index l = 1; l < k; l++)
            for (fc_index a = 0; a < n; a++) {
                const fc_index entry = filter->blocks[k].first + a,
                               first = (fc_fields_pair(fields, k, l) * n + a) * n;
                const double weight = factor(fields, k, l) * scales[a], own = adjoint->r[entry];
                const double *restrict r = adjoint->r + filter->blocks[l].first;
                const double *restrict row = adjoint->N + entry * filter->size + filter->blocks[l].first;
                double *restrict R = s->R + first, *restrict N = s->N + first;
                for (fc_index b = 0; b < n; b++) {
                    R[b] += weight * own * scales[b] * r[b];
                    N[b] += weight * scales[b] * row[b];
                }
            }
}

static adjoint_part part_of(const fc_field_filter *filter, fc_index k, const fc_field_adjoint *adjoint)
{
    const fc_range block = filter->blocks[k];
    return (adjoint_part){block.count, filter->size, filter->site_of + block.first, adjoint->r + block.first,
                          adjoint->N + block.first * (filter->size + 1)};
}

/* The terms of one time's innovations. For the white field, u and D play the parts of r and N. */
static void add_step(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint)
{
    const score_sums *s = self;
    const fc_fields *fields = s->filter->fields;
    add_block(s, 0, 1, step->scales,
              (adjoint_part){step->count, step->count, step->seen, adjoint->u, adjoint->D});
    for (fc_index k = 1; k < fields->count; k++)
        if (fields->ar[k] < 1)
            add_block(s, k, fc_field_innovation_share(fields, k), step->scales, part_of(s->filter, k, adjoint));
    add_pairs(s, fc_fields_innovation_factor, step->scales, adjoint);
}

/* The terms of a draw from the stationary distribution. Their weight a² is in r and N already, which have been
 * multiplied by A. */
static void add_start(void *self, bool levels, const fc_field_adjoint *adjoint)
{
    const score_sums *s = self;
    for (fc_index k = 1; k < s->filter->fields->count; k++)
        if (levels || s->filter->fields->ar[k] < 1)
            add_block(s, k, 1, s->ones, part_of(s->filter, k, adjoint));
    add_pairs(s, fc_fields_stationary_factor, s->ones, adjoint);
}

void fc_field_score(fc_field_filter *filter, double *R, double *N)
{
    FC_POOL(scratch, filter->pool->ctx);
    const fc_index n = filter->fields->sites;
    score_sums s = {filter, R, N, fc_filled(scratch, n, 1)};
    fc_field_smooth(filter, &(fc_field_needs){.variances = true},
                    &(fc_field_visitor){&s, .predicted = add_step, .started = add_start});
    for (fc_index k = 0; k < filter->fields->count; k++) {
        fc_mirror(n, R + k * n * n);
        fc_mirror(n, N + k * n * n);
    }
}

typedef struct {
    fc_field_error_visitor *visit;
    void *self;
} error_visitor;

static void pass_errors(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint)
{
    const error_visitor *v = self;
    v->visit(v->self, &(fc_field_errors){step->time, step->count, step->seen, adjoint->u, adjoint->D});
}

void fc_field_visit_errors(fc_field_filter *filter, fc_field_error_visitor *visit, void *self)
{
    fc_field_smooth(filter, &(fc_field_needs){.variances = true},
                    &(fc_field_visitor){&(error_visitor){visit, self}, .predicted = pass_errors});
}
