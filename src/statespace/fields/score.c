/* What the smoother gives to a fit: the score of the covariances, and the errors of each time. */
#include "linalg/dense.h"
#include "statespace/fields/private.h"

typedef struct {
    const fc_field_filter *filter;
    double *R, *N; /* on and below the diagonal */
    double *ones;
} scorer;

/* Some sites' part of r and of N, whose rows lie `stride` apart. */
typedef struct {
    fc_index count, stride;
    const fc_local *sites;
    const double *r, *N;
} part;

/* R_k += weight S r rᵀ S and N_k += weight S N S. */
FC_VECTORISED static void add_part(const scorer *s, fc_index k, double weight, const double *restrict scales,
                                   part from)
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

/* The same for the whole blocks between coupled fields, whose weights `factor` gives. */
FC_VECTORISED static void add_pairs(const scorer *s, double (*factor)(const fc_fields *, fc_index, fc_index),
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

static part part_of(const fc_field_filter *filter, fc_index k, const fc_field_adjoint *adjoint)
{
    const fc_range block = filter->blocks[k];
    return (part){block.count, filter->size, filter->site_of + block.first, adjoint->r + block.first,
                  adjoint->N + block.first * (filter->size + 1)};
}

static void add_step(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint)
{
    const scorer *s = self;
    const fc_fields *fields = s->filter->fields;
    add_part(s, 0, 1, step->scales, (part){step->count, step->count, step->seen, adjoint->u, adjoint->D});
    for (fc_index k = 1; k < fields->count; k++)
        if (fields->ar[k] < 1)
            add_part(s, k, fc_field_renewal(fields, k), step->scales, part_of(s->filter, k, adjoint));
    add_pairs(s, fc_fields_innovation_factor, step->scales, adjoint);
}

static void add_start(void *self, bool levels, const fc_field_adjoint *adjoint)
{
    const scorer *s = self;
    for (fc_index k = 1; k < s->filter->fields->count; k++)
        if (levels || s->filter->fields->ar[k] < 1)
            add_part(s, k, 1, s->ones, part_of(s->filter, k, adjoint));
    add_pairs(s, fc_fields_stationary_factor, s->ones, adjoint);
}

void fc_field_score(fc_field_filter *filter, double *R, double *N)
{
    FC_POOL(scratch, filter->pool->ctx);
    const fc_index n = filter->fields->sites;
    scorer s = {filter, R, N, fc_filled(scratch, n, 1)};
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
} error_visit;

static void hand_on(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint)
{
    const error_visit *v = self;
    v->visit(v->self, &(fc_field_errors){step->time, step->count, step->seen, adjoint->u, adjoint->D});
}

void fc_field_visit_errors(fc_field_filter *filter, fc_field_error_visitor *visit, void *self)
{
    fc_field_smooth(filter, &(fc_field_needs){.variances = true},
                    &(fc_field_visitor){&(error_visit){visit, self}, .predicted = hand_on});
}
