/* The exact passes of the wide filter.
 *
 * Times whose covariances have settled share a slot. Slot 0 is the initial state. Every `stride`-th slot is kept as a
 * checkpoint; the others live in a window that holds one stretch between checkpoints at a time. */
#include "base/log.h"
#include "linalg/dense.h"
#include "statespace/wide/step.h"
#include <math.h>

/* Covariances have settled when they change by less than SETTLED, or by less than STALLED and no longer less each step. */
static const double SETTLED = 1e-13, STALLED = 1e-10;

/* A window of √T slots takes least memory. The last stretch is not computed twice, so a wider one is faster: it has at
 * least FREE_VALUES, and WIDENING × √T slots while those are below MOST_VALUES. */
static const double FREE_VALUES = 4e6, WIDENING = 8, MOST_VALUES = 3.2e7;

enum { WORK_MATRICES = 11 };

struct fc_wide_filter {
    fc_pool *pool;
    const fc_grid *grid;
    const fc_panel *record;
    fc_index size, stride;
    fc_index *slot, *first_time; /* by time, and by slot */
    fc_index slot_count, loaded; /* the stretch that the window holds */
    fc_dmatrix **checkpoints, **window, *work[2];
    fc_panel filtered, pull;
    fc_wide_pattern pattern, before;
    double *row;
    bool forgets; /* two slots take turns */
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
        .pull = fc_panel_by_times(pool, T, size),
        .pattern = fc_wide_pattern_create(pool, size),
        .before = fc_wide_pattern_create(pool, size),
        .row = fc_doubles(pool, size)};
    return f;
}

fc_wide_filter *fc_wide_filter_forward(fc_pool *pool, const fc_grid *grid, fc_index size,
                                       const fc_panel *record)
{
    fc_wide_filter *f = fc_wide_filter_create(pool, grid, size, record);
    f->forgets = true;
    return f;
}

static fc_dmatrix *storage(fc_wide_filter *f, fc_index slot)
{
    slot = f->forgets ? slot % 2 : slot;
    fc_dmatrix **place = slot % f->stride ? &f->window[slot % f->stride] : &f->checkpoints[slot / f->stride];
    if (!*place)
        *place = fc_dmatrix_like(f->pool, f->work[0]);
    return *place;
}

/* Time -1 has no values. */
static void read_pattern(fc_wide_filter *f, const fc_wide_system *system, fc_index t,
                         const fc_wide_pattern *pattern)
{
    if (t >= 0)
        fc_panel_share_row(system->ctx, f->record, t, f->row);
    fc_wide_pattern_set(system, t >= 0 ? f->row : NULL, pattern);
}

/* Puts the one-step covariance in a slot, from the slot before it and that one's pattern. */
static fc_dmatrix *predict_slot(fc_wide_filter *f, const fc_wide_system *system, fc_index slot,
                                const fc_wide_pattern *before)
{
    fc_dmatrix *P = storage(f, slot);
    fc_wide_filtered(before, storage(f, slot - 1), P);
    fc_wide_predict(system, P, f->work);
    f->loaded = slot / f->stride;
    return P;
}

/* Recomputes a slot's stretch if the window holds another. Uses up both patterns. */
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
    return storage(f, slot);
}

/* Whether a series of changes has come to its end; `last` keeps the latest. */
static bool settles(double change, double *last)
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
    fc_wide_filter *f = filter;
    FC_POOL(scratch, system->ctx);
    const fc_index p = f->size;
    double *m = fc_clone(scratch, p, system->initial_mean), *a = fc_doubles(scratch, p),
           *e = fc_doubles(scratch, p);
    double *product = fc_doubles(scratch, p), *spread = fc_doubles(scratch, p), logdet = 0, change = INFINITY;
    fc_deviance total = {0};
    bool steady = false;
    fc_dmatrix_combine(1, system->initial_covariance, 0, storage(f, 0));
    f->first_time[0] = -1;
    f->slot_count = 1;
    read_pattern(f, system, -1, &f->pattern);
    for (fc_index t = 0; t < f->record->times; t++) {
        const fc_wide_pattern held = f->before;
        f->before = f->pattern;
        f->pattern = held;
        read_pattern(f, system, t, &f->pattern);
        const bool repeats = t > 0 && same_gaps(f);
        if (!(repeats && steady)) {
            const fc_index slot = f->slot_count++;
            fc_progress(system->ctx, "filtering time %lld of %lld", (long long)t + 1,
                        (long long)f->record->times);
            fc_dmatrix *C = predict_slot(f, system, slot, &f->before);
            f->first_time[slot] = t;
            if (variance)
                fc_dmatrix_diagonal(C, spread);
            if (!fc_wide_condition(&f->pattern, C, &logdet))
                return (fc_deviance){0, NAN, NAN};
            change = repeats ? change : INFINITY;
            steady = repeats && settles(fc_dmatrix_change(C, storage(f, slot - 1)), &change);
        }
        f->slot[t] = f->slot_count - 1;

        fc_panel_share_row(system->ctx, &system->inputs, t, a);
        fc_sparse_apply(&system->transition, 1, m, 1, a);
        if (mean && variance) {
            fc_panel_keep(mean, t, a);
            fc_panel_keep(variance, t, spread);
        }
        for (fc_index i = 0; i < p; i++) {
            e[i] = f->pattern.seen[i] ? f->pattern.y[i] - a[i] : 0;
            total.values += f->pattern.o[i];
        }
        fc_dmatrix_premultiply(storage(f, f->slot[t]), 1, e, product);
        total.squares += fc_wide_update_mean(&f->pattern, p, e, product, a);
        total.logdet += logdet;
        fc_copy(p, a, m);
        fc_panel_keep(&f->filtered, t, m);
        fc_panel_keep(&f->pull, t, product);
    }
    return total;
}

