/* The wide filter in its steady state, which is the EMSSE of Ahn (1994).
 *
 * D is the covariance of the innovation e, and K the gain. The matrix C holds both: D⁻¹ = -o C o and
 * K = (s C + o) o, where the diagonal o is 1 at the sites and 0 at the other states, and the diagonal s is R at
 * the sites and 1 elsewhere. L = F (I - K) carries an error in the one-step mean to the next time.
 *
 * A filter that starts from its steady covariance is exactly time-invariant. An endless past of zero
 * innovations would leave that same start. So the exact gradient of its likelihood is the smoother's, with
 * every covariance steady, and with the backward recursion of the means continued into that past until it dies
 * out. */
#include "base/log.h"
#include "linalg/dense.h"
#include "statespace/wide/step.h"
#include <math.h>

/* Newton's step on the Riccati equation costs about as much as this many steps of the filter. */
static const double NEWTON_COST = 9;

enum {
    MOST_STEPS = 400,      /* on the Riccati equation */
    PAST_BATCH = 64,       /* the times of the endless past in one matrix product */
    LONGEST_PAST = 1 << 14 /* the times after which that past is cut off */
};

/* The pattern of a time without gaps, but for the sites that are never seen. */
static fc_wide_pattern complete_pattern(fc_pool *pool, const fc_wide_system *system)
{
    const fc_wide_pattern pattern = fc_wide_pattern_create(pool, system->size);
    double *row = fc_doubles(pool, system->size);
    for (fc_index i = 0; system->unseen && i < system->observed; i++)
        if (system->unseen[i] != 0)
            row[i] = NAN;
    fc_wide_pattern_set(system, row, &pattern);
    return pattern;
}

/* L = F (I - K). A column of I - K is that of -s C at a site seen, and that of I elsewhere. */
static void closed_loop(const fc_wide_system *system, const fc_wide_pattern *pattern, const fc_dmatrix *C,
                        fc_dmatrix *work, fc_dmatrix *L)
{
    const fc_columns own = fc_dmatrix_columns(C), W = fc_dmatrix_columns(work);
    for (fc_index j = 0; j < own.count; j++) {
        double *column = W.values + j * own.rows;
        if (pattern->seen[own.index[j]]) {
            for (fc_index i = 0; i < own.rows; i++)
                column[i] = -pattern->s[i] * own.values[j * own.rows + i];
        } else {
            fc_fill(own.rows, 0, column);
            column[own.index[j]] = 1;
        }
    }
    fc_dmatrix_sparse_mul(&system->transition, work, L);
}

/* Newton's step on the Riccati equation. On entry `next` is the filter's step from P. It becomes P + X, where
 *
 *     X = L X Lᵀ + (next - P)
 *
 * is the sum of all further steps of the linearised filter. If that sum diverges, `next` stays as it is. */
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

/* Solves P = F (I - K) P Fᵀ + Q for the steady one-step covariance, from a guess in P or from zeros. It takes
 * steps of the filter, and Newton's steps where those converge slowly. On success it leaves the steady C and
 * log det D, and sets the system's initial covariance. On failure it clears P. */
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
        const bool stalled = change <= 1e-8 && change >= least; /* at the level of rounding error */
        if (change <= tolerance || stalled) {
            fc_wide_filtered(pattern, C, system->initial_covariance);
            return true;
        }
        if (!isfinite(change))
            break;
        least = fmin(least, change);
        last = change;
        /* Newton's step doubles the correct digits, and a step of the filter adds -log(rate) to them. */
        if (change < 0.3 && rate < 1 && log(fmax(change, tolerance / change)) / log(rate) > NEWTON_COST) {
            newton_step(system, pattern, C, P, fmax(change * change, tolerance) / 10, next);
            last = least = INFINITY;
        }
        fc_dmatrix_combine(1, next, 0, P);
    }
    fc_dmatrix_zero(P);
    return false;
}

bool fc_wide_solve_riccati(const fc_wide_system *system, fc_dmatrix *predicted, double tolerance)
{
    FC_POOL(scratch, system->ctx);
    const fc_wide_pattern pattern = complete_pattern(scratch, system);
    double logdet;
    return solve_riccati(system, &pattern, predicted, tolerance, fc_dmatrix_like(scratch, predicted), &logdet);
}

/* Solves a linear recurrence in place: row(t) += row(t - direction) A, forward in time if `direction` is +1 and
 * backward if it is -1.
 *
 * The T times are cut into about √T stretches, which advance together so that each step is one matrix product.
 * For the first `length` steps, each stretch runs as if nothing came before it. After that, its last row is
 * carried on through the later stretches, and added to them, until it has died out. */
