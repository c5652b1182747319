/* A fit goes from simple to whole: time scales from a scan, least squares, the noise of its residuals, and then all together. A noise
 * model that is there from the start can pull daily heads to a useless optimum. */
#include "models/tfn/fit.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

static const double SCANNED_SCALES[] = {4, 30, 250}, SCANNED_CAPACITIES[] = {40, 250}, SCANNED_SNOW[] = {0, 5};
static const double ROUGH_CUT = 1e-3;

/* In log-likelihood: starts that differ by less are equal, as all are at a gain of zero, and rounding must not choose among them. */
static const double TIE = 1e-4;

/* In log-likelihood a head: of a fit that only serves as a start, and as a share of fit.tolerance of the last. */
static const double ROUGH_TOLERANCE = 1e-3, FINE_SHARE = 0.01;
static const fc_index ROUGH_ITERATIONS = 60;

static bool is_estimated(const fc_tfn_settings *s, const int *choices, int i)
{
    return fc_tfn_has(s, choices, i) && isnan(s->given[i]) &&
           (i < FC_TFN_COMMON || (i - FC_TFN_COMMON) % FC_TFN_SLOTS != FC_TFN_REFERENCE);
}

void fc_tfn_set_free(const fc_tfn_settings *s, fc_tfn_scope scope, fc_tfn_fit *fit)
{
    fit->size = 0;
    for (int i = 0; i < fc_tfn_slot(s->part_count, 0); i++) {
        const unsigned kind = fc_tfn_is_of_noise(i) ? FC_TFN_NOISE_ONLY
                              : fc_tfn_range_of(s, fit->choices, i).linear
                                  ? FC_TFN_LINEAR_ONLY
                                  : FC_TFN_RESPONSES_TOO ^ FC_TFN_LINEAR_ONLY;
        if (is_estimated(s, fit->choices, i) && (kind & scope) && (i != FC_TFN_VARIANCE || s->by_likelihood))
            fit->free[fit->size++] = i;
    }
}

/* Gives the fit the parameters of its form, with a start for each that is new. */
static void start(const fc_tfn_problem *problem, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
        double *x = &fit->values[i];
        if (!fc_tfn_has(s, fit->choices, i)) {
            *x = NAN;
            continue;
        }
        const fc_tfn_range range = fc_tfn_bounds(problem, fit, i);
        *x =
            !isnan(s->given[i]) ? s->given[i] : fmax(range.low, fmin(range.high, isnan(*x) ? range.start : *x));
    }
}

/* What comes before the first form. */
static fc_tfn_fit blank(const fc_tfn_problem *problem)
{
    const fc_tfn_well *well = problem->well;
    const fc_tfn_settings *s = well->settings;
    fc_tfn_fit fit = {.validation = NAN};
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        fit.values[i] = NAN;
    for (int part = 0; part < s->part_count; part++) {
        fit.choices[FC_TFN_RESPONSE + part] = FC_TFN_AUTO;
        fit.values[fc_tfn_slot(part, FC_TFN_REFERENCE)] = s->parts[part].kind == FC_TFN_TREND
                                                              ? problem->sample.times[0] - fc_tfn_days(well, 0)
                                                              : well->inputs[FC_TFN_WEATHER + part].mean;
    }
    fit.values[FC_TFN_BASE] = well->simulated ? 0 : problem->sample.heads[0];
    return fit;
}

static void scan_scale(const fc_tfn_problem *problem, int part, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    const int scale = fc_tfn_slot(part, FC_TFN_SCALE), second = fc_tfn_slot(part, FC_TFN_SECOND_SCALE);
    double best = -INFINITY;
    fc_tfn_set_free(s, FC_TFN_LINEAR_ONLY, fit);
    for (fc_index k = 0; is_estimated(s, fit->choices, scale) && k < FC_COUNT(SCANNED_SCALES); k++) {
        fc_tfn_fit trial = *fit;
        trial.values[scale] = SCANNED_SCALES[k];
        if (is_estimated(s, fit->choices, second))
            trial.values[second] = 10 * SCANNED_SCALES[k];
        const double loglik = fc_tfn_marquardt(problem, &trial, 0, 0);
        if (loglik > best + TIE)
            *fit = trial;
        best = fmax(best, loglik);
    }
}

