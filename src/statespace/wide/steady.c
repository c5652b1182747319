/* The wide filter in its steady state: Ahn's EMSSE.
 *
 * A filter that starts from its steady covariance is exactly time-invariant. That start is what an endless past of zero
 * innovations would leave, so the exact gradient of its likelihood is the smoother's with every covariance steady and the
 * backward recursion of the means carried on into that past until it dies out. */
#include "base/log.h"
#include "linalg/dense.h"
#include "statespace/wide/step.h"
#include <math.h>

/* Newton's step on the Riccati equation costs about as much as this many plain ones. */
static const double NEWTON_COST = 9;
enum { MOST_STEPS = 400, PAST_BATCH = 64, LONGEST_PAST = 1 << 14 };

static fc_wide_pattern complete_pattern(fc_pool *pool, const fc_wide_system *system)
{
    const fc_wide_pattern pattern = fc_wide_pattern_create(pool, system->size);
    fc_wide_pattern_set(system, fc_doubles(pool, system->size), &pattern);
    return pattern;
}

/* L = F (I - gain), which carries an error of the one-step mean to the next. */
static void closed_loop(const fc_wide_system *system, const fc_wide_pattern *pattern, const fc_dmatrix *C,
                        fc_dmatrix *work, fc_dmatrix *L)
{
    const fc_columns own = fc_dmatrix_columns(C), W = fc_dmatrix_columns(work);
    for (fc_index j = 0; j < own.count; j++)
        for (fc_index i = 0, at = j * own.rows; i < own.rows; i++, at++)
            W.values[at] = pattern->seen[own.index[j]] ? -pattern->s[i] * own.values[at] : i == own.index[j];
    fc_dmatrix_sparse_mul(&system->transition, work, L);
}

/* Moves `next` on from the plain step by the sum of all the later ones that a linear model of them predicts. */
static void newton_step(const fc_wide_system *system, const fc_wide_pattern *pattern, const fc_dmatrix *C,
                        const fc_dmatrix *P, double accuracy, fc_dmatrix *next)
{
    FC_POOL(scratch, system->ctx);
    fc_dmatrix *step = fc_dmatrix_like(scratch, P), *Lt = fc_dmatrix_like(scratch, P);
    closed_loop(system, pattern, C, Lt, step);
    fc_dmatrix_transpose(step, Lt);
    fc_dmatrix_combine(1, next, 0, step);
    fc_dmatrix_combine(-1, P, 1, step);
    if (fc_dmatrix_lyapunov(Lt, step, accuracy, P))
        fc_dmatrix_add(P, step, next);
}

/* Leaves the steady step in C. */
static bool solve_riccati(const fc_wide_system *system, const fc_wide_pattern *pattern, fc_dmatrix *P,
                          double tolerance, fc_dmatrix *C, double *logdet)
{
    FC_POOL(scratch, system->ctx);
    fc_dmatrix *next = fc_dmatrix_like(scratch, P),
               *work[] = {fc_dmatrix_like(scratch, P), fc_dmatrix_like(scratch, P)};
    if (fc_dmatrix_dot(P, P) == 0)
        fc_dmatrix_combine(1, system->covariance, 0, P);
    double last = INFINITY, least = INFINITY;
    for (int step = 0; step < MOST_STEPS; step++) {
        fc_dmatrix_combine(1, P, 0, C);
        if (!fc_wide_condition(pattern, C, logdet))
            break;
        fc_wide_filtered(pattern, C, next);
        fc_wide_predict(system, next, work);
        const double change = fc_dmatrix_change(next, P), rate = change / last;
        if (change <= tolerance || (change <= 1e-8 && change >= least)) {
            fc_wide_filtered(pattern, C, system->initial_covariance);
            return true;
        }
        if (!isfinite(change))
            break;
        least = fmin(least, change);
        last = change;
        /* Newton doubles the correct digits, and plain steps add -log(rate) each. */
        if (change < 0.3 && rate < 1 && log(fmax(change, tolerance / change)) / log(rate) > NEWTON_COST) {
            newton_step(system, pattern, C, P, fmax(change * change, tolerance) / 10, next);
            last = least = INFINITY;
        }
        fc_dmatrix_combine(1, next, 0, P);
    }
    fc_dmatrix_zero(P);
    return false;
}

bool fc_wide_settle(const fc_wide_system *system, fc_dmatrix *predicted, double tolerance)
{
    FC_POOL(scratch, system->ctx);
    const fc_wide_pattern pattern = complete_pattern(scratch, system);
    double logdet;
    return solve_riccati(system, &pattern, predicted, tolerance, fc_dmatrix_like(scratch, predicted), &logdet);
}