static void solve_recurrence(const fc_context *ctx, const fc_dmatrix *A, int direction, const fc_panel *rows)
{
    assert(direction == -1 || direction == +1);
    FC_POOL(scratch, ctx);
    const fc_index p = rows->sites, T = rows->times, length = (fc_index)ceil(sqrt((double)T));
    const fc_index count = (T + length - 1) / length;
    double *now = fc_doubles(scratch, count * p), *next = fc_doubles(scratch, count * p), largest = 0;
    for (fc_index step = 0; step < T; step++) {
        const fc_index active = fc_min(count, (T - step + length - 1) / length); /* not yet past the end */
        const bool in_own_stretch = step < length;
        if (step > 0)
            fc_dmatrix_premultiply(A, active, now, next);
        for (fc_index k = 0; k < active; k++) {
            const fc_index position = k * length + step;
            const fc_index t = direction > 0 ? position : T - 1 - position;
            const bool own = fc_range_holds(rows->rows, t);
            if (own)
                fc_axpy(p, 1, next + k * p, fc_panel_row(rows, t));
            if (in_own_stretch && own)
                fc_copy(p, fc_panel_row(rows, t), next + k * p);
            else if (in_own_stretch)
                fc_fill(p, 0, next + k * p);
        }
        if (in_own_stretch) /* each row comes from the rank that has it */
            fc_sum(ctx, active * p, next);
        fc_copy(active * p, next, now);
        const double size = fc_max_one(ctx, fc_largest_magnitude(active * p, now));
        largest = fmax(largest, size);
        if (!in_own_stretch && size <= 1e-16 * largest)
            return;
    }
}

typedef struct {
    const fc_wide_system *system;
    fc_wide_pattern pattern;
    fc_dmatrix *C, *L;
    const fc_wide_sums *sums;
} steady_pass;

/* The forward pass of the means. The one-step means a obey a linear recurrence:
 *
 *     a(t) = L a(t-1) + F K y(t-1) + b(t).
 *
 * With e = y - a, it leaves the filtered means a + K e in the sums' `state`, and D⁻¹ e in `weighted`. Returns
 * Σ eᵀ D⁻¹ e. */
static double filter_means(const steady_pass *s, const fc_panel *record, const fc_panel *weighted)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    const fc_index p = system->size, n = system->observed, rows = record->rows.count;
    fc_panel a = s->sums->state, e = fc_panel_like(scratch, weighted);
    fc_copy_block(rows, n, record->values, n, e.values, p);
    fc_dmatrix_apply_rows('N', s->C, rows, e.values, weighted->values);
    for (fc_index at = 0; at < rows * p; at += p) /* K y = y + s C y */
        for (fc_index i = 0; i < p; i++)
            e.values[at + i] += s->pattern.s[i] * weighted->values[at + i];
    fc_panel shifted = *weighted;
    fc_panel_fetch(system->ctx, &e, -1, 0, &shifted);
    fc_panel_set_row(&shifted, 0, system->initial_mean);
    fc_sparse_mul(system->ctx, &system->transition, rows, shifted.values, a.values);
    fc_axpy(rows * p, 1, system->inputs.values, a.values);
    fc_dmatrix *Lt = fc_dmatrix_like(scratch, s->L);
    fc_dmatrix_transpose(s->L, Lt);
    solve_recurrence(system->ctx, Lt, +1, &a);

    for (fc_index row = 0; row < rows; row++) {
        for (fc_index i = 0; i < n; i++)
            e.values[row * p + i] = record->values[row * n + i] - a.values[row * p + i];
        fc_fill(p - n, 0, e.values + row * p + n);
    }
    fc_dmatrix_apply_rows('N', s->C, rows, e.values, weighted->values);
    double squares = 0;
    for (fc_index at = 0; at < rows * p; at += p)
        squares += fc_wide_update_mean(&s->pattern, p, e.values + at, weighted->values + at, a.values + at);
    return fc_sum_one(system->ctx, squares);
}

/* Continues r̃(t) = Lᵀ r̃(t+1) from `first`, the r̃ of the first time, into the endless past, and adds those
 * times' terms in the means to the scores. Adds the smoother's correction of the initial state to `initial`. */
static void add_past(const steady_pass *s, const double *first, double *initial)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    const fc_index p = system->size;
    double *r = fc_doubles(scratch, (PAST_BATCH + 1) * p), *means = fc_doubles(scratch, PAST_BATCH * p);
    double *zeros = fc_doubles(scratch, p), *scaled = fc_doubles(scratch, p), *product = fc_doubles(scratch, p);
    const double negligible = 1e-7 * fc_largest_magnitude(p, first); /* the terms are squares */
    fc_copy(p, first, r);
    bool active = true;
    for (fc_index done = 0; active; done += PAST_BATCH) {
        fc_index count = 0;
        fc_fill(PAST_BATCH * p, 0, means);
        for (; active && count < PAST_BATCH; count++) {
            double *earlier = r + (count + 1) * p;
            fc_sparse_apply(&system->transposed, 1, r + count * p, 0, earlier);
            for (fc_index i = 0; i < p; i++)
                scaled[i] = s->pattern.s[i] * earlier[i];
            fc_dmatrix_premultiply(s->C, 1, scaled, product);
            fc_wide_smooth_mean(&s->pattern, p, system->observed, zeros, product, means + count * p, earlier,
                                s->sums->noise_score);
            active =
                !fc_all(system->ctx, fc_largest_magnitude(p, earlier) <= negligible) && done < LONGEST_PAST;
        }
        if (done == 0)
            fc_axpy(p, 1, means, initial);
        const fc_index skipped = done == 0; /* fc_wide_sums_finish adds the terms of the first time's r̃ */
        const fc_range own = fc_range_overlap(fc_own_range(system->ctx, count), (fc_range){skipped, count});
        fc_dmatrix_add_outer(s->sums->transition_score, 1, own.count, r + own.first * p, means + own.first * p);
        fc_dmatrix_add_outer(s->sums->covariance_score, 1, own.count, r + own.first * p, r + own.first * p);
        fc_copy(p, r + count * p, r);
    }
}