static double least_squares(const fc_tfn_problem *problem, double tolerance, fc_tfn_fit *fit)
{
    fc_tfn_set_free(problem->well->settings, FC_TFN_RESPONSES_TOO, fit);
    return fc_tfn_marquardt(problem, fit, tolerance,
                            fc_min(ROUGH_ITERATIONS, problem->well->settings->max_iterations));
}

/* Takes the better of two fits that start from a low and a high value of one parameter. */
static void try_both(const fc_tfn_problem *problem, int parameter, const double *values, double tolerance,
                     fc_tfn_fit *fit)
{
    fc_tfn_fit other = *fit;
    const bool estimated = is_estimated(problem->well->settings, fit->choices, parameter);
    if (estimated) {
        fit->values[parameter] = values[0];
        other.values[parameter] = values[1];
    }
    const double loglik = least_squares(problem, tolerance, fit);
    if (estimated && least_squares(problem, tolerance, &other) > loglik + TIE)
        *fit = other;
}

/* A gain of zero hides the slope in all other parameters of its part, so they get another start. */
static void revive(const fc_tfn_problem *problem, int part, double tolerance, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    const int gain = fc_tfn_slot(part, FC_TFN_GAIN);
    const bool dries = s->parts[part].kind == FC_TFN_RECHARGED && is_estimated(s, fit->choices, FC_TFN_FACTOR);
    const fc_tfn_range factor = fc_tfn_bounds(problem, fit, FC_TFN_FACTOR);
    for (int k = 0; k <= dries && fit->values[gain] == 0 && is_estimated(s, fit->choices, gain); k++) {
        if (dries)
            fit->values[FC_TFN_FACTOR] = k ? factor.low : factor.high;
        scan_scale(problem, part, fit);
        least_squares(problem, tolerance, fit);
    }
}

static void add_threshold(const fc_tfn_problem *problem, double tolerance, fc_tfn_fit *fit)
{
    const size_t n = (size_t)problem->sample.count;
    fc_tfn_respond(problem->heads, fit, problem->cut, false);
    fc_tfn_combine(problem->heads, fit, problem->simulated, NULL);
    const double levels[] = {gsl_stats_select(problem->simulated, 1, n, n / 3),
                             gsl_stats_select(problem->simulated, 1, n, 4 * n / 5)};
    fit->choices[FC_TFN_DRAINS] = 1;
    start(problem, fit);
    try_both(problem, FC_TFN_THRESHOLD, levels, tolerance, fit);
}

void fc_tfn_reshape(fc_tfn_problem *problem, const int *choices, double tolerance, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    const fc_tfn_fit former = *fit;
    memcpy(fit->choices, choices, sizeof fit->choices);
    fit->choices[FC_TFN_NOISE] = FC_TFN_NO_NOISE;
    fit->choices[FC_TFN_DRAINS] = 0;
    for (int part = 0; part < s->part_count; part++)
        for (int slot = FC_TFN_SHAPE;
             choices[FC_TFN_RESPONSE + part] != former.choices[FC_TFN_RESPONSE + part] &&
             slot < FC_TFN_REFERENCE;
             slot++)
            fit->values[fc_tfn_slot(part, slot)] = NAN;
    problem->cut = ROUGH_CUT;
    start(problem, fit);
    for (int part = 0; part < s->part_count; part++)
        if (choices[FC_TFN_RESPONSE + part] != former.choices[FC_TFN_RESPONSE + part])
            scan_scale(problem, part, fit);
    if (choices[FC_TFN_RECHARGE] != FC_TFN_LINEAR && former.choices[FC_TFN_RECHARGE] == FC_TFN_LINEAR)
        try_both(problem, FC_TFN_CAPACITY, SCANNED_CAPACITIES, tolerance, fit);
    if (choices[FC_TFN_SNOW] &&
        (!former.choices[FC_TFN_SNOW] || choices[FC_TFN_RECHARGE] != former.choices[FC_TFN_RECHARGE]))
        try_both(problem, FC_TFN_SNOW_TEMPERATURE, SCANNED_SNOW, tolerance, fit);
    else
        least_squares(problem, tolerance, fit);
    for (int part = 0; part < s->part_count; part++)
        revive(problem, part, tolerance, fit);
    if (choices[FC_TFN_DRAINS])
        add_threshold(problem, tolerance, fit);
}

