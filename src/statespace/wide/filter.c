/* The exact passes of the wide filter. With D the covariance of the innovation e and K the gain, the means take
 *
 *     forward:         a = F m + b,        e = y - a,        m = a + K e,
 *     backward:        r = Fᵀ r̃,           x̂ = m + P r,      r̃ = r + D⁻¹ e - Kᵀ r,
 *
 * where m and P are the filtered mean and covariance, and x̂ is the smoothed mean. step.c has the covariances.
 *
 * The matrix C of a step (step.h) is stored in a slot, and times whose covariances have settled share one. Slot
 * 0 holds the initial covariance. Every `stride`-th slot is kept as a checkpoint. The slots between two
 * checkpoints are a stretch. A window holds one stretch at a time, and the smoother computes the others again
 * from their checkpoints. */
#include "base/log.h"
#include "linalg/dense.h"
#include "statespace/wide/step.h"
#include <math.h>

/* A covariance has settled when its relative change is below SETTLED, or is below STALLED and has stopped
 * falling. */
static const double SETTLED = 1e-13, STALLED = 1e-10;

/* A window of √T slots takes the least memory. A wider one is faster, because the last stretch is never
 * computed twice. So the window may always take FREE_VALUES doubles, and it has WIDENING × √T slots as far as
 * they fit into MOST_VALUES doubles. */
static const double FREE_VALUES = 4e6, WIDENING = 8, MOST_VALUES = 3.2e7;

enum { WORK_MATRICES = 11 };

struct fc_wide_filter {
    fc_pool *pool;
    const fc_grid *grid;
    const fc_panel *record;
    fc_index size, stride;
    fc_index *slot;       /* by time */
    fc_index *first_time; /* by slot: the first time that uses it */
    fc_index slot_count;
    fc_index loaded; /* the stretch that the window holds */
    fc_dmatrix **checkpoints, **window, *work[2];
    fc_panel filtered, weighted;     /* times × p: m and D⁻¹ e */
    fc_wide_pattern pattern, before; /* of this time, and of the one before */
    double *row;                     /* of the record */
    bool forward_only;               /* two matrices serve all slots in turn */
};

fc_index fc_wide_stride(fc_index size, fc_index times)
{
    const double slots = (double)times + 1, root = ceil(sqrt(slots)), square = (double)size * (double)size;
    const double window = fmax(fmax(root, FREE_VALUES / square), fmin(WIDENING * root, MOST_VALUES / square));
    return (fc_index)fmax(2, ceil(slots / ceil(slots / window))); /* stretches of one length */
}

double fc_wide_filter_matrices(fc_index size, fc_index times)
{
    return (double)fc_wide_stride(size, times) + (double)times / (double)fc_wide_stride(size, times) +
           WORK_MATRICES;
}

fc_wide_filter *fc_wide_filter_create(fc_pool *pool, const fc_grid *grid, fc_index size, const fc_panel *record)
{
    const fc_index T = record->times, stride = fc_wide_stride(size, T);
    fc_wide_filter *f = FC_NEW(pool, fc_wide_filter, 1);
    *f = (fc_wide_filter){
        .pool = pool,
        .grid = grid,
        .record = record,
        .size = size,
        .stride = stride,
        .slot = FC_NEW(pool, fc_index, T),
        .first_time = FC_NEW(pool, fc_index, T + 2),
        .checkpoints = FC_NEW(pool, fc_dmatrix *, T / stride + 2),
        .window = FC_NEW(pool, fc_dmatrix *, stride),
        .work = {fc_dmatrix_create(pool, grid, size, size), fc_dmatrix_create(pool, grid, size, size)},
        .filtered = fc_panel_by_times(pool, T, size),
        .weighted = fc_panel_by_times(pool, T, size),
        .pattern = fc_wide_pattern_create(pool, size),
        .before = fc_wide_pattern_create(pool, size),
        .row = fc_doubles(pool, size)};
    return f;
}

fc_wide_filter *fc_wide_filter_forward(fc_pool *pool, const fc_grid *grid, fc_index size,
                                       const fc_panel *record)
{
    fc_wide_filter *f = fc_wide_filter_create(pool, grid, size, record);
    f->forward_only = true;
    return f;
}

/* The matrix in which a slot is stored. It is made when it is first needed. */
static fc_dmatrix *slot_matrix(fc_wide_filter *f, fc_index slot)
{
    if (f->forward_only)
        slot %= 2;
    const fc_index offset = slot % f->stride;
    fc_dmatrix **place = offset == 0 ? &f->checkpoints[slot / f->stride] : &f->window[offset];
    if (!*place)
        *place = fc_dmatrix_like(f->pool, f->work[0]);
    return *place;
}