/* The backward pass of the means. The adjoints r̃ of the predicted states, which are the sums' input_score,
 * obey
 *
 *     r̃(t) = Lᵀ r̃(t+1) + D⁻¹ e(t).
 *
 * The smoothed mean is the filtered one plus the filtered covariance times Fᵀ r̃(t+1). Adds all terms in the
 * means to the sums. */
static void smooth_means(const steady_pass *s, const fc_panel *weighted)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    const fc_index p = system->size, n = system->observed, rows = weighted->rows.count;
    const fc_panel *r = &s->sums->input_score;
    fc_panel later = fc_panel_like(scratch, r);
    double *filtered_r = fc_doubles(scratch, rows * p), *first = fc_doubles(scratch, p),
           *squares = fc_doubles(scratch, n);
    fc_copy(rows * p, weighted->values, r->values);
    solve_recurrence(system->ctx, s->L, -1, r);
    fc_panel_fetch(system->ctx, r, 1, 0, &later);
    fc_panel_set_row(&later, later.times - 1, first); /* still zeros: nothing follows the last time */
    fc_sparse_mul(system->ctx, &system->transposed, rows, later.values, filtered_r);
    for (fc_index at = 0; at < rows * p; at += p)
        for (fc_index i = 0; i < p; i++)
            later.values[at + i] = s->pattern.s[i] * filtered_r[at + i];
    fc_dmatrix_apply_rows('N', s->C, rows, later.values, later.values);
    for (fc_index at = 0; at < rows * p; at += p)
        fc_wide_smooth_mean(&s->pattern, p, n, weighted->values + at, later.values + at,
                            s->sums->state.values + at, filtered_r + at, squares);
    fc_sum(system->ctx, n, squares);
    fc_axpy(n, 1, squares, s->sums->noise_score);

    double *initial = fc_clone(scratch, p, system->initial_mean);
    fc_panel_share_row(system->ctx, r, 0, first);
    add_past(s, first, initial);
    fc_wide_sums_finish(system, s->sums, initial);
}

/* Sets the sums to their terms in covariances, which are the same at all `times` times. The steady N solves
 * N = Lᵀ N L + D⁻¹, and one backward step from it gives the other matrices. False if L is not stable. */
static bool add_covariances(const steady_pass *s, double times, double tolerance)
{
    const fc_wide_system *system = s->system;
    FC_POOL(scratch, system->ctx);
    fc_wide_backward back = fc_wide_backward_create(scratch, system);
    const fc_columns C = fc_dmatrix_columns(s->C), N = fc_dmatrix_columns(back.N);
    for (fc_index j = 0; j < C.count; j++)
        if (s->pattern.seen[C.index[j]])
            fc_axpy(system->observed, -1, C.values + j * C.rows, N.values + j * C.rows);
    if (!fc_dmatrix_lyapunov(s->L, back.N, tolerance, NULL))
        return false;
    fc_wide_backward_step(system, &s->pattern, s->C, &back);
    fc_dmatrix_combine(-times, back.N, 0, s->sums->covariance_score);
    fc_dmatrix_combine(-times, back.NFP, 0, s->sums->transition_score);
    fc_dmatrix_combine(times, back.V, 0, s->sums->uncertainty);
    for (fc_index i = 0; i < system->observed; i++)
        s->sums->noise_score[i] = -times * back.noise[i];
    return true;
}

fc_deviance fc_wide_steady_pass(const fc_wide_system *system, const fc_panel *record, fc_dmatrix *predicted,
                                double tolerance, const fc_wide_sums *sums)
{
    assert(record->sites == system->observed && record->times == sums->state.times && !system->unseen);
    FC_POOL(scratch, system->ctx);
    const fc_deviance breakdown = {0, NAN, NAN};
    const double times = (double)record->times;
    const steady_pass s = {system, complete_pattern(scratch, system), fc_dmatrix_like(scratch, predicted),
                           fc_dmatrix_like(scratch, predicted), sums};
    double logdet;
    if (!solve_riccati(system, &s.pattern, predicted, tolerance, s.C, &logdet))
        return breakdown;
    closed_loop(system, &s.pattern, s.C, sums->uncertainty, s.L); /* with `uncertainty` as work space */
    if (!add_covariances(&s, times, 100 * tolerance))
        return breakdown;
    const fc_panel weighted = fc_panel_like(scratch, &sums->state);
    const double squares = filter_means(&s, record, &weighted);
    smooth_means(&s, &weighted);
    return (fc_deviance){times * (double)system->observed, times * logdet, squares};
}
