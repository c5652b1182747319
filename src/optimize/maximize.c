#include "optimize/maximize.h"
#include "linalg/factor.h"
#include "optimize/bounded.h"
#include <math.h>

enum { SECANTS = 6, BACKTRACKS = 10 };

/* Of a bounded parameter; one without an upper bound may grow severalfold. */
static const double LONGEST_STEP = 1.5;

/* Second differences span this many standard errors of a parameter given the others. */
static const double CURVATURE_STEP = 0.02;

typedef struct {
    fc_index count;
    double *steps, *changes; /* of x and of minus the score, the newest last */
} secants;

static void remember(secants *s, fc_index n, const double *step, const double *score_before,
                     const double *score)
{
    if (s->count == SECANTS) {
        fc_copy(--s->count * n, s->steps + n, s->steps);
        fc_copy(s->count * n, s->changes + n, s->changes);
    }
    fc_copy(n, step, s->steps + s->count * n);
    fc_copy(n, score_before, s->changes + s->count * n);
    fc_axpy(n, -1, score, s->changes + s->count++ * n);
}

/* BFGS updates. A secant with far more curvature than expected stems from a point too far away, and is passed over. One without
 * any only lessens the curvature along it. */
static void correct(const secants *s, fc_index n, double *B, double *work)
{
    for (const double *step = s->steps, *change = s->changes; step < s->steps + s->count * n;
         step += n, change += n) {
        fc_gemv('N', n, n, 1, B, n, step, 0, work);
        const double expected = fc_dot(n, step, work), found = fc_dot(n, step, change);
        if (!(found < 50 * expected))
            continue;
        const bool curved = found > 1e-4 * expected;
        fc_add_gram(1, n, (curved ? -1 : -0.8) / expected, work, B);
        fc_add_gram(curved, n, 1 / found, change, B);
    }
}

static double bounded_step(const fc_context *ctx, const fc_maximization *problem, const double *x,
                           const double *score, const double *B, double *d)
{
    FC_POOL(scratch, ctx);
    double *low = fc_doubles(scratch, problem->size), *high = fc_doubles(scratch, problem->size);
    for (fc_index i = 0; i < problem->size; i++) {
        const double longest = LONGEST_STEP * (isinf(problem->high[i]) ? 1 + 3 * fabs(x[i]) : 1);
        low[i] = fmax(-longest, problem->low[i] - x[i]);
        high[i] = fmin(longest, problem->high[i] - x[i]);
    }
    return fc_bounded_step(ctx, problem->size, low, high, score, B, d);
}

/* Forward differences, less the curvature's share in them. */
static void differentiate(const fc_context *ctx, const fc_maximization *problem, const double *x, double loglik,
                          double *information, double *score)
{
    FC_POOL(scratch, ctx);
    const fc_index n = problem->size;
    double *steps = fc_doubles(scratch, n), *points = fc_doubles(scratch, n * n);
    problem->inform(problem->self, x, information, steps);
    for (fc_index j = 0; j < n; j++) {
        fc_copy(n, x, points + j * n);
        points[j * n + j] += steps[j];
    }
    problem->evaluate(problem->self, n, points, score);
    for (fc_index j = 0; j < n; j++)
        score[j] =
            isfinite(score[j]) ? (score[j] - loglik) / steps[j] + steps[j] * information[j * n + j] / 2 : 0;
}

/* Shortens d until the likelihood rises, and moves x. */
static bool search_line(const fc_maximization *problem, const double *score, double *d, double *x,
                        double *trial, double *loglik, fc_em_report *report)
{
    const fc_index n = problem->size;
    for (int tries = 0; tries < BACKTRACKS; tries++) {
        const double slope = fc_dot(n, score, d);
        double reached;
        for (fc_index i = 0; i < n; i++)
            trial[i] = fmax(problem->low[i], fmin(problem->high[i], x[i] + d[i]));
        problem->evaluate(problem->self, 1, trial, &reached);
        report->passes++;
        if (reached > *loglik + 0.05 * slope) {
            fc_copy(n, trial, x);
            *loglik = reached;
            return true;
        }
        fc_scale(n, fmin(0.5, fmax(0.1, slope / (2 * (slope - (reached - *loglik))))), d);
    }
    return false;
}

