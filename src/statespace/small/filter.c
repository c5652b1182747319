/* The forward pass.
 *
 * A later block cannot wait for its start, so it filters from a known state of zero and tracks how its results
 * depend on that state. This makes its element; a scan over the blocks then gives each its exact start. A filter
 * forgets its start, and once that dependence is below rounding the provisional results are the exact ones. So a
 * block repeats only the steps before that point, which is all of them at worst. */
#include "statespace/small/filter.h"
#include "linalg/factor.h"
#include "statespace/small/blocks.h"
#include <math.h>

static const double FORGOTTEN = 1e-18; /* the largest effect of the start on the state that counts as none */
static const double SETTLED = 2e-14;   /* the largest change of a covariance, as a correlation, that does */

fc_filter *fc_filter_create(fc_pool *pool, const fc_layout *layout, fc_index size, fc_index visible,
                            const bool *repeats)
{
    const fc_index p = size, k = visible, rows = layout->block.count, steps = rows + 1;
    double *sums = fc_doubles(pool, 5 * p * p + p), *vectors = fc_doubles(pool, rows * (k + 1));
    fc_filter *f = FC_NEW(pool, fc_filter, 1);
    *f = (fc_filter){
        .layout = layout,
        .size = p,
        .visible = k,
        .data = {repeats, fc_doubles(pool, k), fc_doubles(pool, rows * k * k), vectors, vectors + rows * k},
        .sums = {sums, sums + p * p, sums + 2 * p * p, sums + 3 * p * p, sums + 4 * p * p, sums + 5 * p * p},
        .pattern = FC_NEW(pool, fc_index, rows),
        .slot = FC_NEW(pool, fc_index, steps),
        .smoothed_slot = FC_NEW(pool, fc_index, steps),
        .filtered_mean = fc_doubles(pool, steps * p),
        .smoothed_mean = fc_doubles(pool, steps * p),
        .filtered_covariance = fc_doubles(pool, steps * p * p),
        .retention = fc_doubles(pool, steps * p * p),
        .pull = fc_doubles(pool, steps * k),
        .deviance = fc_doubles(pool, steps),
        .later_evidence = fc_doubles(pool, p),
        .later_information = fc_doubles(pool, p * p)};
    for (fc_index row = 1; row < rows; row++)
        f->pattern[row] = repeats[row] ? f->pattern[row - 1] : row;
    return f;
}

double fc_filter_memory(fc_index rows, fc_index size, fc_index visible)
{
    return (double)(rows + 1) * (double)(2 * size * size + visible * visible + 3 * size + 2 * visible + 5);
}

void fc_filter_sum_data(fc_filter *filter)
{
    const fc_index k = filter->visible, rows = filter->layout->block.count;
    fc_sum(filter->layout->within, rows * (k + 1), filter->data.evidence);
    for (fc_index first = 0, end = 1; first < rows; first = end++) { /* each run of new patterns at once */
        while (end < rows && filter->data.repeats[end] == filter->data.repeats[first])
            end++;
        if (!filter->data.repeats[first])
            fc_sum(filter->layout->within, (end - first) * k * k, filter->data.information + first * k * k);
    }
}

bool fc_has_settled(fc_index n, const double *now, const double *before)
{
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j <= i; j++) {
            const double change = now[i * n + j] - before[i * n + j];
            if (!(change * change <= SETTLED * SETTLED * now[i * n + i] * now[j * n + j]))
                return false;
        }
    return true;
}

typedef struct {
    fc_filter *filter;
    const fc_system *system;
    double *predicted, *candidate; /* the predicted covariance of the latest slot, and of this step */
    double *transposed;            /* Fᵀ: small products are faster without a transposition */
    double *work, *core, *vector;
    double logdet; /* of I + P J in the latest slot */
    bool has_slot; /* the latest slot belongs to the step before */
    bool steady;
} sweep;

static const double *information_of(const fc_filter *f, fc_index step)
{
    return f->data.information + f->pattern[step - 1] * f->visible * f->visible;
}