/* Gives every rank the pattern of time t. Time -1, that of the initial state, has no values. */
static void read_pattern(fc_wide_filter *f, const fc_wide_system *system, fc_index t,
                         const fc_wide_pattern *pattern)
{
    if (t < 0) {
        fc_wide_pattern_set(system, NULL, pattern);
        return;
    }
    fc_panel_share_row(system->ctx, f->record, t, f->row);
    fc_wide_pattern_set(system, f->row, pattern);
}

/* The slot of time t, which may be -1. */
static fc_index slot_of(const fc_wide_filter *f, fc_index t)
{
    return t < 0 ? 0 : f->slot[t];
}

/* Puts the one-step covariance into a slot, from the slot before it, whose pattern is `before`. */
static fc_dmatrix *predict_slot(fc_wide_filter *f, const fc_wide_system *system, fc_index slot,
                                const fc_wide_pattern *before)
{
    fc_dmatrix *P = slot_matrix(f, slot);
    fc_wide_filtered(before, slot_matrix(f, slot - 1), P);
    fc_wide_predict(system, P, f->work);
    f->loaded = slot / f->stride;
    return P;
}

/* Returns a slot's C. If the window holds another stretch, it first computes this slot's stretch again, which
 * overwrites f->pattern and f->before. */
static const fc_dmatrix *load_slot(fc_wide_filter *f, const fc_wide_system *system, fc_index slot)
{
    const fc_index stretch = slot / f->stride, end = fc_min(f->slot_count, (stretch + 1) * f->stride);
    const bool stale = slot % f->stride != 0 && f->loaded != stretch;
    for (fc_index next = stretch * f->stride + 1; stale && next < end; next++) {
        double logdet;
        read_pattern(f, system, f->first_time[next - 1], &f->before);
        read_pattern(f, system, f->first_time[next], &f->pattern);
        fc_wide_condition(&f->pattern, predict_slot(f, system, next, &f->before), &logdet);
    }
    return slot_matrix(f, slot);
}

/* Whether a covariance has settled, given its `change` in this step. `last` is the change in the step before,
 * and is updated. */
static bool has_converged(double change, double *last)
{
    const bool done = change <= SETTLED || (change <= STALLED && change >= *last);
    *last = change;
    return done;
}

static bool same_gaps(const fc_wide_filter *f)
{
    for (fc_index i = 0; i < f->size; i++)
        if (f->pattern.seen[i] != f->before.seen[i])
            return false;
    return true;
}

fc_deviance fc_wide_filter_run(fc_wide_filter *filter, const fc_wide_system *system, fc_panel *mean,
                               fc_panel *variance)
{
    assert(system->size == filter->size && system->observed <= system->size);
    assert(!mean == !variance);
    FC_POOL(scratch, system->ctx);
    const fc_index p = filter->size;
    double *m = fc_clone(scratch, p, system->initial_mean), *a = fc_doubles(scratch, p),
           *e = fc_doubles(scratch, p);
    double *product = fc_doubles(scratch, p), *diagonal = fc_doubles(scratch, p);
    double logdet = 0, change = INFINITY; /* of the latest slot */
    fc_deviance total = {0};
    bool steady = false;
    fc_dmatrix_combine(1, system->initial_covariance, 0, slot_matrix(filter, 0));
    filter->first_time[0] = -1;
    filter->slot_count = 1;
    read_pattern(filter, system, -1, &filter->pattern);
    for (fc_index t = 0; t < filter->record->times; t++) {
        const fc_wide_pattern held = filter->before;
        filter->before = filter->pattern;
        filter->pattern = held;
        read_pattern(filter, system, t, &filter->pattern);
        const bool repeats = t > 0 && same_gaps(filter);
        if (!(repeats && steady)) {
            const fc_index slot = filter->slot_count++;
            fc_progress(system->ctx, "filtering time %lld of %lld", (long long)t + 1,
                        (long long)filter->record->times);
            fc_dmatrix *C = predict_slot(filter, system, slot, &filter->before);
            filter->first_time[slot] = t;
            if (variance)
                fc_dmatrix_diagonal(C, diagonal);
            if (!fc_wide_condition(&filter->pattern, C, &logdet))
                return (fc_deviance){0, NAN, NAN};
            if (!repeats)
                change = INFINITY;
            steady = repeats && has_converged(fc_dmatrix_change(C, slot_matrix(filter, slot - 1)), &change);
        }
        filter->slot[t] = filter->slot_count - 1;

        fc_panel_share_row(system->ctx, &system->inputs, t, a);
        fc_sparse_apply(&system->transition, 1, m, 1, a);
        if (mean) {
            fc_panel_set_row(mean, t, a);
            fc_panel_set_row(variance, t, diagonal);
        }
        for (fc_index i = 0; i < p; i++) {
            e[i] = filter->pattern.seen[i] ? filter->pattern.y[i] - a[i] : 0;
            total.values += filter->pattern.o[i];
        }
        fc_dmatrix_premultiply(slot_matrix(filter, filter->slot[t]), 1, e, product);
        total.squares += fc_wide_update_mean(&filter->pattern, p, e, product, a);
        total.logdet += logdet;
        fc_copy(p, a, m);
        fc_panel_set_row(&filter->filtered, t, m);
        fc_panel_set_row(&filter->weighted, t, product);
    }
    return total;
}

