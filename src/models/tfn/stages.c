/* The stages of a fit, with the starting values that keep each out of poor local optima. */
#include "models/tfn/fit.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

static const double SCALE_STARTS[] = {4, 30, 250}; /* days */
static const double CAPACITY_STARTS[] = {40, 250}; /* mm */
static const double SNOW_STARTS[] = {0, 5};        /* °C */
enum { DECAY_STARTS = 5 };

/* A later start must gain this much log-likelihood over an earlier one. At a gain of zero all starts are equal,
 * and rounding must not choose among them. */
static const double TIE = 1e-4;

/* For least-squares fits, which only serve as starts. */
static const double ROUGH_CUT = 1e-3;
static const fc_index ROUGH_ITERATIONS = 60;

bool fc_tfn_is_estimated(const fc_tfn_settings *s, const int *choices, int parameter)
{
    return fc_tfn_has(s, choices, parameter) && isnan(s->given[parameter]) &&
           fc_tfn_slot_of(parameter) != FC_TFN_REFERENCE;
}

static bool is_estimated(const fc_tfn_problem *problem, const fc_tfn_fit *fit, int parameter)
{
    return fc_tfn_is_estimated(problem->well->settings, fit->choices, parameter);
}

void fc_tfn_set_free(const fc_tfn_settings *s, fc_tfn_parameter_set set, fc_tfn_fit *fit)
{
    fit->size = 0;
    for (int i = 0; i < fc_tfn_slot(s->part_count, 0); i++) {
        if (!fc_tfn_is_estimated(s, fit->choices, i) || (i == FC_TFN_VARIANCE && !s->by_likelihood))
            continue;
        fc_tfn_parameter_set own = FC_TFN_NONLINEAR_SET;
        if (fc_tfn_is_of_noise(i))
            own = FC_TFN_NOISE_SET;
        else if (fc_tfn_domain_of(s, fit->choices, i).linear)
            own = FC_TFN_LINEAR_SET;
        if (own & set)
            fit->free[fit->size++] = i;
    }
}

/* After a change of form: drops the parameters that the form lacks, starts the new ones, and keeps all in
 * bounds. */
static void set_starts(const fc_tfn_problem *problem, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
        double *x = &fit->values[i];
        if (!fc_tfn_has(s, fit->choices, i)) {
            *x = NAN;
        } else if (!isnan(s->given[i])) {
            *x = s->given[i];
        } else {
            const fc_tfn_domain domain = fc_tfn_bounds(problem, fit, i);
            if (isnan(*x))
                *x = domain.start;
            *x = fmax(domain.low, fmin(domain.high, *x));
        }
    }
}

/* Gives a part the best of the starting scales, with the gains and the base solved for at each. */
static void scan_scale(const fc_tfn_problem *problem, int part, fc_tfn_fit *fit)
{
    const int scale = fc_tfn_slot(part, FC_TFN_SCALE), second = fc_tfn_slot(part, FC_TFN_SECOND_SCALE);
    fc_tfn_set_free(problem->well->settings, FC_TFN_LINEAR_SET, fit);
    if (!is_estimated(problem, fit, scale))
        return;
    double best = -INFINITY;
    for (fc_index k = 0; k < FC_COUNT(SCALE_STARTS); k++) {
        fc_tfn_fit trial = *fit;
        trial.values[scale] = SCALE_STARTS[k];
        if (is_estimated(problem, fit, second))
            trial.values[second] = 10 * SCALE_STARTS[k];
        const double loglik = fc_tfn_marquardt(problem, &trial, 0, 0);
        if (loglik > best + TIE)
            *fit = trial;
        best = fmax(best, loglik);
    }
}

/* The fit must have no noise. Returns the log-likelihood. */
static double least_squares(const fc_tfn_problem *problem, double tolerance, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    assert(fit->choices[FC_TFN_NOISE] == FC_TFN_NO_NOISE);
    fc_tfn_set_free(s, FC_TFN_SIMULATION_SET, fit);
    return fc_tfn_marquardt(problem, fit, tolerance, fc_min(ROUGH_ITERATIONS, s->max_iterations));
}

/* Takes the better of the least-squares fits from two starts of one parameter. */
static void try_two_starts(const fc_tfn_problem *problem, int parameter, const double starts[2],
                           double tolerance, fc_tfn_fit *fit)
{
    if (!is_estimated(problem, fit, parameter)) {
        least_squares(problem, tolerance, fit);
        return;
    }
    fc_tfn_fit other = *fit;
    fit->values[parameter] = starts[0];
    other.values[parameter] = starts[1];
    const double loglik = least_squares(problem, tolerance, fit);
    if (least_squares(problem, tolerance, &other) > loglik + TIE)
        *fit = other;
}

/* At a gain of zero, the gradient by the other parameters of its part vanishes, so the fit is stuck. It starts
 * again from a scan of the scale; for recharge it does so at either bound of the evaporation factor. */
