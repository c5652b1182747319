/* A fit goes from simple to whole: a scan of the time scales, least squares, the noise of its residuals, and
 * then all parameters together. With the noise, a fit to daily heads can end in a useless optimum, which follows
 * the changes from day to day and not the heads. By default it then goes back to least squares. */
#include "models/tfn/fit.h"
#include "linalg/dense.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* Of the first least-squares fit, which only serves as a start; in log-likelihood for each head. */
static const double ROUGH_TOLERANCE = 1e-3;

/* A joint fit is spoilt if its residual squares exceed those of least squares by both the first share of these
 * and the second share of the heads' own. */
static const double SPOILT_EXCESS = 0.25, SPOILT_SHARE = 0.05;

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

/* Finishes a least-squares fit, and fits the noise to its residuals. Returns as fc_tfn_fit_well does. */
static bool fit_afterwards(fc_pool *pool, fc_tfn_problem *problem, int noise, fc_tfn_fit *fit)
{
    refine(problem, FC_TFN_SIMULATION_SET, fit);
    const bool simulation_converged = fit->converged;
    if (!isfinite(fc_tfn_add_noise(problem, noise, fit)))
        return false;
    fit->converged &= simulation_converged;
    fit->choices[FC_TFN_NOISE_FIT] = FC_TFN_AFTERWARDS;
    fc_tfn_set_covariance(pool, problem, fit);
    return true;
}

/* Of the fit whose likelihood was computed last. */
static double residual_squares(const fc_tfn_problem *problem)
{
    return fc_dot(problem->sample.count, problem->residuals, problem->residuals);
}

/* The residual squares beyond which a joint fit is spoilt. The problem must hold the residuals of least
 * squares. If the model is right, both estimate the same simulation and leave about the same squares. */
static double tolerated_squares(const fc_tfn_problem *problem)
{
    const fc_tfn_sample *sample = &problem->sample;
    const double least = residual_squares(problem);
    const double total = gsl_stats_tss(sample->heads, 1, (size_t)sample->count);
    return least + fmax(SPOILT_EXCESS * least, SPOILT_SHARE * total);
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

    const int noise = choices[FC_TFN_NOISE];
    if (choices[FC_TFN_NOISE_FIT] == FC_TFN_AFTERWARDS)
        return fit_afterwards(pool, &problem, noise, fit);

    const fc_tfn_fit least_squares = *fit;
    fc_tfn_add_noise(&problem, noise, fit);
    const double tolerated = tolerated_squares(&problem);
    fit->choices[FC_TFN_NOISE_FIT] = FC_TFN_JOINT;
    if (!isfinite(refine(&problem, FC_TFN_ALL, fit)))
        return false;
    fc_tfn_set_covariance(pool, &problem, fit);
    if (!well->settings->checks_joint || residual_squares(&problem) <= tolerated)
        return true;
    *fit = least_squares;
    return fit_afterwards(pool, &problem, noise, fit);
}
