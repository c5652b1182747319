/* Below, u = v / √(σ² f) is a standardised innovation, and s the derivative of log(σ² f) by a parameter. */
#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include <math.h>

fc_tfn_problem fc_tfn_problem_create(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample)
{
    const fc_tfn_settings *s = well->settings;
    const fc_index n = sample.count;
    fc_index most_free = 0;
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        most_free += fc_tfn_has(s, s->choices, i);
    const double rounding = 1e-13 * fc_largest_magnitude(n, sample.heads);
    return (fc_tfn_problem){.ctx = pool->ctx,
                            .well = well,
                            .sample = sample,
                            .cut = FC_TFN_FINE_CUT,
                            .least_variance = fmax(1e-280, pow(rounding, 2)),
                            .heads = fc_tfn_heads_create(pool, well, n, sample.times),
                            .simulated = fc_doubles(pool, n),
                            .residuals = fc_doubles(pool, n),
                            .whitened = {.innovations = fc_doubles(pool, n),
                                         .variances = fc_doubles(pool, n),
                                         .columns = fc_doubles(pool, n * most_free),
                                         .d_log_variances = fc_allocate(pool, n, sizeof(double[2]))}};
}

/* s of innovation i, for a parameter of the noise. */
static double d_log_variance(const fc_tfn_whitened *w, const fc_tfn_fit *fit, fc_index i, int parameter)
{
    if (parameter == FC_TFN_VARIANCE)
        return 1 / fit->values[parameter];
    return w->d_log_variances[i][parameter - FC_TFN_DECAY];
}

/* SWSI is the sum of the squares of v / √f, times the geometric mean of all f. Both factors depend on the
 * noise's parameters, which adds u (s - mean s) / 2 to their columns. */
static void add_swsi_terms(const fc_tfn_problem *problem, const fc_tfn_fit *fit, const double *u)
{
    const fc_tfn_whitened *w = &problem->whitened;
    const fc_index n = problem->sample.count, p = fit->size;
    for (fc_index a = 0; a < p; a++) {
        if (!fc_tfn_is_of_noise(fit->free[a]))
            continue;
        double sum = 0;
        for (fc_index i = 0; i < n; i++)
            sum += d_log_variance(w, fit, i, fit->free[a]);
        for (fc_index i = 0; i < n; i++)
            w->columns[i * p + a] += u[i] * (d_log_variance(w, fit, i, fit->free[a]) - sum / (double)n) / 2;
    }
}

/* Adds Σ (u² - 1) s / 2 to the score, and Σ s sᵀ / 2 to Fisher's information. */
static void add_variance_terms(const fc_tfn_problem *problem, const fc_tfn_fit *fit, const double *u,
                               double *score, double *curvature)
{
    const fc_tfn_whitened *w = &problem->whitened;
    const fc_index p = fit->size;
    for (fc_index a = 0; a < p; a++) {
        if (!fc_tfn_is_of_noise(fit->free[a]))
            continue;
        for (fc_index i = 0; i < problem->sample.count; i++) {
            const double half = d_log_variance(w, fit, i, fit->free[a]) / 2;
            score[a] += (u[i] * u[i] - 1) * half;
            for (fc_index b = 0; b < p; b++)
                if (fc_tfn_is_of_noise(fit->free[b]))
                    curvature[a * p + b] += half * d_log_variance(w, fit, i, fit->free[b]);
        }
    }
}

/* With G the whitened columns over √(σ² f), the score is Gᵀ u and the curvature GᵀG, beside the terms above. It
 * overwrites the columns with G, and the innovations with u. */
static void differentiate(const fc_tfn_problem *problem, const fc_tfn_fit *fit, bool profiles, double *score,
                          double *curvature)
{
    const fc_index n = problem->sample.count, p = fit->size;
    const double variance = fit->values[FC_TFN_VARIANCE];
    double *u = problem->whitened.innovations, *G = problem->whitened.columns;
    for (fc_index i = 0; i < n; i++) {
        const double weight = 1 / sqrt(variance * problem->whitened.variances[i]);
        u[i] *= weight;
        for (fc_index a = 0; a < p; a++)
            G[i * p + a] *= weight;
    }
    if (profiles)
        add_swsi_terms(problem, fit, u);
    fc_fill(p * p, 0, curvature);
    fc_add_gram(n, p, 1, G, curvature);
    fc_gemv('T', n, p, 1, G, p, u, 0, score);
    if (!profiles)
        add_variance_terms(problem, fit, u, score, curvature);
}

double fc_tfn_loglik(const fc_tfn_problem *problem, fc_tfn_fit *fit, double *score, double *curvature)
{
    assert(!score || curvature);
    const fc_index n = problem->sample.count;
    bool profiles = !problem->keeps_variance && isnan(problem->well->settings->given[FC_TFN_VARIANCE]);
    bool noise_is_free = false;
    for (int a = 0; a < fit->size; a++) {
        profiles &= fit->free[a] != FC_TFN_VARIANCE;
        noise_is_free |= fc_tfn_is_of_noise(fit->free[a]);
    }
    fc_tfn_whitened w = problem->whitened;
    if (!score)
        w.columns = NULL;
    if (!score || !noise_is_free)
        w.d_log_variances = NULL;
    fc_tfn_heads_combine(problem->heads, fit, problem->simulated, w.columns);
    for (fc_index i = 0; i < n; i++)
        problem->residuals[i] = problem->sample.heads[i] - problem->simulated[i];
    fc_tfn_whiten(fit, n, problem->sample.times, problem->residuals, &w);

    /* One logarithm for each product of 16 variances saves time, and is safe from underflow. */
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
    if (score)
        differentiate(problem, fit, profiles, score, curvature);
    const double variance = fit->values[FC_TFN_VARIANCE];
    return -((double)n * (FC_LOG_2PI + log(variance)) + logs + squares / variance) / 2;
}
