#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include <math.h>

fc_tfn_problem fc_tfn_problem_create(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample)
{
    const fc_tfn_settings *s = well->settings;
    const fc_index n = sample.count;
    fc_index widest = 0;
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        widest += fc_tfn_has(s, s->choices, i);
    return (fc_tfn_problem){pool->ctx,
                            well,
                            sample,
                            fc_tfn_heads_create(pool, well, n, sample.times),
                            FC_TFN_FINE_CUT,
                            fmax(1e-280, pow(1e-13 * fc_largest_magnitude(n, sample.heads), 2)),
                            fc_doubles(pool, n),
                            fc_doubles(pool, n),
                            {fc_doubles(pool, n), fc_doubles(pool, n), fc_doubles(pool, n * widest),
                             fc_allocate(pool, n, sizeof(double[2]))}};
}

/* The derivative of the logarithm of innovation i's variance by a parameter of the noise. */
static double slope(const fc_tfn_whitened *w, const fc_tfn_fit *fit, fc_index i, int parameter)
{
    return parameter == FC_TFN_VARIANCE ? 1 / fit->values[parameter] : w->slopes[i][parameter - FC_TFN_DECAY];
}

/* A term of SWSI is an innovation over the root of its variance, times the geometric mean of those roots. */
static void weigh_for_swsi(const fc_tfn_problem *problem, const fc_tfn_fit *fit, const double *standardised)
{
    const fc_tfn_whitened *w = &problem->whitened;
    const fc_index n = problem->sample.count, p = fit->size;
    for (fc_index a = 0; a < p; a++) {
        if (!fc_tfn_is_of_noise(fit->free[a]))
            continue;
        double mean = 0;
        for (fc_index i = 0; i < n; i++)
            mean += slope(w, fit, i, fit->free[a]);
        for (fc_index i = 0; i < n; i++)
            w->columns[i * p + a] += standardised[i] * (slope(w, fit, i, fit->free[a]) - mean / (double)n) / 2;
    }
}

static void add_variance_terms(const fc_tfn_problem *problem, const fc_tfn_fit *fit, const double *standardised,
                               double *score, double *curvature)
{
    const fc_tfn_whitened *w = &problem->whitened;
    for (fc_index a = 0, p = fit->size; a < p; a++)
        for (fc_index i = 0; fc_tfn_is_of_noise(fit->free[a]) && i < problem->sample.count; i++) {
            const double half = slope(w, fit, i, fit->free[a]) / 2;
            score[a] += (standardised[i] * standardised[i] - 1) * half;
            for (fc_index b = 0; b < p; b++)
                curvature[a * p + b] +=
                    fc_tfn_is_of_noise(fit->free[b]) ? half * slope(w, fit, i, fit->free[b]) : 0;
        }
}

double fc_tfn_assess(const fc_tfn_problem *problem, fc_tfn_fit *fit, double *score, double *curvature)
{
    const fc_index n = problem->sample.count, p = fit->size;
    fc_tfn_whitened w = problem->whitened;
    bool profiles = !problem->keeps_variance && isnan(problem->well->settings->given[FC_TFN_VARIANCE]),
         noisy = false;
    for (fc_index a = 0; a < p; a++) {
        profiles &= fit->free[a] != FC_TFN_VARIANCE;
        noisy |= fc_tfn_is_of_noise(fit->free[a]);
    }
    w.columns = score ? w.columns : NULL;
    w.slopes = score && noisy ? w.slopes : NULL;
    fc_tfn_combine(problem->heads, fit, problem->simulated, w.columns);
    for (fc_index i = 0; i < n; i++)
        problem->residuals[i] = problem->sample.heads[i] - problem->simulated[i];
    fc_tfn_whiten(fit, n, problem->sample.times, problem->residuals, &w);
    double squares = 0, logs = 0, product = 1;
    for (fc_index i = 0; i < n; i++) {
        squares += w.innovations[i] * w.innovations[i] / w.variances[i];
        product *= w.variances[i];
        if (i % 16 == 15 || i == n - 1) {
            logs += log(product);
            product = 1;
        }
    }
    if (profiles)
        fit->values[FC_TFN_VARIANCE] = fmax(squares / (double)n, problem->least_variance);
    const double variance = fit->values[FC_TFN_VARIANCE],
                 loglik = -((double)n * (FC_LOG_2PI + log(variance)) + logs + squares / variance) / 2;
    if (!score)
        return loglik;

    double *standardised = w.innovations;
    for (fc_index i = 0; i < n; i++) {
        const double weight = 1 / sqrt(variance * w.variances[i]);
        standardised[i] *= weight;
        for (fc_index a = 0; a < p; a++)
            w.columns[i * p + a] *= weight;
    }
    if (profiles)
        weigh_for_swsi(problem, fit, standardised);
    fc_fill(p * p, 0, curvature);
    fc_add_gram(n, p, 1, w.columns, curvature);
    fc_gemv('T', n, p, 1, w.columns, p, standardised, 0, score);
    if (!profiles)
        add_variance_terms(problem, fit, standardised, score, curvature);
    return loglik;
}
