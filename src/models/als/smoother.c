/* The smoothing variant (42). With x = (z(t-1), z(t), z(t+1)) and P the inverse of its moments plus the ridge, the regression of
 * entry i on all others is xᵢ - (P x)ᵢ / Pᵢᵢ, so one inverse serves all stations. Several gaps G are filled together, by
 * -P_GG⁻¹ (P x)_G, which is where repeating (42) would lead. Their covariance goes into the moments beside them, as in EM, or long
 * gaps would pass for perfectly predictable. The time behind keeps its estimates, whose variances are carried on. */
#include "linalg/factor.h"
#include "models/als/fitted.h"
#include <math.h>

/* The inverse is renewed when less than this is left of the moments that it came from. */
static const double LEAST_KEPT = 15.0 / 16;

/* A forward sweep checks its variances against the values seen: at the times that it fills, and at one in so many of the others. */
static const fc_index CHECKED_TIMES = 50;

enum { BUFFERED = 64, PREFETCHED = 4 };

/* The numbers that end a sweep's memory. */
enum { TAKEN, KEPT, GAIN, AGE, NUMBERS };

typedef struct {
    const fc_context *ctx;
    const fc_als *model;
    const fc_als_group *group;
    fc_index width, size;
    bool centered;
    double ridge;

    double *mean, *C, *rows; /* the moments are kept × (C + rowsᵀ rows) */
    double kept, gain;
    fc_index buffered, age;
    double *P, *center; /* as of `age` steps ago, unless that is -1 */

    double *x, *behind_variance; /* of the time in hand */
    double *known;               /* by station: 1 once it has had a value */
    double *ratios, *numbers;
    fc_index gap_count;
    fc_local *gaps;
    double *S;         /* P_GG⁻¹ */
    double *closeness; /* width × width; a row is set when its station first needs a guess */
} smoother;

static void flush(smoother *s)
{
    fc_add_gram(s->buffered, s->size, 1, s->rows, s->C);
    s->buffered = 0;
}

static void settle(smoother *s)
{
    flush(s);
    fc_scale(s->size * s->size, s->kept, s->C);
    s->kept = 1;
}

static void renew(smoother *s)
{
    settle(s);
    fc_copy(s->size * s->size, s->C, s->P);
    fc_add_diagonal(s->size, s->ridge, s->P);
    fc_invert_regularised(s->ctx, s->size, s->P);
    fc_copy(s->size, s->mean, s->center);
    s->age = 0;
}

static void learn(smoother *s, double rho)
{
    const fc_index m = s->size, g = s->gap_count, refresh = s->model->form.refresh;
    s->gain = fc_als_next_gain(rho, s->gain);
    s->kept *= s->gain < 1 ? 1 - s->gain : 1;
    const double weight = fc_als_weight(s->centered, s->gain) / s->kept;
    double *row = s->rows + s->buffered++ * m;
    fc_copy(m, s->x, row);
    if (s->centered) {
        fc_axpy(m, -1, s->mean, row);
        fc_axpy(m, s->gain, row, s->mean);
    }
    fc_scale(m, sqrt(weight), row);
    for (fc_index a = 0; a < g; a++)
        for (fc_index b = 0; b < g; b++)
            s->C[s->gaps[a] * m + s->gaps[b]] += weight * (s->S[a * g + b] - (a == b) * s->ridge);
    for (fc_index j = 0; j < s->width; j++)
        for (fc_index i = s->width + j; s->known[j] == 0 && i < m; i += s->width)
            s->C[i * m + i] += weight * s->model->site_variance[s->group->stations[j]] / 2;
    if (s->buffered == BUFFERED)
        flush(s);
    const bool stale =
        s->age < 0 || s->gain == 1 || (refresh > 0 ? s->age + 1 >= refresh : s->kept < LEAST_KEPT);
    s->age = stale ? -1 : s->age + 1;
    if (s->kept < 1e-6)
        settle(s);
}

