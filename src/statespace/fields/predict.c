/* Values given the whole record, at the sites' gaps and at other places. A value y has, given the earlier times, a covariance g
 * with the state and f with the errors v. With c = g - Kᵀ f, its covariance with the state once this time is taken in,
 *
 *     mean += fᵀ F⁻¹ v + cᵀ r,        variance -= fᵀ F⁻¹ f + cᵀ N c. */
#include "linalg/dense.h"
#include "statespace/fields/private.h"
#include <math.h>

/* Some values of one time, given the earlier times. */
typedef struct {
    fc_index count;
    double *mean, *variance;
    double *with_state;  /* g, count × states */
    double *with_errors; /* f, count × measured sites; at first only the part that the white field gives */
    double *work, *forms;
} unknowns;

static unknowns create_unknowns(fc_pool *pool, const fc_field_filter *filter, fc_index most)
{
    const fc_index n = filter->fields->sites, p = filter->size;
    return (unknowns){.mean = fc_doubles(pool, most),
                      .variance = fc_doubles(pool, most),
                      .with_state = fc_doubles(pool, most * p),
                      .with_errors = fc_doubles(pool, most * n),
                      .work = fc_doubles(pool, most * fc_max(n, p)),
                      .forms = fc_doubles(pool, most)};
}

static void condition(const fc_field_filter *filter, const fc_field_step *step, const fc_field_adjoint *adjoint,
                      const unknowns *y)
{
    const fc_index n = filter->fields->sites, p = filter->size, m = step->count, q = y->count;
    for (fc_index j = 0; j < q; j++)
        for (fc_index k = 1; k < filter->fields->count; k++)
            for (fc_index a = 0; a < m; a++) {
                const fc_index entry = filter->entry_of[k * n + step->seen[a]];
                y->with_errors[j * m + a] += entry >= 0 ? y->with_state[j * p + entry] : 0;
            }
    if (m > 0)
        fc_mul("NN", q, p, m, -1, y->with_errors, step->gain, 1, y->with_state);
    fc_gemv('N', q, m, 1, y->with_errors, m, step->weighted, 1, y->mean);
    fc_gemv('N', q, p, 1, y->with_state, p, adjoint->r, 1, y->mean);
    if (!adjoint->N)
        return;
    fc_quadratic_forms(q, m, y->with_errors, step->precision, m, y->work, y->forms);
    fc_axpy(q, -1, y->forms, y->variance);
    fc_quadratic_forms(q, p, y->with_state, adjoint->N, p, y->work, y->forms);
    fc_axpy(q, -1, y->forms, y->variance);
}

/* ---- Gaps ---- */

typedef struct {
    const fc_field_filter *filter;
    unknowns y;
    fc_field_moments out;
} filler;

static void describe_gap(const fc_field_filter *filter, const fc_field_step *step, fc_index j,
                         const unknowns *y)
{
    const fc_index n = filter->fields->sites, p = filter->size, m = step->count, site = step->gaps[j];
    const double *white = filter->fields->covariance + site * n, scale = step->scales[site];
    y->mean[j] = filter->one_step.mean[step->time * n + site];
    y->variance[j] = scale * scale * white[site];
    y->variance[j] += filter->record->noise ? filter->record->noise[step->time * n + site] : 0;
    for (fc_index k = 1; k < filter->fields->count; k++) {
        const fc_index entry = filter->entry_of[k * n + site];
        y->variance[j] += entry >= 0 ? step->gap_cross[j * p + entry] : 0;
    }
    for (fc_index a = 0; a < m; a++)
        y->with_errors[j * m + a] = scale * step->scales[step->seen[a]] * white[step->seen[a]];
}

static void fill_time(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint)
{
    filler *f = self;
    const fc_index first = step->time * f->filter->fields->sites;
    for (fc_index a = 0; a < step->count; a++) {
        f->out.mean[first + step->seen[a]] = f->filter->record->values[first + step->seen[a]];
        if (f->out.variance)
            f->out.variance[first + step->seen[a]] = 0;
    }
    f->y.count = step->gap_count;
    f->y.with_state = step->gap_cross; /* nothing else needs it */
    for (fc_index j = 0; j < step->gap_count; j++)
        describe_gap(f->filter, step, j, &f->y);
    condition(f->filter, step, adjoint, &f->y);
    for (fc_index j = 0; j < step->gap_count; j++) {
        f->out.mean[first + step->gaps[j]] = f->y.mean[j];
        if (f->out.variance)
            f->out.variance[first + step->gaps[j]] = fmax(0, f->y.variance[j]);
    }
}