double fc_tfn_add_noise(const fc_tfn_problem *problem, int noise, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    const fc_tfn_sample *sample = &problem->sample;
    const double interval = (sample->times[sample->count - 1] - sample->times[0]) / (double)sample->count;
    fit->choices[FC_TFN_NOISE] = noise;
    fit->size = 0;
    start(problem, fit);
    fc_tfn_respond(problem->heads, fit, problem->cut, false);
    fc_tfn_fit trial = *fit;
    double best = -INFINITY;
    for (int k = 0; k < 5; k++) {
        if (is_estimated(s, fit->choices, FC_TFN_DECAY))
            trial.values[FC_TFN_DECAY] = fmin(1e4, interval * pow(4, k - 1));
        const double loglik = fc_tfn_assess(problem, &trial, NULL, NULL);
        if (loglik > best + TIE)
            *fit = trial;
        best = fmax(best, loglik);
    }
    fc_tfn_set_free(s, FC_TFN_NOISE_ONLY, fit);
    return fc_tfn_marquardt(problem, fit, FINE_SHARE * s->tolerance, s->max_iterations);
}

fc_index fc_tfn_fewest_heads(const fc_tfn_settings *s)
{
    int choices[FC_TFN_CHOICES];
    fc_index count = 0;
    fc_tfn_first_form(s, choices);
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        count += is_estimated(s, choices, i);
    return count + (count > 0 ? 2 : 1);
}

bool fc_tfn_fit_well(fc_pool *pool, const fc_tfn_well *well, fc_tfn_sample sample, fc_tfn_fit *fit)
{
    FC_POOL(scratch, pool->ctx);
    const fc_tfn_settings *s = well->settings;
    fc_tfn_problem problem = fc_tfn_problem_create(scratch, well, sample);
    int choices[FC_TFN_CHOICES];
    const bool chooses = fc_tfn_first_form(s, choices);
    *fit = blank(&problem);
    fc_tfn_reshape(&problem, choices, ROUGH_TOLERANCE, fit);
    if (chooses)
        fc_tfn_choose(&problem, fit, choices);

    const bool joint = choices[FC_TFN_NOISE_FIT] == FC_TFN_JOINT;
    if (joint)
        fc_tfn_add_noise(&problem, choices[FC_TFN_NOISE], fit);
    problem.cut = FC_TFN_FINE_CUT;
    fc_tfn_set_free(s, joint ? FC_TFN_ALL : FC_TFN_RESPONSES_TOO, fit);
    double loglik = fc_tfn_marquardt(&problem, fit, FINE_SHARE * s->tolerance, s->max_iterations);
    const bool converged = fit->converged;
    if (!joint)
        loglik = fc_tfn_add_noise(&problem, choices[FC_TFN_NOISE], fit);
    fit->converged &= converged;
    fit->choices[FC_TFN_NOISE_FIT] = choices[FC_TFN_NOISE_FIT];
    if (!isfinite(loglik))
        return false;
    fc_tfn_set_covariance(pool, &problem, fit);
    return true;
}