void fc_wide_filter_after(fc_wide_filter *filter, const fc_wide_system *system, fc_index times, double *mean,
                          fc_dmatrix *covariance)
{
    const fc_index t = times - 1;
    const fc_dmatrix *C = load_slot(filter, system, t < 0 ? 0 : filter->slot[t]);
    read_pattern(filter, system, t, &filter->pattern);
    fc_wide_filtered(&filter->pattern, C, covariance);
    fc_copy(filter->size, system->initial_mean, mean);
    if (t >= 0)
        fc_panel_share_row(system->ctx, &filter->filtered, t, mean);
}

/* Adds the latest backward step's matrices: as that of `steps` times, and as the state before `transitions` times. */
static void add_matrices(const fc_wide_system *system, const fc_wide_sums *sums, const fc_wide_retreat *w,
                         double steps, double transitions)
{
    if (!sums || steps + transitions == 0)
        return;
    fc_dmatrix_combine(-steps, w->N, 1, sums->covariance_score);
    fc_axpy(system->observed, -steps, w->noise, sums->noise_score);
    fc_dmatrix_combine(-transitions, w->NFP, 1, sums->transition_score);
    fc_dmatrix_combine(transitions, w->V, 1, sums->uncertainty);
}

void fc_wide_smooth(fc_wide_filter *filter, const fc_wide_system *system, const fc_wide_sums *sums,
                    fc_wide_visitor *visit, void *self)
{
    fc_wide_filter *f = filter;
    FC_POOL(scratch, system->ctx);
    const fc_index p = f->size, T = f->record->times;
    fc_wide_retreat w = fc_wide_retreat_create(scratch, system);
    double *r = fc_doubles(scratch, p), *later = fc_doubles(scratch, p), *mean = fc_doubles(scratch, p);
    double *product = fc_doubles(scratch, p), *pull = fc_doubles(scratch, p);
    double *noise_score = sums ? sums->noise_score : fc_doubles(scratch, p), steps = 0, transitions = 0,
           change = INFINITY;
    bool steady = false;
    if (sums)
        fc_wide_sums_clear(system, sums);
    for (fc_index t = T - 1; t >= -1; t--) {
        const fc_index slot = t < 0 ? 0 : f->slot[t];
        const bool repeats = t < T - 1 && slot == f->slot[t + 1], changed = !(repeats && steady);
        const fc_dmatrix *C = load_slot(f, system, slot);
        read_pattern(f, system, t, &f->pattern);
        if (changed) {
            fc_progress(system->ctx, "smoothing time %lld of %lld", (long long)t + 1, (long long)T);
            add_matrices(system, sums, &w, steps, transitions);
            steps = transitions = 0;
            fc_wide_retreat_step(system, &f->pattern, C, &w);
            change = repeats ? change : INFINITY;
            steady = repeats && settles(fc_dmatrix_change(w.N, w.earlier_N), &change);
        }
        steps += t >= 0;
        transitions += t < T - 1;

        fc_sparse_apply(&system->transposed, 1, later, 0, r);
        for (fc_index i = 0; i < p; i++)
            later[i] = f->pattern.s[i] * r[i];
        fc_dmatrix_premultiply(C, 1, later, product);
        fc_copy(p, system->initial_mean, mean);
        if (t >= 0) {
            fc_panel_share_row(system->ctx, &f->filtered, t, mean);
            fc_panel_share_row(system->ctx, &f->pull, t, pull);
        }
        fc_wide_smooth_mean(&f->pattern, p, system->observed, pull, product, mean, r, noise_score);
        fc_copy(p, r, later);
        if (sums) {
            fc_panel_keep(&sums->input_score, t, r);
            fc_panel_keep(&sums->state, t, mean);
        }
        if (visit && t >= 0 && (!visit(self, t, mean, w.V, changed) || (t == 0 && !sums)))
            return;
    }
    add_matrices(system, sums, &w, steps, transitions);
    if (sums)
        fc_wide_sums_finish(system, sums, mean);
}
