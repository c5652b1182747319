/* Levenberg-Marquardt within bounds. At every trial the gains and the base are solved for exactly (variable projection), and they are
 * not damped. */
#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include "optimize/bounded.h"
#include <math.h>

static const double LONGEST_STEP = 1.5; /* of a logarithm */
static const double FIRST_DAMPING = 1e-3, LEAST_DAMPING = 1e-9, MOST_DAMPING = 1e6;

typedef struct {
    fc_tfn_fit fit;
    double loglik, *score, *curvature;
} point;

/* A decay far below the usual interval cannot be told from none. */
fc_tfn_range fc_tfn_bounds(const fc_tfn_problem *problem, const fc_tfn_fit *fit, int parameter)
{
    fc_tfn_range range = fc_tfn_range_of(problem->well->settings, fit->choices, parameter);
    const fc_tfn_sample *s = &problem->sample;
    if (parameter == FC_TFN_DECAY && s->count > 1)
        range.low = fmin(range.high / 10, (s->times[s->count - 1] - s->times[0]) / (double)s->count / 1e4);
    if (parameter == FC_TFN_VARIANCE)
        range.low = problem->least_variance;
    return range;
}

/* Moves the fit by a damped step, or one in the linear parameters alone, and returns the gain that it promises. */
static double step(const fc_tfn_problem *problem, const point *from, double damping, bool linear_only,
                   fc_tfn_fit *fit)
{
    FC_POOL(scratch, problem->ctx);
    const fc_index p = fit->size;
    fc_tfn_range ranges[FC_TFN_PARAMETERS];
    double low[FC_TFN_PARAMETERS], high[FC_TFN_PARAMETERS], chain[FC_TFN_PARAMETERS], score[FC_TFN_PARAMETERS],
        d[FC_TFN_PARAMETERS], *B = fc_doubles(scratch, p * p);
    for (fc_index a = 0; a < p; a++) {
        const fc_tfn_range r = ranges[a] = fc_tfn_bounds(problem, fit, fit->free[a]);
        const double x = fit->values[fit->free[a]];
        const bool held =
            (linear_only && !r.linear) ||
            !(from->curvature[a * p + a] * (r.logarithmic ? x * x : 1) > (r.logarithmic ? 1e-12 : 0));
        chain[a] = r.logarithmic ? x : 1;
        low[a] = held ? 0 : r.logarithmic ? fmax(-LONGEST_STEP, log(r.low / x)) : r.low - x;
        high[a] = held ? 0 : r.logarithmic ? fmin(LONGEST_STEP, log(r.high / x)) : r.high - x;
        score[a] = from->score[a] * chain[a];
    }
    for (fc_index a = 0; a < p; a++) {
        for (fc_index b = 0; b < p; b++)
            B[a * p + b] = from->curvature[a * p + b] * chain[a] * chain[b];
        B[a * p + a] *= ranges[a].linear && !fit->choices[FC_TFN_DRAINS] ? 1 : 1 + damping;
    }
    const double gain = fc_bounded_step(problem->ctx, p, low, high, score, B, d);
    for (fc_index a = 0; a < p; a++) {
        double *x = &fit->values[fit->free[a]];
        *x = fmax(ranges[a].low, fmin(ranges[a].high, ranges[a].logarithmic ? *x * exp(d[a]) : *x + d[a]));
    }
    return gain;
}

static void evaluate(const fc_tfn_problem *problem, bool responds, point *at)
{
    bool projects = false;
    for (int a = 0; a < at->fit.size; a++)
        projects |= fc_tfn_bounds(problem, &at->fit, at->fit.free[a]).linear && !at->fit.choices[FC_TFN_DRAINS];
    if (responds)
        fc_tfn_respond(problem->heads, &at->fit, problem->cut, true);
    at->loglik = fc_tfn_assess(problem, &at->fit, at->score, at->curvature);
    if (!projects || !isfinite(at->loglik))
        return;
    step(problem, at, 0, true, &at->fit);
    at->loglik = fc_tfn_assess(problem, &at->fit, at->score, at->curvature);
}

double fc_tfn_marquardt(const fc_tfn_problem *problem, fc_tfn_fit *fit, double tolerance, fc_index iterations)
{
    FC_POOL(scratch, problem->ctx);
    const fc_index p = fit->size;
    const double least_gain = tolerance * (double)problem->sample.count;
    point best = {*fit, 0, fc_doubles(scratch, p), fc_doubles(scratch, p * p)},
          trial = {*fit, 0, fc_doubles(scratch, p), fc_doubles(scratch, p * p)};
    bool responds = false, converged = false;
    for (fc_index a = 0; a < p; a++)
        responds |= !fc_tfn_is_of_noise(fit->free[a]);
    evaluate(problem, true, &best);
    fc_index count = 0;
    for (double damping = FIRST_DAMPING, growth = 4; !converged && count < iterations && isfinite(best.loglik);
         count++) {
        trial.fit = best.fit;
        if (step(problem, &best, fmin(damping, FIRST_DAMPING), false, &trial.fit) < least_gain ||
            damping > MOST_DAMPING) {
            converged = true;
            break;
        }
        trial.fit = best.fit;
        const double promised = step(problem, &best, damping, false, &trial.fit);
        evaluate(problem, responds, &trial);
        const double gained = trial.loglik - best.loglik;
        converged = fabs(gained) < least_gain && promised < 10 * least_gain;
        damping = fmax(LEAST_DAMPING,
                       damping * (gained > 0 ? fmax(0.1, 1 - pow(2 * gained / promised - 1, 3)) : growth));
        growth = gained > 0 ? 4 : 2 * growth;
        if (gained > 0) {
            const point former = best;
            best = trial;
            trial = former;
        }
    }
    *fit = best.fit;
    fit->iterations += count;
    fit->converged = converged || p == 0;
    return best.loglik;
}
