/* Levenberg-Marquardt within bounds. A step d solves (B + damping × diag B) d = score, with B the curvature. At
 * every trial the gains and the base are solved for exactly (variable projection), so they are not damped. A
 * threshold makes the simulation nonlinear in them, and they are then treated like the other parameters. */
#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include "optimize/bounded.h"
#include <math.h>

static const double LONGEST_STEP = 1.5; /* of a logarithm */
static const double FIRST_DAMPING = 1e-3, LEAST_DAMPING = 1e-9, MOST_DAMPING = 1e6;
static const double FIRST_GROWTH = 4; /* of the damping after a failed step; it doubles with each further one */

typedef struct {
    fc_tfn_fit fit;
    double loglik, *score, *curvature;
} iterate;

/* A decay far below the mean interval cannot be told from none. */
fc_tfn_domain fc_tfn_bounds(const fc_tfn_problem *problem, const fc_tfn_fit *fit, int parameter)
{
    fc_tfn_domain domain = fc_tfn_domain_of(problem->well->settings, fit->choices, parameter);
    const fc_tfn_sample *s = &problem->sample;
    if (parameter == FC_TFN_DECAY && s->count > 1)
        domain.low = fmin(domain.high / 10, (s->times[s->count - 1] - s->times[0]) / (double)s->count / 1e4);
    if (parameter == FC_TFN_VARIANCE)
        domain.low = problem->least_variance;
    return domain;
}

static bool is_projected(fc_tfn_domain domain, const fc_tfn_fit *fit)
{
    return domain.linear && !fit->choices[FC_TFN_DRAINS];
}

/* Takes a damped step from an iterate, in all free parameters or in the linear ones alone. `fit` gets where it
 * ends. Returns the gain in log-likelihood that the quadratic model predicts. A parameter without curvature
 * stays put. */
static double take_step(const fc_tfn_problem *problem, const iterate *from, double damping, bool linear_only,
                        fc_tfn_fit *fit)
{
    FC_POOL(scratch, problem->ctx);
    *fit = from->fit;
    const fc_index p = fit->size;
    fc_tfn_domain domains[FC_TFN_PARAMETERS];
    double low[FC_TFN_PARAMETERS], high[FC_TFN_PARAMETERS]; /* the bounds of the step */
    double chain[FC_TFN_PARAMETERS]; /* the derivative of a parameter by the coordinate that is searched */
    double score[FC_TFN_PARAMETERS], d[FC_TFN_PARAMETERS], *B = fc_doubles(scratch, p * p);
    for (fc_index a = 0; a < p; a++) {
        const fc_tfn_domain domain = fc_tfn_bounds(problem, fit, fit->free[a]);
        const double x = fit->values[fit->free[a]], curvature = from->curvature[a * p + a];
        bool has_effect;
        if (domain.logarithmic) {
            has_effect = curvature * (x * x) > 1e-12;
            chain[a] = x;
            low[a] = fmax(-LONGEST_STEP, log(domain.low / x));
            high[a] = fmin(LONGEST_STEP, log(domain.high / x));
        } else {
            has_effect = curvature > 0;
            chain[a] = 1;
            low[a] = domain.low - x;
            high[a] = domain.high - x;
        }
        if (!has_effect || (linear_only && !domain.linear))
            low[a] = high[a] = 0;
        score[a] = from->score[a] * chain[a];
        domains[a] = domain;
    }
    for (fc_index a = 0; a < p; a++) {
        for (fc_index b = 0; b < p; b++)
            B[a * p + b] = from->curvature[a * p + b] * chain[a] * chain[b];
        if (!is_projected(domains[a], fit))
            B[a * p + a] *= 1 + damping;
    }
    const double gain = fc_bounded_step(problem->ctx, p, low, high, score, B, d);
    for (fc_index a = 0; a < p; a++) {
        double *x = &fit->values[fit->free[a]];
        const double moved = domains[a].logarithmic ? *x * exp(d[a]) : *x + d[a];
        *x = fmax(domains[a].low, fmin(domains[a].high, moved));
    }
    return gain;
}

/* Solves for the linear parameters at an iterate, and sets its log-likelihood, score and curvature. Without
 * `convolves`, the convolutions of the last evaluation are used again. */
static void evaluate(const fc_tfn_problem *problem, bool convolves, iterate *at)
{
    bool projects = false;
    for (int a = 0; a < at->fit.size; a++)
        projects |= is_projected(fc_tfn_bounds(problem, &at->fit, at->fit.free[a]), &at->fit);
    if (convolves)
        fc_tfn_heads_convolve(problem->heads, &at->fit, problem->cut, true);
    at->loglik = fc_tfn_loglik(problem, &at->fit, at->score, at->curvature);
    if (!projects || !isfinite(at->loglik))
        return;
    take_step(problem, at, 0, true, &at->fit);
    at->loglik = fc_tfn_loglik(problem, &at->fit, at->score, at->curvature);
}

double fc_tfn_marquardt(const fc_tfn_problem *problem, fc_tfn_fit *fit, double tolerance, fc_index iterations)
{
    assert(fit->size >= 0 && fit->size <= FC_TFN_PARAMETERS);
    FC_POOL(scratch, problem->ctx);
    const fc_index p = fit->size;
    const double least_gain = tolerance * (double)problem->sample.count;
    iterate best = {*fit, 0, fc_doubles(scratch, p), fc_doubles(scratch, p * p)};
    iterate trial = {*fit, 0, fc_doubles(scratch, p), fc_doubles(scratch, p * p)};
    bool moves_simulation = false, converged = false;
    for (fc_index a = 0; a < p; a++)
        moves_simulation |= !fc_tfn_is_of_noise(fit->free[a]);
    evaluate(problem, true, &best);

    double damping = FIRST_DAMPING, growth = FIRST_GROWTH;
    fc_index count = 0;
    for (; !converged && count < iterations && isfinite(best.loglik); count++) {
        /* Heavy damping shortens a step far from the optimum too, so the test is on a lightly damped one. */
        const double attainable = take_step(problem, &best, fmin(damping, FIRST_DAMPING), false, &trial.fit);
        if (attainable < least_gain || damping > MOST_DAMPING) {
            converged = true;
            break;
        }
        const double predicted = take_step(problem, &best, damping, false, &trial.fit);
        evaluate(problem, moves_simulation, &trial);
        const double gained = trial.loglik - best.loglik;
        converged = fabs(gained) < least_gain && predicted < 10 * least_gain;
        if (gained > 0) { /* the better the prediction was, the more the damping falls */
            damping *= fmax(0.1, 1 - pow(2 * gained / predicted - 1, 3));
            growth = FIRST_GROWTH;
            const iterate former = best;
            best = trial;
            trial = former;
        } else {
            damping *= growth;
            growth *= 2;
        }
        damping = fmax(LEAST_DAMPING, damping);
    }
    *fit = best.fit;
    fit->iterations += count;
    fit->converged = converged || p == 0;
    return best.loglik;
}