/* In place, row(t) += row(t - direction) A, in the order of `direction`. The times are cut into stretches that advance
 * together, as matrix products: first each from zero, and then what each hands on, until that has died out. */
static void recur(const fc_context *ctx, const fc_dmatrix *A, int direction, const fc_panel *rows)
{
    FC_POOL(scratch, ctx);
    const fc_index p = rows->sites, T = rows->times, length = (fc_index)ceil(sqrt((double)T)),
                   count = (T + length - 1) / length;
    double *now = fc_doubles(scratch, count * p), *next = fc_doubles(scratch, count * p), largest = 0;
    for (fc_index step = 0; step < T; step++) {
        const fc_index alive = fc_min(count, (T - step + length - 1) / length);
        if (step > 0)
            fc_dmatrix_premultiply(A, alive, now, next);
        for (fc_index k = 0; k < alive; k++) {
            const fc_index t = direction > 0 ? k * length + step : T - 1 - k * length - step;
            const bool own = fc_range_holds(rows->rows, t);
            if (own)
                fc_axpy(p, 1, next + k * p, fc_panel_row(rows, t));
            if (step < length && own)
                fc_copy(p, fc_panel_row(rows, t), next + k * p);
            else if (step < length)
                fc_fill(p, 0, next + k * p);
        }
        fc_sum(ctx, step < length ? alive * p : 0, next);
        fc_copy(alive * p, next, now);
        const double size = fc_max_one(ctx, fc_largest_magnitude(alive * p, now));
        largest = fmax(largest, size);
        if (step >= length && size <= 1e-16 * largest)
            return;
    }
}

typedef struct {
    const fc_wide_system *system;
    fc_wide_pattern pattern;
    fc_dmatrix *C, *L;
    const fc_wide_sums *sums;
} steady;

/* Leaves the filtered means in the sums' `state`, and the innovations times their precision in `pull`. */
static double filter_means(const steady *s, const fc_panel *record, const fc_panel *pull)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    const fc_index p = system->size, n = system->observed, rows = record->rows.count;
    fc_panel a = s->sums->state, e = fc_panel_like(scratch, pull);
    fc_copy_block(rows, n, record->values, n, e.values, p);
    fc_dmatrix_apply_rows('N', s->C, rows, e.values, pull->values);
    for (fc_index at = 0; at < rows * p; at += p) /* the gain times y */
        for (fc_index i = 0; i < p; i++)
            e.values[at + i] += s->pattern.s[i] * pull->values[at + i];
    fc_panel shifted = *pull;
    fc_panel_fetch(system->ctx, &e, -1, 0, &shifted);
    fc_panel_keep(&shifted, 0, system->initial_mean);
    fc_sparse_mul(system->ctx, &system->transition, rows, shifted.values, a.values);
    fc_axpy(rows * p, 1, system->inputs.values, a.values);
    fc_dmatrix *Lt = fc_dmatrix_like(scratch, s->L);
    fc_dmatrix_transpose(s->L, Lt);
    recur(system->ctx, Lt, +1, &a);

    for (fc_index row = 0; row < rows; row++)
        for (fc_index i = 0; i < p; i++)
            e.values[row * p + i] = i < n ? record->values[row * n + i] - a.values[row * p + i] : 0;
    fc_dmatrix_apply_rows('N', s->C, rows, e.values, pull->values);
    double squares = 0;
    for (fc_index at = 0; at < rows * p; at += p)
        squares += fc_wide_update_mean(&s->pattern, p, e.values + at, pull->values + at, a.values + at);
    return fc_sum_one(system->ctx, squares);
}

/* The means' terms of the time before the first and of the endless past, from the first time's r. */
static void add_past(const steady *s, const double *first, double *initial)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    const fc_index p = system->size;
    double *r = fc_doubles(scratch, (PAST_BATCH + 1) * p), *means = fc_doubles(scratch, PAST_BATCH * p);
    double *zeros = fc_doubles(scratch, p), *scaled = fc_doubles(scratch, p), *product = fc_doubles(scratch, p);
    const double negligible = 1e-7 * fc_largest_magnitude(p, first); /* the terms are squares */
    fc_copy(p, first, r);
    bool alive = true;
    for (fc_index done = 0; alive; done += PAST_BATCH) {
        fc_index count = 0;
        fc_fill(PAST_BATCH * p, 0, means);
        for (; alive && count < PAST_BATCH; count++) {
            double *earlier = r + (count + 1) * p;
            fc_sparse_apply(&system->transposed, 1, r + count * p, 0, earlier);
            for (fc_index i = 0; i < p; i++)
                scaled[i] = s->pattern.s[i] * earlier[i];
            fc_dmatrix_premultiply(s->C, 1, scaled, product);
            fc_wide_smooth_mean(&s->pattern, p, system->observed, zeros, product, means + count * p, earlier,
                                s->sums->noise_score);
            alive = !fc_all(system->ctx, fc_largest_magnitude(p, earlier) <= negligible) && done < LONGEST_PAST;
        }
        if (done == 0)
            fc_axpy(p, 1, means, initial);
        const fc_range own = fc_range_overlap(fc_own_range(system->ctx, count), (fc_range){done == 0, count});
        fc_dmatrix_add_outer(s->sums->transition_score, 1, own.count, r + own.first * p, means + own.first * p);
        fc_dmatrix_add_outer(s->sums->covariance_score, 1, own.count, r + own.first * p, r + own.first * p);
        fc_copy(p, r + count * p, r);
    }
}