/* With P the predicted covariance and J the information: W = (I + P J)⁻¹, and the filtered covariance is W P. */
static bool update_covariance(sweep *w, fc_index step)
{
    const fc_filter *f = w->filter;
    const fc_index p = f->size, k = f->visible;
    const double *J = information_of(f, step), *P = w->predicted;
    double *W = f->retention + step * p * p, *filtered = f->filtered_covariance + step * p * p;
    fc_gemm("NN", p, k, k, 1, P, p, J, k, 0, w->core, k);
    fc_add_diagonal(k, 1, w->core);
    if (!fc_invert(f->layout->all, k, w->core, &w->logdet))
        return false;
    if (k < p) {
        fc_identity(p, W);
        fc_gemm("NN", p - k, k, k, -1, w->core + k * k, k, w->core, k, 0, W + k * p, p);
    }
    fc_copy_block(k, k, w->core, k, W, p);
    fc_mul_mirrored("NN", p, W, P, filtered);
    return true;
}

static bool advance_covariance(sweep *w, fc_index step)
{
    fc_filter *f = w->filter;
    const fc_index p = f->size;
    const double *F = w->system->transition;
    const bool same_gaps = w->has_slot && f->data.repeats[step - 1];
    if (!(same_gaps && w->steady)) {
        fc_mul("NN", p, p, p, 1, F, f->filtered_covariance + f->slot[step - 1] * p * p, 0, w->work);
        fc_copy(p * p, w->system->covariance, w->candidate);
        fc_mul_symmetric("NN", p, 1, w->work, w->transposed, 1, w->candidate);
        w->steady = same_gaps && fc_has_settled(p, w->candidate, w->predicted);
    }
    f->slot[step] = w->steady ? f->slot[step - 1] : step;
    if (w->steady)
        return true;
    double *held = w->predicted;
    w->predicted = w->candidate;
    w->candidate = held;
    w->has_slot = true;
    return update_covariance(w, step);
}

/* The innovation's quadratic form is taken as the minimum over the state that it is, misfit plus prior cost at the
 * filtered mean, so that an error in that mean enters only squared. */
static void advance_mean(const sweep *w, fc_index step)
{
    const fc_filter *f = w->filter;
    const fc_index p = f->size, k = f->visible;
    const double *J = information_of(f, step), *evidence = f->data.evidence + (step - 1) * k;
    double *mean = f->filtered_mean + step * p, *pull = f->pull + step * k;
    double *level = w->vector, *surprise = level + p, *correction = surprise + p;

    fc_gemv('N', p, p, 1, w->system->transition, p, mean - p, 0, mean);
    for (fc_index i = 0; i < k; i++)
        level[i] = mean[i] - f->data.reference[i];
    fc_copy(k, evidence, surprise);
    fc_gemv('N', k, k, -1, J, k, level, 1, surprise);
    fc_gemv('T', k, k, 1, f->retention + f->slot[step] * p * p, p, surprise, 0, pull);
    fc_gemv('N', p, k, 1, w->predicted, p, pull, 0, correction);
    fc_axpy(p, 1, correction, mean);

    fc_axpy(k, 1, correction, level);
    fc_copy(k, evidence, surprise);
    fc_gemv('N', k, k, 1, J, k, level, -2, surprise);
    f->deviance[step] =
        f->data.constant[step - 1] + fc_dot(k, level, surprise) + fc_dot(k, pull, correction) + w->logdet;
}

/* Extends the dependence of the block on its start by one step. */
static void track_start(const sweep *w, fc_index step, const fc_element *e)
{
    const fc_filter *f = w->filter;
    const fc_index p = f->size, k = f->visible;
    double *predicted = w->work;
    fc_mul("NN", p, p, p, 1, w->system->transition, e->A, 0, predicted);
    fc_mul("NN", p, p, p, 1, f->retention + f->slot[step] * p * p, predicted, 0, e->A);
    fc_gemv('T', k, p, 1, predicted, p, f->pull + step * k, 1, e->eta);
    fc_mul("NN", k, p, k, 1, information_of(f, step), e->A, 0, w->core);
    fc_mul("TN", p, p, k, 1, predicted, w->core, 1, e->J);
}

/* Filters steps 1..last from the given start. With an element, returns the last step that depends on the start;
 * -1 means a breakdown. */
