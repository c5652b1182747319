/* A fit goes from simple to whole: a scan of the time scales, least squares, the noise of its residuals, and
 * then all parameters together. With the noise there from the start, a fit to daily heads can end in a useless
 * optimum. */
#include "models/tfn/fit.h"
#include <math.h>

/* Of the first least-squares fit, which only serves as a start; in log-likelihood for each head. */
static const double ROUGH_TOLERANCE = 1e-3;

/* A fit without a form, which has only the base and the reference levels. Its responses are auto, so that
 * fc_tfn_fit_form takes each as new. */
static fc_tfn_fit empty_fit(const fc_tfn_well *well, fc_tfn_sample sample)
{
    const fc_tfn_settings *s = well->settings;
    fc_tfn_fit fit = {.validation = NAN};
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        fit.values[i] = NAN;
    for (int part = 0; part < s->part_count; part++) {
        double reference = well->inputs[FC_TFN_WEATHER + part].mean;
        if (s->parts[part].kind == FC_TFN_TREND)
            reference = sample.times[0] - fc_tfn_days(well, 0); /* the first head's day since 1970 */
        fit.values[fc_tfn_slot(part, FC_TFN_REFERENCE)] = reference;
        fit.choices[FC_TFN_RESPONSE + part] = FC_TFN_AUTO;
    }
    fit.values[FC_TFN_BASE] = well->own_model ? 0 : sample.heads[0];
    return fit;
}

fc_index fc_tfn_fewest_heads(const fc_tfn_settings *s)
{
    int choices[FC_TFN_CHOICES];
    fc_index estimated = 0;
    fc_tfn_first_form(s, choices);
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        estimated += fc_tfn_is_estimated(s, choices, i);
    return estimated > 0 ? estimated + 2 : 1;
}

/* Maximises over a set of parameters to the final accuracy, and returns the log-likelihood. */
static double refine(fc_tfn_problem *problem, fc_tfn_parameter_set set, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    problem->cut = FC_TFN_FINE_CUT;
    fc_tfn_set_free(s, set, fit);
    return fc_tfn_marquardt(problem, fit, FC_TFN_FINE_SHARE * s->tolerance, s->max_iterations);
}

bool fc_tfn_fit_well(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample, fc_tfn_fit *fit)
{
    assert(sample.count >= fc_tfn_fewest_heads(well->settings));
    FC_POOL(scratch, pool->ctx);
    fc_tfn_problem problem = fc_tfn_problem_create(scratch, well, sample);
    int choices[FC_TFN_CHOICES];
    const bool chooses = fc_tfn_first_form(well->settings, choices);
    *fit = empty_fit(well, sample);
    fc_tfn_fit_form(&problem, choices, ROUGH_TOLERANCE, fit);
    if (chooses)
        fc_tfn_choose(&problem, fit, choices);

    double loglik;
    if (choices[FC_TFN_NOISE_FIT] == FC_TFN_JOINT) {
        fc_tfn_add_noise(&problem, choices[FC_TFN_NOISE], fit);
        loglik = refine(&problem, FC_TFN_ALL, fit);
    } else {
        refine(&problem, FC_TFN_SIMULATION_SET, fit);
        const bool simulation_converged = fit->converged;
        loglik = fc_tfn_add_noise(&problem, choices[FC_TFN_NOISE], fit);
        fit->converged &= simulation_converged;
    }
    fit->choices[FC_TFN_NOISE_FIT] = choices[FC_TFN_NOISE_FIT];
    if (!isfinite(loglik))
        return false;
    fc_tfn_set_covariance(pool, &problem, fit);
    return true;
}