void fc_field_fill(fc_field_filter *filter, fc_index sites, fc_field_moments fills)
{
    FC_POOL(scratch, filter->pool->ctx);
    filler f = {filter, create_unknowns(scratch, filter, sites), fills};
    const fc_field_needs needs = {.fill_sites = sites, .variances = fills.variance != NULL};
    fc_field_smooth(filter, &needs, &(fc_field_visitor){&f, .filtered = fill_time});
}

/* ---- Other places ---- */

typedef struct {
    const fc_field_filter *filter;
    const fc_field_places *places;
    double *loadings;                     /* W, the weights of the state's entries, places × states */
    double *white_cross, *white_variance; /* of the places' white field with the sites', and with itself */
    fc_index row;                         /* of the tables, for the next time to come */
    unknowns y;
    fc_field_moments out;
} mapper;

static void prepare_weights(fc_pool *pool, mapper *w)
{
    const fc_field_filter *filter = w->filter;
    const fc_index n = filter->fields->sites, p = filter->size, q = w->places->count;
    const double *weights = w->places->weights;
    w->loadings = fc_doubles(pool, q * p);
    w->white_cross = fc_doubles(pool, q * n);
    w->white_variance = fc_doubles(pool, q);
    fc_mul("NN", q, n, n, 1, weights, filter->fields->covariance, 0, w->white_cross);
    for (fc_index j = 0; j < q; j++) {
        w->white_variance[j] = fc_dot(n, w->white_cross + j * n, weights + j * n);
        for (fc_index k = 1; k < filter->fields->count; k++)
            for (fc_index s = filter->blocks[k].first; s < fc_range_end(filter->blocks[k]); s++)
                w->loadings[j * p + s] = weights[(k * q + j) * n + filter->site_of[s]];
    }
}

/* The rest of a field is taken to have been stationary before this step's innovation. */
static void describe_place(const mapper *w, const fc_field_step *step, fc_index j)
{
    const fc_fields *fields = w->filter->fields;
    const fc_field_record *record = w->filter->record;
    const fc_index n = fields->sites, p = w->filter->size, m = step->count, q = w->places->count;
    const double scale = sqrt(step->volatility) * (record->scales ? record->scales[step->time] : 1);
    const unknowns *y = &w->y;
    y->mean[j] = fc_dot(p, w->loadings + j * p, step->mean);
    y->variance[j] =
        fc_dot(p, w->loadings + j * p, y->with_state + j * p) + scale * scale * w->white_variance[j];
    for (fc_index k = 0; k < fields->count; k++)
        y->variance[j] += w->places->rest[k * q + j] * (1 + fc_field_renewal(fields, k) * (scale * scale - 1));
    for (fc_index a = 0; a < m; a++)
        y->with_errors[j * m + a] = scale * step->scales[step->seen[a]] * w->white_cross[j * n + step->seen[a]];
}

static void map_time(void *self, const fc_field_step *step, const fc_field_adjoint *adjoint)
{
    mapper *w = self;
    const fc_index p = w->filter->size, q = w->places->count;
    if (!step->covariance)
        return;
    fc_mul("NN", q, p, p, 1, w->loadings, step->covariance, 0, w->y.with_state);
    for (fc_index j = 0; j < q; j++)
        describe_place(w, step, j);
    condition(w->filter, step, adjoint, &w->y);
    for (fc_index j = 0; j < q; j++) {
        w->out.mean[w->row * q + j] = w->y.mean[j];
        w->out.variance[w->row * q + j] = fmax(0, w->y.variance[j]);
    }
    w->row--;
}

void fc_field_map(fc_field_filter *filter, const fc_field_places *places, fc_index time_count,
                  const fc_index *times, fc_field_moments out)
{
    FC_POOL(scratch, filter->pool->ctx);
    mapper w = {filter, places, .row = time_count - 1, create_unknowns(scratch, filter, places->count), out};
    bool *map_times = FC_NEW(scratch, bool, filter->record->times);
    for (fc_index e = 0; e < time_count; e++)
        map_times[times[e]] = true;
    w.y.count = places->count;
    prepare_weights(scratch, &w);
    const fc_field_needs needs = {.first_time = times[0], .map_times = map_times, .variances = true};
    fc_field_smooth(filter, &needs, &(fc_field_visitor){&w, .filtered = map_time});
}