/* For a station of which the regression knows nothing: its mean, and the anomalies around it. */
static double guess(const smoother *s, fc_index t, fc_index i)
{
    const fc_als_group *group = s->group;
    double anomaly = 0, total = 0, *closeness = s->closeness + i * s->width;
    for (fc_index j = s->width - 1; closeness[0] == 0 && j >= 0; j--)
        closeness[j] = fc_als_closeness(s->model, group->stations[i], group->stations[j]);
    for (fc_index j = 0; fc_range_holds(group->values->rows, t) && j < s->width; j++) {
        const double value = fc_panel_row(group->values, t)[group->columns[j]],
                     weight = isnan(value) ? 0 : closeness[j];
        anomaly += isnan(value) ? 0 : weight * (value - s->model->site_mean[group->stations[j]]);
        total += weight;
    }
    return s->model->site_mean[group->stations[i]] + (total > 0 ? anomaly / total : 0);
}

/* Reads a time, if the record has it, into one part of x. */
static void read_time(smoother *s, fc_index t, fc_index part)
{
    const fc_als_group *group = s->group;
    double *x = s->x + part * s->width;
    for (fc_index i = 0; i < s->width; i++) {
        x[i] = fc_range_holds(group->values->rows, t) ? fc_panel_row(group->values, t)[group->columns[i]] : NAN;
        s->known[i] = s->known[i] > 0 || (part == 1 && !isnan(x[i]));
        if (isnan(x[i]) && (s->known[i] == 0 || s->gain == 0))
            x[i] = guess(s, t, i);
        else if (isnan(x[i]))
            s->gaps[s->gap_count++] = (fc_local)(part * s->width + i);
    }
}

/* Fills the gaps of x. For the time in hand it sets the estimates from all else and their variances: at gaps, and with `all` at the focus. */
static void estimate(smoother *s, bool all, double *mean, double *variance)
{
    FC_POOL(scratch, s->ctx);
    const fc_index m = s->size, w = s->width, g = s->gap_count;
    double *d = fc_clone(scratch, m, s->x), *rows = fc_doubles(scratch, g * m), *pull = fc_doubles(scratch, g),
           *solved = fc_doubles(scratch, g), *Y = fc_doubles(scratch, g * 2 * w);
    if (s->age < 0)
        renew(s);
    for (fc_index i = 0; i < m; i++)
        d[i] = isnan(d[i]) ? 0 : d[i] - s->center[i];
    fc_take_rows(g, s->gaps, m, s->P, rows);
    for (fc_index a = 0; a < g; a++)
        for (fc_index b = 0; b < g; b++)
            s->S[a * g + b] = rows[a * m + s->gaps[b]];
    fc_invert_regularised(s->ctx, g, s->S);
    fc_gemv('N', g, m, 1, rows, m, d, 0, pull);
    fc_gemv('N', g, g, -1, s->S, g, pull, 0, solved);
    fc_gemm("NN", g, all ? w + s->group->focus : w, g, 1, s->S, g, rows, m, 0, Y, 2 * w);
    for (fc_index a = 0; a < g; a++)
        d[s->gaps[a]] = solved[a];
    if (all) {
        const fc_index focus = s->group->focus;
        fc_copy_block(focus, 1, s->P + w * (m + 1), m + 1, variance, 1); /* their precisions, for now */
        for (fc_index a = 0; a < g; a++)
            for (fc_index i = 0; i < focus; i++)
                variance[i] -= rows[a * m + w + i] * Y[a * 2 * w + w + i];
        fc_gemv('N', focus, m, 1, s->P + w * m, m, d, 0, mean);
        for (fc_index i = 0; i < focus; i++) {
            variance[i] = 1 / variance[i];
            mean[i] = s->x[w + i] - mean[i] * variance[i];
        }
    }
    for (fc_index a = 0; a < g; a++) {
        const fc_index i = s->gaps[a] - w;
        s->x[s->gaps[a]] = s->center[s->gaps[a]] + solved[a];
        if (i >= w)
            continue;
        mean[i] = s->x[w + i];
        variance[i] = s->S[a * g + a];
        for (fc_index j = 0; j < w; j++)
            Y[a * 2 * w + j] *= Y[a * 2 * w + j];
        variance[i] += fc_dot(w, Y + a * 2 * w, s->behind_variance);
    }
}

static fc_index size_of(fc_als_direction direction, fc_index width)
{
    return (direction == FC_ALS_CAUSAL ? 2 : 3) * width;
}

fc_index fc_als_sweep_size(fc_als_direction direction, fc_index width, fc_index focus)
{
    const fc_index m = size_of(direction, width);
    return 2 * focus + 3 * m + 2 * m * m + 2 * width + NUMBERS;
}