static void smooth_means(const steady *s, const fc_panel *pull)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    const fc_index p = system->size, n = system->observed, rows = pull->rows.count;
    const fc_panel *r = &s->sums->input_score;
    fc_panel later = fc_panel_like(scratch, r);
    double *filtered_r = fc_doubles(scratch, rows * p), *first = fc_doubles(scratch, p),
           *squares = fc_doubles(scratch, n);
    fc_copy(rows * p, pull->values, r->values);
    recur(system->ctx, s->L, -1, r);
    fc_panel_fetch(system->ctx, r, 1, 0, &later);
    fc_panel_keep(&later, later.times - 1, first);
    fc_sparse_mul(system->ctx, &system->transposed, rows, later.values, filtered_r);
    for (fc_index at = 0; at < rows * p; at += p)
        for (fc_index i = 0; i < p; i++)
            later.values[at + i] = s->pattern.s[i] * filtered_r[at + i];
    fc_dmatrix_apply_rows('N', s->C, rows, later.values, later.values);
    for (fc_index at = 0; at < rows * p; at += p)
        fc_wide_smooth_mean(&s->pattern, p, n, pull->values + at, later.values + at, s->sums->state.values + at,
                            filtered_r + at, squares);
    fc_sum(system->ctx, n, squares);
    fc_axpy(n, 1, squares, s->sums->noise_score);

    double *initial = fc_clone(scratch, p, system->initial_mean);
    fc_panel_share_row(system->ctx, r, 0, first);
    add_past(s, first, initial);
    fc_wide_sums_finish(system, s->sums, initial);
}

/* N = Lᵀ N L + the innovations' precision; one backward step from it then gives the other steady matrices. */
static bool add_covariances(const steady *s, double times, double tolerance)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    fc_wide_retreat w = fc_wide_retreat_create(scratch, system);
    const fc_columns C = fc_dmatrix_columns(s->C), N = fc_dmatrix_columns(w.N);
    for (fc_index j = 0; j < C.count; j++)
        if (s->pattern.seen[C.index[j]])
            fc_axpy(system->observed, -1, C.values + j * C.rows, N.values + j * C.rows);
    if (!fc_dmatrix_lyapunov(s->L, w.N, tolerance, NULL))
        return false;
    fc_wide_retreat_step(system, &s->pattern, s->C, &w);
    fc_dmatrix_combine(-times, w.N, 0, s->sums->covariance_score);
    fc_dmatrix_combine(-times, w.NFP, 0, s->sums->transition_score);
    fc_dmatrix_combine(times, w.V, 0, s->sums->uncertainty);
    for (fc_index i = 0; i < system->observed; i++)
        s->sums->noise_score[i] = -times * w.noise[i];
    return true;
}

fc_deviance fc_wide_steady_pass(const fc_wide_system *system, const fc_panel *record, fc_dmatrix *predicted,
                                double tolerance, const fc_wide_sums *sums)
{
    FC_POOL(scratch, system->ctx);
    const fc_deviance breakdown = {0, NAN, NAN};
    const double times = (double)record->times;
    const steady s = {system, complete_pattern(scratch, system), fc_dmatrix_like(scratch, predicted),
                      fc_dmatrix_like(scratch, predicted), sums};
    double logdet;
    if (!solve_riccati(system, &s.pattern, predicted, tolerance, s.C, &logdet))
        return breakdown;
    closed_loop(system, &s.pattern, s.C, sums->uncertainty, s.L);
    if (!add_covariances(&s, times, 100 * tolerance))
        return breakdown;
    const fc_panel pull = fc_panel_like(scratch, &sums->state);
    const double squares = filter_means(&s, record, &pull);
    smooth_means(&s, &pull);
    return (fc_deviance){times * (double)system->observed, times * logdet, squares};
}
