/* Limited-memory BFGS whose starting matrix is the model's own guess at the inverse information, renewed at every point,
 * so that the memory is spent only on what that guess misses. Library optimisers take no such changing
 * preconditioner. It stops when the last WINDOW iterations gained less than the tolerance on average. */
#include "linalg/dense.h"
#include "statespace/em.h"
#include <math.h>

enum { MEMORY = 60, BACKTRACKS = 12, WINDOW = 5 };

typedef struct {
    fc_index size, count;    /* pairs ever stored; the newest MEMORY are kept */
    double *steps, *changes; /* of theta, and of minus the score */
    double curvature[MEMORY];
} history;

static void remember(history *h, const fc_em_point *from, const fc_em_point *to)
{
    double curvature = 0;
    for (fc_index i = 0; i < h->size; i++)
        curvature += (to->theta[i] - from->theta[i]) * (from->score[i] - to->score[i]);
    if (!(curvature > 0))
        return;
    const fc_index at = h->count++ % MEMORY;
    h->curvature[at] = curvature;
    for (fc_index i = 0; i < h->size; i++) {
        h->steps[at * h->size + i] = to->theta[i] - from->theta[i];
        h->changes[at * h->size + i] = from->score[i] - to->score[i];
    }
}

/* The two-loop recursion. `work` is as long as theta. */
static void find_direction(const fc_em_problem *problem, const history *h, const double *score, double *work,
                           double *direction)
{
    const fc_index size = h->size, oldest = fc_max(0, h->count - MEMORY),
                   newest = (h->count + MEMORY - 1) % MEMORY;
    double alpha[MEMORY], stretch = 1;
    if (h->count > 0) {
        problem->accelerate(problem->self, h->changes + newest * size, work);
        stretch = fmax(0.02, h->curvature[newest] / fc_dot(size, h->changes + newest * size, work));
    }
    fc_copy(size, score, work);
    for (fc_index j = h->count - 1; j >= oldest; j--) {
        const fc_index at = j % MEMORY;
        alpha[at] = fc_dot(size, h->steps + at * size, work) / h->curvature[at];
        fc_axpy(size, -alpha[at], h->changes + at * size, work);
    }
    problem->accelerate(problem->self, work, direction);
    fc_scale(size, stretch, direction);
    for (fc_index j = oldest; j < h->count; j++) {
        const fc_index at = j % MEMORY;
        const double beta = fc_dot(size, h->changes + at * size, direction) / h->curvature[at];
        fc_axpy(size, alpha[at] - beta, h->steps + at * size, direction);
    }
}

/* Backtracks from the whole step until the likelihood rises by a share of what the slope promises. */
static bool search_line(const fc_context *ctx, const fc_em_problem *problem, const fc_em_point *from,
                        const double *direction, double slope, fc_em_point *to, fc_em_report *report)
{
    const double to_beat = fmax(from->loglik, report->trace[report->length - 1]);
    double length = fmin(1, 3 / fc_largest_magnitude(problem->size, direction));
    for (int tries = 0; tries < BACKTRACKS; tries++) {
        fc_copy(problem->size, from->theta, to->theta);
        fc_axpy(problem->size, length, direction, to->theta);
        fc_em_evaluate(ctx, problem, to, report);
        if (to->loglik > to_beat + 1e-4 * length * slope)
            return true;
        const double parabola = slope * length / (2 * (slope * length - (to->loglik - from->loglik)));
        length *= fmin(0.5, fmax(0.1, parabola));
    }
    return false;
}

void fc_quasi_newton(const fc_context *ctx, const fc_em_problem *problem, const fc_em_controls *controls,
                     fc_em_point *best, fc_em_report *report)
{
    FC_POOL(scratch, ctx);
    const fc_index size = problem->size, start = report->length;
    const double enough = controls->tolerance * problem->observations, rounding = 1e-14 * problem->observations;
    history h = {size, 0, fc_doubles(scratch, MEMORY * size), fc_doubles(scratch, MEMORY * size), {0}};
    fc_em_point trial = fc_em_point_create(scratch, size);
    double *direction = fc_doubles(scratch, size), *work = fc_doubles(scratch, size);
    for (;;) {
        find_direction(problem, &h, best->score, work, direction);
        fc_broadcast(ctx, 0, size, direction);
        double slope = fc_dot(size, direction, best->score);
        fc_broadcast(ctx, 0, 1, &slope);
        const bool flat = report->length >= start + WINDOW &&
                          best->loglik - report->trace[report->length - 1 - WINDOW] < WINDOW * enough;
        report->reason = FC_CONVERGED;
        if (flat || slope < fmax(1e-3 * enough, rounding) || !fc_em_may_continue(controls, report))
            return;
        if (search_line(ctx, problem, best, direction, slope, &trial, report)) {
            remember(&h, best, &trial);
            best->loglik = trial.loglik;
            fc_copy(3 * size, trial.theta, best->theta);
            fc_em_record(ctx, report, best->loglik);
            continue;
        }
        fc_em_evaluate(ctx, problem, best, report);
        if (h.count == 0) {
            report->reason = slope < fmax(enough, 1e4 * rounding) ? FC_CONVERGED : FC_NO_ASCENT;
            return;
        }
        h.count = 0; /* the memory misleads: try without it */
    }
}
