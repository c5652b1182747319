
#include "base/log.h"
#include "linalg/dense.h"
#include "optimize/em_state.h"
#include <math.h>

/* SQUAREM hands over to the quasi-Newton method after this many iterations, or at this gain per observation. */
static const fc_index HANDOVER_ITERATIONS = 6;
static const double HANDOVER_GAIN = 1e-3;

/* An M-step that is only a scoring step can overshoot; it is halved this often at most. */
enum { HALVINGS = 6 };

/* Of the pairs, on the first rank and on their way to a checkpoint. */
enum { CHECKPOINT_COPIES = 4 };

fc_em_point fc_em_point_create(fc_pool *pool, fc_index size)
{
    double *values = fc_doubles(pool, 3 * size);
    return (fc_em_point){-INFINITY, values, values + size, values + 2 * size};
}

void fc_em_evaluate(const fc_context *ctx, const fc_em_problem *problem, fc_em_point *point,
                    fc_em_report *report)
{
    fc_broadcast(ctx, 0, problem->size, point->theta);
    problem->evaluate(problem->self, point);
    fc_broadcast(ctx, 0, 1, &point->loglik);
    fc_broadcast(ctx, 0, 2 * problem->size, point->score);
    if (!isfinite(fc_dot(2 * problem->size, point->score, point->score)))
        point->loglik = -INFINITY;
    report->passes++;
}

void fc_em_record(const fc_context *ctx, fc_em_report *report, double loglik)
{
    FC_APPEND(report->pool, report->trace, report->length, loglik);
    fc_progress(ctx, "iteration %lld: log-likelihood %.3f", (long long)report->length - 1, loglik);
}

bool fc_em_may_continue(const fc_em_controls *controls, fc_em_report *report)
{
    if (report->length > controls->max_iterations)
        report->reason = FC_ITERATION_LIMIT;
    return report->length <= controls->max_iterations;
}

double fc_em_memory(double size, int ranks)
{
    return size * (20 + 2 * FC_LBFGS_PAIRS * (CHECKPOINT_COPIES + 1.0 / ranks));
}

static void exchange(fc_em_point *a, fc_em_point *b)
{
    const fc_em_point held = *a;
    *a = *b;
    *b = held;
}

/* Puts EM's next point in `next`; false if it is no higher. */
static bool em_step(fc_em_state *c, fc_em_point *next)
{
    const double to_beat = fmax(c->best.loglik, c->report->trace[c->report->length - 1]);
    for (int halving = 0; halving <= HALVINGS; halving++) {
        for (fc_index i = 0; i < c->problem->size; i++)
            next->theta[i] = c->best.theta[i] + ldexp(c->best.update[i] - c->best.theta[i], -halving);
        fc_em_evaluate(c->ctx, c->problem, next, c->report);
        if (next->loglik > to_beat)
            return true;
        if (to_beat - next->loglik < 1e-11 * c->problem->observations) /* a fall by rounding alone */
            break;
    }
    return false;
}

/* Extrapolates along two EM steps r and r + v, and keeps the result in `next` if it is higher still. */
static bool extrapolate(fc_em_state *c, fc_em_point *next, fc_em_point *leap)
{
    const fc_index size = c->problem->size;
    double *r = leap->score, *v = leap->update;
    for (fc_index i = 0; i < size; i++) {
        r[i] = next->theta[i] - c->best.theta[i];
        v[i] = next->update[i] - next->theta[i] - r[i];
    }
    const double length = fmax(1, fmin(c->longest, sqrt(fc_dot(size, r, r) / fc_dot(size, v, v))));
    for (fc_index i = 0; i < size; i++)
        leap->theta[i] = c->best.theta[i] + 2 * length * r[i] + length * length * v[i];
    fc_em_evaluate(c->ctx, c->problem, leap, c->report);
    const bool higher = leap->loglik > next->loglik;
    if (higher)
        exchange(next, leap);
    c->longest = !higher ? fmax(1, length / 4) : length == c->longest ? 4 * length : c->longest;
    return higher;
}

static void run_em(fc_pool *pool, fc_em_state *c)
{
    const fc_em_controls *controls = c->controls;
    const bool hands_over = controls->optimizer == FC_QUASI_NEWTON;
    const double enough = c->problem->observations * fmax(controls->tolerance, hands_over ? HANDOVER_GAIN : 0);
    fc_em_point next = fc_em_point_create(pool, c->problem->size),
                leap = fc_em_point_create(pool, c->problem->size);
    next.wants_update = leap.wants_update = true;
    while ((!hands_over || c->report->length < c->began + HANDOVER_ITERATIONS) &&
           fc_em_may_continue(controls, c->report)) {
        c->at_best = em_step(c, &next);
        if (!c->at_best)
            break;
        if (controls->optimizer != FC_PLAIN_EM)
            c->at_best = extrapolate(c, &next, &leap);
        exchange(&c->best, &next);
        fc_em_record(c->ctx, c->report, c->best.loglik);
        if (c->best.loglik - next.loglik < enough)
            break;
        fc_em_state_save(c);
    }
    if (!c->at_best)
        fc_em_evaluate(c->ctx, c->problem, &c->best, c->report);
    c->phase = hands_over ? FC_PHASE_QUASI_NEWTON : FC_AT_MAXIMUM;
    c->began = c->report->length;
}

static bool start(fc_em_state *c, const double *theta)
{
    fc_copy(c->problem->size, theta, c->best.theta);
    fc_em_evaluate(c->ctx, c->problem, &c->best, c->report);
    if (c->best.loglik == -INFINITY)
        return false;
    if (c->report->length == 0)
        fc_em_record(c->ctx, c->report, c->best.loglik);
    c->report->reason = FC_CONVERGED;
    c->began = c->report->length;
    return true;
}

double fc_em_run(const fc_context *ctx, const fc_em_problem *problem, const fc_em_controls *controls,
                 double *theta, fc_em_report *report)
{
    FC_POOL(scratch, ctx);
    const fc_index size = problem->size;
    fc_em_state c = {ctx,
                     problem,
                     controls,
                     report,
                     fc_stage_next(ctx),
                     FC_PHASE_EM,
                     fc_em_point_create(scratch, size),
                     .longest = 1,
                     .at_best = true,
                     .pairs = fc_lbfgs_create(scratch, size)};
    c.best.wants_update = true;
    if (!fc_em_state_restore(&c) && !start(&c, theta))
        return -INFINITY;
    if (c.phase == FC_PHASE_EM)
        run_em(scratch, &c);
    if (c.phase == FC_PHASE_QUASI_NEWTON)
        fc_quasi_newton(&c);
    c.phase = FC_AT_MAXIMUM;
    fc_em_state_save(&c);
    fc_copy(size, c.best.theta, theta);
    return c.best.loglik;
}
