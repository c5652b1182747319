/* The forward pass. With m and P the predicted mean and covariance, J = Hᵀ R⁻¹ H and j = Hᵀ R⁻¹ y, a step is
 *
 *     m = F m⁺,                P = F P⁺ Fᵀ + Q,        from the filtered m⁺ and P⁺ of the step before,
 *     W = (I + P J)⁻¹,         u = Wᵀ (j - J (m - reference)),
 *     m⁺ = m + P u,            P⁺ = W P.
 *
 * J and j are padded with zeros from k to p. W is the filter's gain_complement, and u its weighted_innovation.
 *
 * Only the first block of time knows its starting state. Each later one filters from a state of exactly zero,
 * and tracks how its results depend on that state. This makes its element (blocks.h), and a scan over the
 * elements gives every block its true start. A filter forgets its start, and once the dependence is below
 * rounding error the provisional results are exact. So a block repeats only the steps before that point, which
 * at worst is all of them. */
#include "statespace/small/filter.h"
#include "linalg/factor.h"
#include "statespace/small/blocks.h"
#include <math.h>

/* The start is forgotten once no entry of the state's derivative with respect to it is as large as this. */
static const double FORGOTTEN = 1e-18;

/* A covariance has settled once no entry changes by more than this times its two standard deviations. */
static const double SETTLED = 2e-14;

