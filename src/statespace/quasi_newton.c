/* Limited-memory BFGS whose starting matrix is the model's own guess at the inverse information, renewed at every point,
 * so that the memory is spent only on what that guess misses. Library optimisers take no such changing
 * preconditioner. It stops when the last WINDOW iterations gained less than the tolerance on average. */
#include "linalg/dense.h"
#include "statespace/climb.h"
#include <math.h>

enum { MEMORY = FC_CLIMB_MEMORY, BACKTRACKS = 12, WINDOW = 5 };

static void remember(fc_climb *c, const fc_em_point *from, const fc_em_point *to)
{
    const fc_index size = c->problem->size;
    double curvature = 0;
    for (fc_index i = 0; i < size; i++)
        curvature += (to->theta[i] - from->theta[i]) * (from->score[i] - to->score[i]);
    if (!(curvature > 0))
        return;
    const fc_index at = c->pairs++ % MEMORY;
    c->curvature[at] = curvature;
    for (fc_index i = 0; i < size; i++) {
        c->steps[at * size + i] = to->theta[i] - from->theta[i];
        c->changes[at * size + i] = from->score[i] - to->score[i];
    }
}

/* The two-loop recursion. `work` is as long as theta. */
static void find_direction(const fc_climb *c, const double *score, double *work, double *direction)
{
    const fc_em_problem *problem = c->problem;
    const fc_index size = problem->size, oldest = fc_max(0, c->pairs - MEMORY),
                   newest = (c->pairs + MEMORY - 1) % MEMORY;
    double alpha[MEMORY], stretch = 1;
    if (c->pairs > 0) {
        problem->accelerate(problem->self, c->changes + newest * size, work);
        stretch = fmax(0.02, c->curvature[newest] / fc_dot(size, c->changes + newest * size, work));
    }
    fc_copy(size, score, work);
    for (fc_index j = c->pairs - 1; j >= oldest; j--) {
        const fc_index at = j % MEMORY;
        alpha[at] = fc_dot(size, c->steps + at * size, work) / c->curvature[at];
        fc_axpy(size, -alpha[at], c->changes + at * size, work);
    }
    problem->accelerate(problem->self, work, direction);
    fc_scale(size, stretch, direction);
    for (fc_index j = oldest; j < c->pairs; j++) {
        const fc_index at = j % MEMORY;
        const double beta = fc_dot(size, c->changes + at * size, direction) / c->curvature[at];
        fc_axpy(size, alpha[at] - beta, c->steps + at * size, direction);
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

void fc_quasi_newton(fc_climb *c)
{
    const fc_context *ctx = c->ctx;
    FC_POOL(scratch, ctx);
    const fc_em_problem *problem = c->problem;
    const fc_em_controls *controls = c->controls;
    fc_em_point *best = &c->best;
    fc_em_report *report = c->report;
    const fc_index size = problem->size;
    const double enough = controls->tolerance * problem->observations, rounding = 1e-14 * problem->observations;
    fc_em_point trial = fc_em_point_create(scratch, size);
    double *direction = fc_doubles(scratch, size), *work = fc_doubles(scratch, size);
    for (;;) {
        fc_climb_keep(c);
        find_direction(c, best->score, work, direction);
        fc_broadcast(ctx, 0, size, direction);
        double slope = fc_dot(size, direction, best->score);
        fc_broadcast(ctx, 0, 1, &slope);
        const bool flat = report->length >= c->began + WINDOW &&
                          best->loglik - report->trace[report->length - 1 - WINDOW] < WINDOW * enough;
        report->reason = FC_CONVERGED;
        if (flat || slope < fmax(1e-3 * enough, rounding) || !fc_em_may_continue(controls, report))
            return;
        if (search_line(ctx, problem, best, direction, slope, &trial, report)) {
            remember(c, best, &trial);
            best->loglik = trial.loglik;
            fc_copy(3 * size, trial.theta, best->theta);
            fc_em_record(ctx, report, best->loglik);
            continue;
        }
        fc_em_evaluate(ctx, problem, best, report);
        if (c->pairs == 0) {
            report->reason = slope < fmax(enough, 1e4 * rounding) ? FC_CONVERGED : FC_NO_ASCENT;
            return;
        }
        c->pairs = 0; /* the memory misleads: try without it */
    }
}
