/* The covariance of the estimates. For a joint fit it is the paper's (23): the inverse of the criterion's
 * curvature, times n / (n - p). If the noise was fitted afterwards, that holds for the noise's parameters only.
 * The others then come from least squares on correlated residuals, and get the sandwich estimator. */
#include "linalg/factor.h"
#include "models/tfn/fit.h"
#include "optimize/bounded.h"
#include <math.h>

/* Inverts the p × p matrix B over the parameters that are not held, and gives those zeros. */
static void invert(const fc_context *ctx, fc_index p, const bool *held, double *B)
{
    fc_fix_parameters(p, held, B);
    fc_invert_regularised(ctx, p, B);
    for (fc_index a = 0; a < p; a++)
        B[a * p + a] *= !held[a];
}

/* Adds (JᵀJ)⁻¹ Jᵀ Σ J (JᵀJ)⁻¹, with J the simulation's Jacobian and Σ the residuals' covariance. Row i of
 * `past` is Σ φ(tᵢ - tⱼ) Jⱼ over j < i, so Jᵀ Σ J = σ² ((1 + ratio) JᵀJ + Jᵀ past + pastᵀ J). */
static void add_sandwich(const fc_tfn_problem *problem, const fc_tfn_fit *fit, const bool *held,
                         double *covariance)
{
    FC_POOL(scratch, problem->ctx);
    const fc_index n = problem->sample.count, p = fit->size;
    const double *times = problem->sample.times;
    double *J = fc_doubles(scratch, n * p), *past = fc_doubles(scratch, n * p);
    double *gram = fc_doubles(scratch, p * p), *middle = fc_doubles(scratch, p * p);
    fc_tfn_heads_combine(problem->heads, fit, problem->simulated, J);
    for (fc_index i = 1; i < n; i++) {
        const double phi = fc_tfn_noise_correlation(fit, times[i] - times[i - 1]);
        for (fc_index at = i * p; at < (i + 1) * p; at++)
            past[at] = phi * (past[at - p] + J[at - p]);
    }
    fc_add_gram(n, p, 1, J, gram);
    fc_mul("TN", p, p, n, 2, J, past, 0, middle);
    fc_symmetrize(p, middle);
    fc_axpy(p * p, 1 + fc_tfn_noise_ratio(fit), gram, middle);
    invert(problem->ctx, p, held, gram);
    fc_congruence(p, gram, middle, fc_doubles(scratch, p * p));
    fc_axpy(p * p, fit->values[FC_TFN_VARIANCE], middle, covariance);
}

static bool is_on_bound(fc_tfn_domain domain, double x)
{
    double margin = 0;
    if (domain.logarithmic)
        margin = 1e-6 * x;
    else if (isfinite(domain.high - domain.low))
        margin = 1e-6;
    return x <= domain.low + margin || x >= domain.high - margin;
}

static bool has_effect(fc_tfn_domain domain, double x, double curvature)
{
    return domain.logarithmic ? curvature * x * x > 1e-6 : curvature > 0;
}

void fc_tfn_set_covariance(fc_pool *pool, const fc_tfn_problem *problem, fc_tfn_fit *fit)
{
    fc_tfn_set_free(problem->well->settings, FC_TFN_ALL, fit);
    const fc_index n = problem->sample.count, p = fit->size;
    const bool joint = fit->choices[FC_TFN_NOISE_FIT] == FC_TFN_JOINT;
    double score[FC_TFN_PARAMETERS], *C = fc_doubles(pool, p * p);
    bool held_in_curvature[FC_TFN_PARAMETERS] = {false}, held_in_sandwich[FC_TFN_PARAMETERS] = {false};
    fit->covariance = C;
    fc_tfn_heads_convolve(problem->heads, fit, problem->cut, true);
    fc_tfn_loglik(problem, fit, score, C);
    for (fc_index a = 0; a < p; a++) {
        const int i = fit->free[a];
        const fc_tfn_domain domain = fc_tfn_bounds(problem, fit, i);
        const double x = fit->values[i];
        const bool bound = is_on_bound(domain, x);
        const bool held = bound || !has_effect(domain, x, C[a * p + a]);

        /* Neither bound of the measurement error is a fault of the model, and nor is noise without memory. */
        const bool harmless = i == FC_TFN_NOISE_RATIO || (i == FC_TFN_DECAY && x < domain.high / 2);
        fit->on_bound |= bound && !harmless;
        held_in_curvature[a] = held || (!joint && !fc_tfn_is_of_noise(i));
        held_in_sandwich[a] = held || fc_tfn_is_of_noise(i);
    }
    invert(problem->ctx, p, held_in_curvature, C);
    if (!joint)
        add_sandwich(problem, fit, held_in_sandwich, C);
    fc_scale(p * p, (double)n / (double)fc_max(1, n - p), C);
}