fc_filter *fc_filter_create(fc_pool *pool, const fc_layout *layout, fc_index size, fc_index visible,
                            const bool *repeats)
{
    assert(visible >= 0 && visible <= size);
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
        .gain_complement = fc_doubles(pool, steps * p * p),
        .weighted_innovation = fc_doubles(pool, steps * k),
        .deviance = fc_doubles(pool, steps),
        .later_vector = fc_doubles(pool, p),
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
    fc_sum(filter->layout->within, rows * (k + 1), filter->data.information_vector);

    /* Rows that repeat a pattern have no J. Successive rows that have one are summed in a single message. */
    for (fc_index first = 0, end = 1; first < rows; first = end++) {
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
    double *predicted, *next_predicted; /* P of the latest slot, and P of this step */
    double *transposed;                 /* Fᵀ: small products are faster without a transposition */
    double *work, *inverse, *vector;    /* work space: p × p, p × p and 3 p */
    double logdet;                      /* log det (I + P J) of the latest slot */
    bool has_slot;                      /* the step before has a slot that this step may share */
    bool steady;                        /* P has settled */
} forward_pass;

static const double *information_of(const fc_filter *f, fc_index step)
{
    return f->data.information + f->pattern[step - 1] * f->visible * f->visible;
}

/* Fills the step's slot with W and P⁺; false if I + P J is singular. J is zero outside its first k rows and
 * columns, so with 1 for the visible entries and 2 for the others,
 *
 *     W₁₁ = (I + P₁₁ J)⁻¹,        W₂₁ = -P₂₁ J W₁₁,        W₁₂ = 0,        W₂₂ = I. */
static bool update_covariance(forward_pass *pass, fc_index step)
{
    const fc_filter *f = pass->filter;
    const fc_index p = f->size, k = f->visible;
    const double *J = information_of(f, step), *P = pass->predicted;
    double *W = f->gain_complement + step * p * p, *filtered = f->filtered_covariance + step * p * p;
    fc_gemm("NN", p, k, k, 1, P, p, J, k, 0, pass->inverse, k);
    fc_add_diagonal(k, 1, pass->inverse);
    if (!fc_invert(f->layout->all, k, pass->inverse, &pass->logdet))
        return false;
    if (k < p) {
        fc_identity(p, W);
        fc_gemm("NN", p - k, k, k, -1, pass->inverse + k * k, k, pass->inverse, k, 0, W + k * p, p);
    }
    fc_copy_block(k, k, pass->inverse, k, W, p);
    fc_mul_mirrored("NN", p, W, P, filtered);
    return true;
}

/* Predicts P = F P⁺ Fᵀ + Q and updates it. If P has settled and the gaps are those of the step before, the step
 * shares that one's slot instead. False after a breakdown. */
static bool advance_covariance(forward_pass *pass, fc_index step)
{
    fc_filter *f = pass->filter;
    const fc_index p = f->size;
    const double *F = pass->system->transition;
    const bool same_gaps = pass->has_slot && f->data.repeats[step - 1];
    if (!(same_gaps && pass->steady)) {
        fc_mul("NN", p, p, p, 1, F, f->filtered_covariance + f->slot[step - 1] * p * p, 0, pass->work);
        fc_copy(p * p, pass->system->covariance, pass->next_predicted);
        fc_mul_symmetric("NN", p, 1, pass->work, pass->transposed, 1, pass->next_predicted);
        pass->steady = same_gaps && fc_has_settled(p, pass->next_predicted, pass->predicted);
    }
    if (pass->steady) {
        f->slot[step] = f->slot[step - 1];
        return true;
    }
    f->slot[step] = step;
    double *held = pass->predicted;
    pass->predicted = pass->next_predicted;
    pass->next_predicted = held;
    pass->has_slot = true;
    return update_covariance(pass, step);
}

/* Sets the step's u, m⁺ and deviance. The innovation's quadratic form is the minimum, over the state, of the
 * data's misfit plus the prior's penalty. It is evaluated that way, at the minimiser m⁺, so that a rounding
 * error in m⁺ enters only squared. With c = m⁺ - reference,
 *
 *     deviance = constant + cᵀ (J c - 2 j) + uᵀ P u + log det (I + P J). */
static void advance_mean(const forward_pass *pass, fc_index step)
{
    const fc_filter *f = pass->filter;
    const fc_index p = f->size, k = f->visible;
    const double *J = information_of(f, step), *j = f->data.information_vector + (step - 1) * k;
    double *mean = f->filtered_mean + step * p, *u = f->weighted_innovation + step * k;
    double *centred = pass->vector, *residual = centred + p, *correction = residual + p;

    fc_gemv('N', p, p, 1, pass->system->transition, p, mean - p, 0, mean);
    for (fc_index i = 0; i < k; i++)
        centred[i] = mean[i] - f->data.reference[i];
    fc_copy(k, j, residual);
    fc_gemv('N', k, k, -1, J, k, centred, 1, residual);
    fc_gemv('T', k, k, 1, f->gain_complement + f->slot[step] * p * p, p, residual, 0, u);
    fc_gemv('N', p, k, 1, pass->predicted, p, u, 0, correction);
    fc_axpy(p, 1, correction, mean);

    fc_axpy(k, 1, correction, centred);
    fc_copy(k, j, residual);
    fc_gemv('N', k, k, 1, J, k, centred, -2, residual);
    f->deviance[step] =
        f->data.constant[step - 1] + fc_dot(k, centred, residual) + fc_dot(k, u, correction) + pass->logdet;
}

/* Extends the block's element by one step. A is the derivative of m⁺ with respect to the start. With B = F A,
 *
 *     A ← W B,        η += Bᵀ u,        J_element += Bᵀ J W B. */
static void track_start(const forward_pass *pass, fc_index step, const fc_element *e)
{
    const fc_filter *f = pass->filter;
    const fc_index p = f->size, k = f->visible;
    double *B = pass->work, *JWB = pass->inverse;
    fc_mul("NN", p, p, p, 1, pass->system->transition, e->A, 0, B);
    fc_mul("NN", p, p, p, 1, f->gain_complement + f->slot[step] * p * p, B, 0, e->A);
    fc_gemv('T', k, p, 1, B, p, f->weighted_innovation + step * k, 1, e->eta);
    fc_mul("NN", k, p, k, 1, information_of(f, step), e->A, 0, JWB);
    fc_mul("TN", p, p, k, 1, B, JWB, 1, e->J);
}

/* Filters steps 1 to `last` from the given mean and covariance. Unless `element` is NULL, it tracks the
 * dependence on that start there. Returns the last step that depends on the start, 0 without an element, and -1
 * after a breakdown. */
static fc_index run_steps(fc_filter *f, const fc_system *system, const double *mean, const double *covariance,
                          fc_index last, const fc_element *element)
{
    FC_POOL(scratch, f->layout->all);
    const fc_index p = f->size;
    forward_pass pass = {.filter = f,
                         .system = system,
                         .predicted = fc_doubles(scratch, p * p),
                         .next_predicted = fc_doubles(scratch, p * p),
                         .transposed = fc_doubles(scratch, p * p),
                         .work = fc_doubles(scratch, p * p),
                         .inverse = fc_doubles(scratch, p * p),
                         .vector = fc_doubles(scratch, 3 * p)};
    fc_index dependent = 0;
    fc_transpose(p, p, system->transition, pass.transposed);
    fc_copy(p, mean, f->filtered_mean);
    fc_copy(p * p, covariance, f->filtered_covariance);
    for (fc_index step = 1; step <= last; step++) {
        if (!advance_covariance(&pass, step))
            return -1;
        advance_mean(&pass, step);
        if (!element)
            continue;
        track_start(&pass, step, element);
        dependent = step;
        if (fc_largest_magnitude(p * p, element->A) < FORGOTTEN) {
            fc_fill(p * p, 0, element->A);
            element = NULL;
            pass.has_slot = false; /* the slots so far will be overwritten */
        }
    }
    return dependent;
}

double fc_filter_run(fc_filter *filter, const fc_system *system)
{
    assert(system->size == filter->size && system->visible == filter->visible);
    const fc_context *blocks = filter->layout->across;
    FC_POOL(scratch, blocks);
    const fc_index p = filter->size, rows = filter->layout->block.count;
    const fc_element own = fc_element_create(scratch, p);
    const bool first = blocks->rank == 0;
    fc_index provisional; /* the steps to repeat from the true start; -1 after a breakdown */
    if (first) {
        provisional = run_steps(filter, system, system->initial_mean, system->initial_covariance, rows, NULL);
        fc_fill(p * p, 0, own.A);
    } else {
        provisional = run_steps(filter, system, own.b, own.C, rows, &own); /* b and C are still zero */
    }
    fc_symmetrize(p, own.J);
    fc_copy(p, filter->filtered_mean + rows * p, own.b);
    fc_copy(p * p, filter->filtered_covariance + filter->slot[rows] * p * p, own.C);

    const fc_element before = fc_element_scan(scratch, blocks, &own, -1);
    const fc_element after = fc_element_scan(scratch, blocks, &own, +1);
    fc_copy(p, after.eta, filter->later_vector);
    fc_copy(p * p, after.J, filter->later_information);
    if (!first && provisional >= 0)
        provisional = run_steps(filter, system, before.b, before.C, provisional, NULL);

    double deviance = provisional < 0 ? NAN : 0;
    for (fc_index step = 1; step <= rows; step++)
        deviance += filter->deviance[step];
    if (filter->layout->within->rank != 0) /* all ranks of a block have the same, and one of them counts */
        deviance = 0;
    deviance = fc_sum_one(filter->layout->all, deviance);
    return isfinite(deviance) ? -deviance / 2 : -INFINITY;
}

fc_system fc_filter_restart(fc_pool *pool, const fc_filter *filter, const fc_system *system, fc_index times)
{
    assert(times >= 0 && times <= filter->layout->times);
    const fc_layout *layout = filter->layout;
    const fc_index p = filter->size, step = times - layout->block.first;
    fc_system later = *system;
    later.initial_mean = fc_doubles(pool, p + p * p);
    later.initial_covariance = later.initial_mean + p;
    bool has_state = fc_range_holds(layout->block, times - 1);
    if (times == 0) /* the first block has the initial state */
        has_state = layout->across->rank == 0;
    if (has_state) {
        fc_copy(p, filter->filtered_mean + step * p, later.initial_mean);
        fc_copy(p * p, filter->filtered_covariance + filter->slot[step] * p * p, later.initial_covariance);
    }
    fc_sum(layout->across, p + p * p, later.initial_mean);
    return later;
}
