/* The covariance of the estimates: the paper's (23) for a joint fit. After least squares it is a sandwich around the noise's
 * covariance, since the residuals are not independent. */
#include "linalg/factor.h"
#include "models/tfn/fit.h"
#include "optimize/bounded.h"
#include <math.h>

/* Leaves zeros for the parameters held. */
static void invert(const fc_context *ctx, fc_index p, const bool *held, double *B)
{
    fc_hold(p, held, B);
    fc_invert_regularised(ctx, p, B);
    for (fc_index a = 0; a < p; a++)
        B[a * p + a] *= !held[a];
}

/* Adds (JᵀJ)⁻¹ Jᵀ Σ J (JᵀJ)⁻¹. */
static void add_sandwich(const fc_tfn_problem *problem, const fc_tfn_fit *fit, const bool *held,
                         double *covariance)
{
    FC_POOL(scratch, problem->ctx);
    const fc_index n = problem->sample.count, p = fit->size;
    const double *times = problem->sample.times;
    double *J = fc_doubles(scratch, n * p), *past = fc_doubles(scratch, n * p),
           *bread = fc_doubles(scratch, p * p), *meat = fc_doubles(scratch, p * p);
    fc_tfn_combine(problem->heads, fit, problem->simulated, J);
    for (fc_index i = 1; i < n; i++) {
        const double phi = fc_tfn_memory(fit, times[i] - times[i - 1]);
        for (fc_index at = i * p; at < (i + 1) * p; at++)
            past[at] = phi * (past[at - p] + J[at - p]);
    }
    fc_add_gram(n, p, 1, J, bread);
    fc_mul("TN", p, p, n, 2, J, past, 0, meat);
    fc_symmetrize(p, meat);
    fc_axpy(p * p, 1 + fc_tfn_ratio(fit), bread, meat);
    invert(problem->ctx, p, held, bread);
    fc_congruence(p, bread, meat, fc_doubles(scratch, p * p));
    fc_axpy(p * p, fit->values[FC_TFN_VARIANCE], meat, covariance);
}

void fc_tfn_set_covariance(fc_pool *pool, const fc_tfn_problem *problem, fc_tfn_fit *fit)
{
    fc_tfn_set_free(problem->well->settings, FC_TFN_ALL, fit);
    const fc_index n = problem->sample.count, p = fit->size;
    const bool joint = fit->choices[FC_TFN_NOISE_FIT] == FC_TFN_JOINT;
    double score[FC_TFN_PARAMETERS], *C = fit->covariance = fc_doubles(pool, p * p);
    bool held[2][FC_TFN_PARAMETERS] = {{false}}; /* from the criterion's curvature, and from the sandwich */
    fc_tfn_respond(problem->heads, fit, problem->cut, true);
    fc_tfn_assess(problem, fit, score, C);
    for (fc_index a = 0; a < p; a++) {
        const int i = fit->free[a];
        const fc_tfn_range range = fc_tfn_bounds(problem, fit, i);
        const double x = fit->values[i], margin = 1e-6 * (range.logarithmic                  ? x
                                                          : isfinite(range.high - range.low) ? 1
                                                                                             : 0);
        const bool bound = x <= range.low + margin || x >= range.high - margin,
                   idle = range.logarithmic ? !(C[a * p + a] * x * x > 1e-6) : !(C[a * p + a] > 0);
        fit->on_bound |= bound && i != FC_TFN_NOISE_RATIO && !(i == FC_TFN_DECAY && x < range.high / 2);
        held[0][a] = bound || idle || (!joint && !fc_tfn_is_of_noise(i));
        held[1][a] = bound || idle || fc_tfn_is_of_noise(i);
    }
    invert(problem->ctx, p, held[0], C);
    if (!joint)
        add_sandwich(problem, fit, held[1], C);
    fc_scale(p * p, (double)n / (double)fc_max(1, n - p), C);
}
