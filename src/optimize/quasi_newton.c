/* Limited-memory BFGS with a backtracking line search. Its starting matrix is the model's own approximation to
 * the inverse information, taken anew at every point, so the pairs need to capture only what that misses.
 * Library optimisers do not accept a preconditioner that changes.
 *
 * It stops when the last WINDOW iterations have gained less than the tolerance on average, or when the slope
 * along the search direction is negligible. */
#include "linalg/dense.h"
#include "optimize/em_state.h"
#include <math.h>

enum { BACKTRACKS = 12, WINDOW = 5 };

/* Tries to = from + length × direction until Armijo's condition holds: the likelihood rises by at least
 * 1e-4 × length × slope, where slope = direction · score. The first try is the whole step, but moves no
 * parameter by more than 3. Each later one goes to the top of the parabola through the last, within 0.1 to 0.5
 * of its length. False if no try succeeds. */
static bool line_search(const fc_context *ctx, const fc_em_problem *problem, const fc_em_point *from,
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

void fc_quasi_newton(fc_em_state *state)
{
    assert(state->phase == FC_PHASE_QUASI_NEWTON && state->report->length > 0);
    const fc_context *ctx = state->ctx;
    FC_POOL(scratch, ctx);
    const fc_em_problem *problem = state->problem;
    const fc_em_controls *controls = state->controls;
    fc_em_point *best = &state->best;
    fc_em_report *report = state->report;
    const fc_index size = problem->size;
    const double least_gain = controls->tolerance * problem->observations,
                 rounding = 1e-14 * problem->observations;
    fc_em_point trial = fc_em_point_create(scratch, size);
    double *direction = fc_doubles(scratch, size);
    for (;;) {
        fc_em_state_save(state);
        fc_lbfgs_direction(&state->pairs, problem, best->score, direction);
        double slope = fc_dot(size, direction, best->score);
        fc_broadcast(ctx, 0, 1, &slope);
        const bool stalled = report->length >= state->phase_start + WINDOW &&
                             best->loglik - report->trace[report->length - 1 - WINDOW] < WINDOW * least_gain;
        report->reason = FC_CONVERGED;
        if (stalled || slope < fmax(1e-3 * least_gain, rounding) || !fc_em_may_continue(controls, report))
            return;
        if (line_search(ctx, problem, best, direction, slope, &trial, report)) {
            fc_lbfgs_add(&state->pairs, best, &trial);
            best->loglik = trial.loglik;
            fc_copy(3 * size, trial.theta, best->theta);
            fc_em_record(ctx, report, best->loglik);
            continue;
        }
        fc_em_evaluate(ctx, problem, best, report);
        if (state->pairs.count == 0) {
            report->reason = slope < fmax(least_gain, 1e4 * rounding) ? FC_CONVERGED : FC_NO_ASCENT;
            return;
        }
        state->pairs.count = 0; /* the memory misleads: try without it */
    }
}