static void restart_zero_gain(const fc_tfn_problem *problem, int part, double tolerance, fc_tfn_fit *fit)
{
    const int gain = fc_tfn_slot(part, FC_TFN_GAIN);
    if (!is_estimated(problem, fit, gain))
        return;
    const bool is_recharge = problem->well->settings->parts[part].kind == FC_TFN_RECHARGE_PART;
    const bool moves_factor = is_recharge && is_estimated(problem, fit, FC_TFN_FACTOR);
    const fc_tfn_domain factor = fc_tfn_bounds(problem, fit, FC_TFN_FACTOR);
    const double factor_starts[] = {factor.high, factor.low};
    const int attempts = moves_factor ? 2 : 1;
    for (int k = 0; k < attempts && fit->values[gain] == 0; k++) {
        if (moves_factor)
            fit->values[FC_TFN_FACTOR] = factor_starts[k];
        scan_scale(problem, part, fit);
        least_squares(problem, tolerance, fit);
    }
}

/* The level starts at the 33% and 80% quantiles of the simulation without it. */
static void add_threshold(const fc_tfn_problem *problem, double tolerance, fc_tfn_fit *fit)
{
    const size_t n = (size_t)problem->sample.count;
    fc_tfn_heads_convolve(problem->heads, fit, problem->cut, false);
    fc_tfn_heads_combine(problem->heads, fit, problem->simulated, NULL);
    const double levels[] = {gsl_stats_select(problem->simulated, 1, n, n / 3),
                             gsl_stats_select(problem->simulated, 1, n, 4 * n / 5)};
    fit->choices[FC_TFN_DRAINS] = 1;
    set_starts(problem, fit);
    try_two_starts(problem, FC_TFN_THRESHOLD, levels, tolerance, fit);
}

void fc_tfn_fit_form(fc_tfn_problem *problem, const int *choices, double tolerance, fc_tfn_fit *fit)
{
    const int parts = problem->well->settings->part_count;
    bool changed[FC_TFN_CHOICES];
    for (int k = 0; k < FC_TFN_CHOICES; k++) {
        assert(choices[k] != FC_TFN_AUTO);
        changed[k] = choices[k] != fit->choices[k];
    }
    const bool was_linear = fit->choices[FC_TFN_RECHARGE] == FC_TFN_LINEAR;

    /* The threshold is added last. */
    memcpy(fit->choices, choices, sizeof fit->choices);
    fit->choices[FC_TFN_NOISE] = FC_TFN_NO_NOISE;
    fit->choices[FC_TFN_DRAINS] = 0;
    for (int part = 0; part < parts; part++)
        if (changed[FC_TFN_RESPONSE + part])
            for (int slot = FC_TFN_SHAPE; slot < FC_TFN_REFERENCE; slot++)
                fit->values[fc_tfn_slot(part, slot)] = NAN;
    problem->cut = ROUGH_CUT;
    set_starts(problem, fit);

    for (int part = 0; part < parts; part++)
        if (changed[FC_TFN_RESPONSE + part])
            scan_scale(problem, part, fit);
    if (was_linear && changed[FC_TFN_RECHARGE])
        try_two_starts(problem, FC_TFN_CAPACITY, CAPACITY_STARTS, tolerance, fit);
    if (choices[FC_TFN_SNOW] && (changed[FC_TFN_SNOW] || changed[FC_TFN_RECHARGE]))
        try_two_starts(problem, FC_TFN_SNOW_TEMPERATURE, SNOW_STARTS, tolerance, fit);
    else
        least_squares(problem, tolerance, fit);
    for (int part = 0; part < parts; part++)
        restart_zero_gain(problem, part, tolerance, fit);
    if (choices[FC_TFN_DRAINS])
        add_threshold(problem, tolerance, fit);
}

/* The decay starts at the best of 1/4, 1, 4, 16 and 64 times the mean interval. */
double fc_tfn_add_noise(const fc_tfn_problem *problem, int noise, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = problem->well->settings;
    const fc_tfn_sample *sample = &problem->sample;
    assert(noise >= FC_TFN_OU && noise <= FC_TFN_NO_NOISE && sample->count > 0);
    const double interval = (sample->times[sample->count - 1] - sample->times[0]) / (double)sample->count;
    fit->choices[FC_TFN_NOISE] = noise;
    fit->size = 0;
    set_starts(problem, fit);
    fc_tfn_heads_convolve(problem->heads, fit, problem->cut, false);
    fc_tfn_fit trial = *fit;
    double best = -INFINITY;
    for (int k = 0; k < DECAY_STARTS; k++) {
        if (is_estimated(problem, fit, FC_TFN_DECAY))
            trial.values[FC_TFN_DECAY] = fmin(1e4, interval * pow(4, k - 1));
        const double loglik = fc_tfn_loglik(problem, &trial, NULL, NULL);
        if (loglik > best + TIE)
            *fit = trial;
        best = fmax(best, loglik);
    }
    fc_tfn_set_free(s, FC_TFN_NOISE_SET, fit);
    return fc_tfn_marquardt(problem, fit, FC_TFN_FINE_SHARE * s->tolerance, s->max_iterations);
}
