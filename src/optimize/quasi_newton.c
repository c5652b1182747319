/* Limited-memory BFGS whose starting matrix is the model's own guess at the inverse information, renewed at every point,
 * so that the memory is spent only on what that guess misses. Library optimisers take no such changing
 * preconditioner. It stops when the last WINDOW iterations gained less than the tolerance on average. */
#include "linalg/dense.h"
#include "optimize/em_state.h"
#include <math.h>

enum { BACKTRACKS = 12, WINDOW = 5 };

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

void fc_quasi_newton(fc_em_state *c)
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
    double *direction = fc_doubles(scratch, size);
    for (;;) {
        fc_em_state_save(c);
        fc_lbfgs_direction(&c->pairs, problem, best->score, direction);
        double slope = fc_dot(size, direction, best->score);
        fc_broadcast(ctx, 0, 1, &slope);
        const bool flat = report->length >= c->began + WINDOW &&
                          best->loglik - report->trace[report->length - 1 - WINDOW] < WINDOW * enough;
        report->reason = FC_CONVERGED;
        if (flat || slope < fmax(1e-3 * enough, rounding) || !fc_em_may_continue(controls, report))
            return;
        if (search_line(ctx, problem, best, direction, slope, &trial, report)) {
            fc_lbfgs_add(&c->pairs, best, &trial);
            best->loglik = trial.loglik;
            fc_copy(3 * size, trial.theta, best->theta);
            fc_em_record(ctx, report, best->loglik);
            continue;
        }
        fc_em_evaluate(ctx, problem, best, report);
        if (c->pairs.count == 0) {
            report->reason = slope < fmax(enough, 1e4 * rounding) ? FC_CONVERGED : FC_NO_ASCENT;
            return;
        }
        c->pairs.count = 0; /* the memory misleads: try without it */
    }
}
