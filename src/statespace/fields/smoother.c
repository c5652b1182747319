/* The backward pass, which is the disturbance smoother (Durbin & Koopman 2012, section 4.5). H sums the state's
 * fields at the measured sites, and A is the diagonal transition. P is the state's one-step covariance, and v
 * are the one-step errors, with the covariance F. With K = F⁻¹ H P, each time takes
 *
 *     u = F⁻¹ v - K r,        D = F⁻¹ + K N Kᵀ,
 *     r ← A (r + Hᵀ u),       N ← A (N - Hᵀ Y - Yᵀ H) A,        where Y = K N - D H / 2. */
#include "linalg/dense.h"
#include "statespace/fields/private.h"

/* Y has a row for each measured site. `transposed` is Yᵀ with a column for every site, measured or not, so that
 * its rows can be subtracted from N whole. */
typedef struct {
    double *Y, *transposed;
} smoother_work;

/* u = F⁻¹ v - K r, and r += Hᵀ u. */
static void update_vector(const fc_field_filter *filter, const fc_field_step *step,
                          const fc_field_adjoint *adjoint)
{
    const fc_index n = filter->fields->sites, p = filter->size, m = step->count;
    fc_copy(m, step->weighted, adjoint->u);
    fc_gemv('N', m, p, -1, step->gain, p, adjoint->r, 1, adjoint->u);
    for (fc_index k = 1; k < filter->fields->count; k++)
        for (fc_index a = 0; a < m; a++) {
            const fc_index entry = filter->entry_of[k * n + step->seen[a]];
            if (entry >= 0)
                adjoint->r[entry] += adjoint->u[a];
        }
}

/* N -= Yᵀ H. */
FC_VECTORISED static void subtract_columns(const fc_field_filter *filter, const double *transposed, double *N)
{
    const fc_index n = filter->fields->sites, p = filter->size;
    for (fc_index s = 0; s < p; s++)
        for (fc_index k = 1; k < filter->fields->count; k++) {
            const fc_range block = filter->blocks[k];
            const double *restrict by_site = transposed + s * n;
            double *restrict row = N + s * p + block.first;
            if (block.count == n)
                for (fc_index i = 0; i < n; i++)
                    row[i] -= by_site[i];
            else
                for (fc_index j = 0; j < block.count; j++)
                    row[j] -= by_site[filter->site_of[block.first + j]];
        }
}

/* D = F⁻¹ + K N Kᵀ, and N -= Hᵀ Y + Yᵀ H. */
static void update_matrix(const fc_field_filter *filter, const fc_field_step *step, const smoother_work *work,
                          const fc_field_adjoint *adjoint)
{
    const fc_index n = filter->fields->sites, p = filter->size, m = step->count;
    fc_copy(m * m, step->precision, adjoint->D);
    if (m == 0 || p == 0)
        return;
    fc_mul("NN", m, p, p, 1, step->gain, adjoint->N, 0, work->Y);
    fc_mul("NT", m, m, p, 1, work->Y, step->gain, 1, adjoint->D);
    fc_fill(p * n, 0, work->transposed);
    for (fc_index a = 0; a < m; a++) {
        double *row = work->Y + a * p;
        for (fc_index k = 1; k < filter->fields->count; k++)
            for (fc_index b = 0; b < m; b++) {
                const fc_index entry = filter->entry_of[k * n + step->seen[b]];
                if (entry >= 0)
                    row[entry] -= adjoint->D[a * m + b] / 2;
            }
        for (fc_index s = 0; s < p; s++)
            work->transposed[s * n + step->seen[a]] = row[s];
        for (fc_index k = 1; k < filter->fields->count; k++) {
            const fc_index entry = filter->entry_of[k * n + step->seen[a]];
            if (entry >= 0)
                fc_axpy(p, -1, row, adjoint->N + entry * p);
        }
    }
    subtract_columns(filter, work->transposed, adjoint->N);
}

/* The data after a restart say nothing of the earlier values of the fields that were drawn anew. So only the
 * levels keep their r and N. */
static void forget_restarted(const fc_field_filter *filter, const fc_field_adjoint *adjoint)
{
    FC_POOL(scratch, filter->pool->ctx);
    double *is_level = fc_doubles(scratch, filter->size);
    for (fc_index s = 0; s < filter->size; s++)
        is_level[s] = filter->ar[s] == 1;
    fc_field_decay(filter->size, is_level, adjoint->r, adjoint->N);
}

static void step_back(const fc_field_filter *filter, const fc_field_step *step, const smoother_work *work,
                      const fc_field_adjoint *adjoint, const fc_field_visitor *visitor)
{
    const bool is_first = step->time == 0 && !filter->start;
    const bool restarts = filter->record->restarts && filter->record->restarts[step->time];
    if (visitor->filtered)
        visitor->filtered(visitor->self, step, adjoint);
    update_vector(filter, step, adjoint);
    if (adjoint->N)
        update_matrix(filter, step, work, adjoint);
    if (visitor->predicted)
        visitor->predicted(visitor->self, step, adjoint);
    fc_field_decay(filter->size, filter->ar, adjoint->r, adjoint->N);
    if (visitor->started && (is_first || restarts))
        visitor->started(visitor->self, is_first, adjoint);
    if (restarts)
        forget_restarted(filter, adjoint);
}

void fc_field_smooth(fc_field_filter *filter, const fc_field_needs *needs, const fc_field_visitor *visitor)
{
    FC_POOL(scratch, filter->pool->ctx);
    const fc_index n = filter->fields->sites, p = filter->size;
    const smoother_work work = {fc_doubles(scratch, n * p), fc_doubles(scratch, n * p)};
    fc_field_adjoint adjoint = {.r = fc_doubles(scratch, p), .u = fc_doubles(scratch, n)};
    if (needs->variances) {
        adjoint.N = fc_doubles(scratch, p * p);
        adjoint.D = fc_doubles(scratch, n * n);
    }
    for (fc_index g = filter->segment_count - 1; g >= 0; g--) {
        fc_field_segment *segment = &filter->segments[g];
        if (fc_range_end(segment->times) <= needs->first_time || !fc_field_load_steps(filter, needs, g))
            return;
        for (fc_index j = segment->times.count - 1; j >= 0; j--)
            step_back(filter, &segment->steps[j], &work, &adjoint, visitor);
        fc_pool_release(segment->pool);
        segment->steps = NULL;
    }
}