void fc_wide_filter_after(fc_wide_filter *filter, const fc_wide_system *system, fc_index times, double *mean,
                          fc_dmatrix *covariance)
{
    assert(times >= 0 && times <= filter->record->times);
    assert(!filter->forward_only || times == filter->record->times);
    const fc_index t = times - 1;
    const fc_dmatrix *C = load_slot(filter, system, slot_of(filter, t));
    read_pattern(filter, system, t, &filter->pattern);
    fc_wide_filtered(&filter->pattern, C, covariance);
    fc_copy(filter->size, system->initial_mean, mean);
    if (t >= 0)
        fc_panel_share_row(system->ctx, &filter->filtered, t, mean);
}

/* Adds the matrices of the latest backward step to the sums. They held for `steps` times of the record, and for
 * `transitions` times that another time follows. The two differ at the initial state and at the last time. */
static void add_matrices(const fc_wide_system *system, const fc_wide_sums *sums, const fc_wide_backward *back,
                         double steps, double transitions)
{
    if (!sums || steps + transitions == 0)
        return;
    fc_dmatrix_combine(-steps, back->N, 1, sums->covariance_score);
    fc_axpy(system->observed, -steps, back->noise, sums->noise_score);
    fc_dmatrix_combine(-transitions, back->NFP, 1, sums->transition_score);
    fc_dmatrix_combine(transitions, back->V, 1, sums->uncertainty);
}

void fc_wide_smooth(fc_wide_filter *filter, const fc_wide_system *system, const fc_wide_sums *sums,
                    fc_wide_visitor *visit, void *self)
{
    assert(system->size == filter->size && !filter->forward_only);
    FC_POOL(scratch, system->ctx);
    const fc_index p = filter->size, T = filter->record->times;
    fc_wide_backward back = fc_wide_backward_create(scratch, system);
    double *r = fc_doubles(scratch, p), *later = fc_doubles(scratch, p), *mean = fc_doubles(scratch, p);
    double *scaled = fc_doubles(scratch, p), *product = fc_doubles(scratch, p),
           *weighted = fc_doubles(scratch, p);
    double *noise_score = sums ? sums->noise_score : fc_doubles(scratch, p);
    double steps = 0, transitions = 0; /* for which the matrices of `back` are yet to be added to the sums */
    double change = INFINITY;
    bool steady = false;
    if (sums)
        fc_wide_sums_clear(system, sums);
    for (fc_index t = T - 1; t >= -1; t--) {
        const fc_index slot = slot_of(filter, t);
        const bool repeats = t < T - 1 && slot == filter->slot[t + 1];
        const bool changed = !(repeats && steady);
        const fc_dmatrix *C = load_slot(filter, system, slot);
        read_pattern(filter, system, t, &filter->pattern);
        if (changed) {
            fc_progress(system->ctx, "smoothing time %lld of %lld", (long long)t + 1, (long long)T);
            add_matrices(system, sums, &back, steps, transitions);
            steps = transitions = 0;
            fc_wide_backward_step(system, &filter->pattern, C, &back);
            if (!repeats)
                change = INFINITY;
            steady = repeats && has_converged(fc_dmatrix_change(back.N, back.later_N), &change);
        }
        steps += t >= 0;
        transitions += t < T - 1;

        fc_sparse_apply(&system->transposed, 1, later, 0, r); /* `later` is r̃ of the next time */
        for (fc_index i = 0; i < p; i++)
            scaled[i] = filter->pattern.s[i] * r[i];
        fc_dmatrix_premultiply(C, 1, scaled, product);
        fc_copy(p, system->initial_mean, mean);
        if (t >= 0) {
            fc_panel_share_row(system->ctx, &filter->filtered, t, mean);
            fc_panel_share_row(system->ctx, &filter->weighted, t, weighted);
        }
        fc_wide_smooth_mean(&filter->pattern, p, system->observed, weighted, product, mean, r, noise_score);
        fc_copy(p, r, later);
        if (sums) {
            fc_panel_set_row(&sums->input_score, t, r);
            fc_panel_set_row(&sums->state, t, mean);
        }
        if (visit && t >= 0) {
            const bool goes_on = visit(self, t, mean, back.V, changed);
            if (!goes_on || (t == 0 && !sums)) /* only the sums need the step to time -1 */
                return;
        }
    }
    add_matrices(system, sums, &back, steps, transitions);
    if (sums)
        fc_wide_sums_finish(system, sums, mean);
}