double fc_maximize(const fc_context *ctx, const fc_maximization *problem, const fc_em_controls *controls,
                   double *x, fc_em_report *report)
{
    FC_POOL(scratch, ctx);
    const fc_index n = problem->size;
    const double enough = problem->observations * fmax(controls->tolerance, 1e-12);
    double *B = fc_doubles(scratch, n * n), *score = fc_doubles(scratch, n), *before = fc_doubles(scratch, n);
    double *d = fc_doubles(scratch, n), *work = fc_doubles(scratch, n), loglik;
    secants s = {0, fc_doubles(scratch, SECANTS * n), fc_doubles(scratch, SECANTS * n)};
    problem->evaluate(problem->self, 1, x, &loglik);
    report->passes++;
    if (loglik == -INFINITY)
        return loglik;
    if (report->length == 0)
        fc_em_record(ctx, report, loglik);
    report->reason = FC_CONVERGED;
    for (bool moved = false; n > 0;) {
        fc_copy(n, score, before);
        differentiate(ctx, problem, x, loglik, B, score);
        report->passes += n;
        if (moved)
            remember(&s, n, d, before, score);
        correct(&s, n, B, work);
        double gain = bounded_step(ctx, problem, x, score, B, d);
        fc_broadcast(ctx, 0, n, d);
        fc_broadcast(ctx, 0, 1, &gain);
        if (!(gain > 1e-2 * enough) || !fc_em_may_continue(controls, report))
            break;
        moved = search_line(problem, score, d, x, work, &loglik, report);
        if (moved) {
            fc_em_record(ctx, report, loglik);
            if (gain < enough)
                break;
        } else if (s.count > 0) {
            s.count = 0;
        } else {
            report->reason =
                gain < problem->observations * fmax(controls->tolerance, 1e-8) ? FC_CONVERGED : FC_NO_ASCENT;
            break;
        }
    }
    return loglik;
}

/* Minus the second differences: central ones on the diagonal, forward ones off it. */
static void observe(const fc_context *ctx, const fc_maximization *problem, const double *x, const double *steps,
                    const bool *held, double *information)
{
    FC_POOL(scratch, ctx);
    const fc_index n = problem->size;
    double *points = fc_doubles(scratch, (n + 1) * (n + 2) * n), *f = fc_doubles(scratch, (n + 1) * (n + 2));
    fc_index *where = FC_NEW(scratch, fc_index, (n + 1) * (n + 1)), count = 0;

    /* Entry (i, j) moves up in both; (i, n) up in i alone; (i, i) down in i; (n, n) is x. */
    for (fc_index i = 0; i <= n; i++)
        for (fc_index j = i; j <= n; j++) {
            if ((i < n && held[i]) || (j < n && held[j]))
                continue;
            double *point = points + (where[i * (n + 1) + j] = count++) * n;
            fc_copy(n, x, point);
            if (i < n)
                point[i] += i == j ? -steps[i] : steps[i];
            if (j < n && j != i)
                point[j] += steps[j];
        }
    problem->evaluate(problem->self, count, points, f);
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = i; j < n; j++) {
            const double top = f[count - 1], own = f[where[i * (n + 1) + j]], up_i = f[where[i * (n + 1) + n]],
                         up_j = f[where[j * (n + 1) + n]];
            information[i * n + j] = information[j * n + i] =
                (i == j ? 2 * top - up_i - own : up_i + up_j - top - own) / (steps[i] * steps[j]);
        }
}

bool fc_maximum_covariance(const fc_context *ctx, const fc_maximization *problem, const double *x,
                           bool observed, double *covariance)
{
    FC_POOL(scratch, ctx);
    const fc_index n = problem->size;
    double *steps = fc_doubles(scratch, n);
    bool *held = FC_NEW(scratch, bool, n);
    problem->inform(problem->self, x, covariance, steps);
    for (fc_index j = 0; j < n; j++) {
        steps[j] = fmin(0.01, CURVATURE_STEP / sqrt(covariance[j * n + j]));
        held[j] = !(x[j] - steps[j] > problem->low[j] && x[j] + steps[j] < problem->high[j]);
    }
    if (observed)
        observe(ctx, problem, x, steps, held, covariance);
    fc_hold(n, held, covariance);
    const bool curved = fc_invert_positive(ctx, n, covariance, NULL);
    for (fc_index j = 0; j < n; j++)
        covariance[j * n + j] *= !held[j];
    return fc_all(ctx, curved);
}