static fc_index run_steps(fc_filter *f, const fc_system *system, const double *mean, const double *covariance,
                          fc_index last, const fc_element *element)
{
    FC_POOL(scratch, f->layout->all);
    const fc_index p = f->size;
    sweep w = {.filter = f,
               .system = system,
               .predicted = fc_doubles(scratch, p * p),
               .candidate = fc_doubles(scratch, p * p),
               .transposed = fc_doubles(scratch, p * p),
               .work = fc_doubles(scratch, p * p),
               .core = fc_doubles(scratch, p * p),
               .vector = fc_doubles(scratch, 3 * p)};
    fc_index dependent = 0;
    fc_transpose(p, p, system->transition, w.transposed);
    fc_copy(p, mean, f->filtered_mean);
    fc_copy(p * p, covariance, f->filtered_covariance);
    for (fc_index step = 1; step <= last; step++) {
        if (!advance_covariance(&w, step))
            return -1;
        advance_mean(&w, step);
        if (!element)
            continue;
        track_start(&w, step, element);
        dependent = step;
        if (fc_largest_magnitude(p * p, element->A) < FORGOTTEN) {
            fc_fill(p * p, 0, element->A);
            element = NULL;
            w.has_slot = false; /* the slots so far will be overwritten */
        }
    }
    return dependent;
}

double fc_filter_run(fc_filter *filter, const fc_system *system)
{
    const fc_context *blocks = filter->layout->across;
    FC_POOL(scratch, blocks);
    const fc_index p = filter->size, rows = filter->layout->block.count;
    const fc_element own = fc_element_create(scratch, p);
    const bool first = blocks->rank == 0;
    fc_index stale =
        first ? run_steps(filter, system, system->initial_mean, system->initial_covariance, rows, NULL)
              : run_steps(filter, system, own.b, own.C, rows, &own);
    if (first)
        fc_fill(p * p, 0, own.A);
    fc_symmetrize(p, own.J);
    fc_copy(p, filter->filtered_mean + rows * p, own.b);
    fc_copy(p * p, filter->filtered_covariance + filter->slot[rows] * p * p, own.C);

    const fc_element before = fc_element_scan(scratch, blocks, &own, -1);
    const fc_element after = fc_element_scan(scratch, blocks, &own, +1);
    fc_copy(p, after.eta, filter->later_evidence);
    fc_copy(p * p, after.J, filter->later_information);
    if (!first && stale >= 0)
        stale = run_steps(filter, system, before.b, before.C, stale, NULL);

    double deviance = stale < 0 ? NAN : 0;
    for (fc_index step = 1; step <= rows; step++)
        deviance += filter->deviance[step];
    deviance = fc_sum_one(filter->layout->all, filter->layout->within->rank == 0 ? deviance : 0);
    return isfinite(deviance) ? -deviance / 2 : -INFINITY;
}

fc_system fc_filter_restart(fc_pool *pool, const fc_filter *filter, const fc_system *system, fc_index times)
{
    const fc_layout *layout = filter->layout;
    const fc_index p = filter->size, step = times - layout->block.first;
    fc_system later = *system;
    later.initial_mean = fc_doubles(pool, p + p * p);
    later.initial_covariance = later.initial_mean + p;
    if (times == 0 ? layout->across->rank == 0 : fc_range_holds(layout->block, times - 1)) {
        fc_copy(p, filter->filtered_mean + step * p, later.initial_mean);
        fc_copy(p * p, filter->filtered_covariance + filter->slot[step] * p * p, later.initial_covariance);
    }
    fc_sum(layout->across, p + p * p, later.initial_mean);
    return later;
}

void fc_filter_predicted(const fc_filter *filter, const fc_system *system, fc_index t, double *mean,
                         double *covariance, double *work)
{
    const fc_index p = filter->size, k = filter->visible, before = t - filter->layout->block.first;
    fc_gemv('N', k, p, 1, system->transition, p, filter->filtered_mean + before * p, 0, mean);
    fc_mul("NN", k, p, p, 1, system->transition, filter->filtered_covariance + filter->slot[before] * p * p, 0,
           work);
    fc_copy_block(k, k, system->covariance, p, covariance, k);
    fc_mul("NT", k, k, p, 1, work, system->transition, 1, covariance);
    fc_symmetrize(k, covariance);
}