/* All that lasts from step to step lies in the sweep's memory. */
static smoother smoother_of(fc_pool *pool, const fc_als *model, const fc_als_group *group, double lambda,
                            const fc_als_sweep *sweep)
{
    const fc_index w = group->width, m = size_of(sweep->direction, w);
    smoother s = {pool->ctx,
                  model,
                  group,
                  w,
                  m,
                  model->form.variant == FC_ALS_CENTERED,
                  fc_als_ridge(model, lambda, m),
                  .rows = fc_doubles(pool, BUFFERED * m),
                  .gaps = FC_NEW(pool, fc_local, 2 * w),
                  .S = fc_doubles(pool, 4 * w * w),
                  .closeness = fc_doubles(pool, w * w)};
    s.ratios =
        sweep->memory ? sweep->memory : fc_doubles(pool, fc_als_sweep_size(sweep->direction, w, group->focus));
    s.mean = s.ratios + 2 * group->focus;
    s.center = s.mean + m;
    s.x = s.center + m;
    s.C = s.x + m;
    s.P = s.C + m * m;
    s.behind_variance = s.P + m * m;
    s.known = s.behind_variance + w;
    s.numbers = s.known + w;
    s.kept = s.numbers[TAKEN] > 0 ? s.numbers[KEPT] : 1;
    s.gain = s.numbers[GAIN];
    s.age = s.numbers[TAKEN] > 0 ? (fc_index)s.numbers[AGE] : -1;
    return s;
}

void fc_als_smooth(const fc_context *ctx, const fc_als *model, const fc_als_group *group, fc_als_point point,
                   fc_als_sweep sweep, double *mean, double *variance)
{
    FC_POOL(pool, ctx);
    smoother s = smoother_of(pool, model, group, point.lambda, &sweep);
    const bool forward = sweep.direction == FC_ALS_FORWARD;
    const fc_index w = s.width, m = s.size, direction = sweep.direction == FC_ALS_BACKWARD ? -1 : 1;
    double *now = fc_doubles(pool, w), *spread = fc_doubles(pool, w);
    for (fc_index t = direction > 0 ? sweep.times.first : fc_range_end(sweep.times) - 1;
         fc_range_holds(sweep.times, t); t += direction) {
        const fc_index soon = t + PREFETCHED * direction; /* a group's stations lie apart, in long rows */
        for (fc_index i = 0; fc_range_holds(group->values->rows, soon) && i < w; i++)
            __builtin_prefetch(fc_panel_row(group->values, soon) + group->columns[i]);
        s.gap_count = 0;
        for (fc_index part = 1; part < m / w; part++)
            read_time(&s, t + (part - 1) * direction, part);
        fc_copy(w, s.x + w, now);
        fc_fill(w, 0, spread);
        const bool all = sweep.everywhere ||
                         (forward && (s.gap_count > 0 || (fc_index)s.numbers[TAKEN] % CHECKED_TIMES == 0));
        if (s.gain > 0 && (s.gap_count > 0 || all))
            estimate(&s, all, now, spread);
        for (fc_index i = 0; i < w; i++) {
            const double value = fc_panel_row(group->values, t)[group->columns[i]],
                         own = model->site_variance[group->stations[i]];
            const bool seen = !isnan(value), blind = s.gain == 0 || s.known[i] == 0;
            s.behind_variance[i] = seen ? 0 : blind ? own : fmin(spread[i], 4 * own);
            if (i >= group->focus)
                continue;
            const double expected = /* few values make a poor regression */
                blind ? own * (double)(1 + m)
                      : (fmin(spread[i], 4 * own) + own * s.gain) * (1 + (double)m * s.gain);
            mean[t * group->focus + i] = !blind        ? now[i]
                                         : seen && all ? model->site_mean[group->stations[i]]
                                                       : s.x[w + i];
            if (variance)
                variance[t * group->focus + i] = expected;
            if (all && seen && !blind) {
                s.ratios[i] += pow(value - now[i], 2) / expected;
                s.ratios[group->focus + i]++;
            }
        }
        if (s.numbers[TAKEN]++ > 0)
            learn(&s, point.rho);
        fc_copy(w, s.x + w, s.x);
    }
    flush(&s);
    s.numbers[KEPT] = s.kept;
    s.numbers[GAIN] = s.gain;
    s.numbers[AGE] = (double)s.age;
}
