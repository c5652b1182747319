#include "models/tfn/checks.h"
#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

static const double FEWEST_TERMS = 10;      /* that a lag or class needs to count in a test */
static const double SIGNIFICANT = 1.96;     /* standard errors */
static const double RISEN = 0.95;           /* the share of a response that defines its memory */
static const double NOT_WHITE_BELOW = 0.01; /* a p-value */

double fc_tfn_standard_error(const fc_tfn_fit *fit, int parameter)
{
    for (fc_index a = 0; a < fit->size; a++)
        if (fit->free[a] == parameter && fit->covariance[a * (fit->size + 1)] > 0)
            return sqrt(fit->covariance[a * (fit->size + 1)]);
    return NAN;
}

/* Of a χ² statistic; NaN if there is nothing to test. */
static double p_value(double statistic, double degrees)
{
    if (degrees < 1 || !isfinite(statistic))
        return NAN;
    return gsl_cdf_chisq_Q(statistic, degrees);
}

static double median_interval(const fc_context *ctx, fc_tfn_sample sample)
{
    FC_POOL(scratch, ctx);
    const fc_index n = sample.count - 1;
    if (n == 0)
        return 1;
    double *intervals = fc_clone(scratch, n, sample.times + 1);
    fc_axpy(n, -1, sample.times, intervals);
    return gsl_stats_select(intervals, 1, (size_t)n, (size_t)n / 2);
}

/* r(k) is the mean of u(i) u(j) over the N(k) pairs of lag k, where u has a mean square of 1. For white noise Σ
 * N(k) r(k)² is χ², with a degree of freedom for each lag. Running sums of u spare the loop over the pairs. */
static void autocorrelate(const fc_context *ctx, fc_tfn_sample sample, const double *u, fc_tfn_checks *c)
{
    FC_POOL(scratch, ctx);
    const fc_index n = sample.count;
    double *sums = fc_doubles(scratch, n + 1);
    fc_index ends[FC_TFN_LAGS] = {0}; /* by lag: the first head that is too late to pair with head i */
    for (fc_index i = 0; i < n; i++)
        sums[i + 1] = sums[i] + u[i];
    for (fc_index i = 0; i < n; i++) {
        fc_index from = i + 1;
        for (int k = 0; k < FC_TFN_LAGS; k++) {
            const double longest = ((double)k + 0.5) * c->lag_step;
            ends[k] = fc_max(ends[k], from);
            while (ends[k] < n && sample.times[ends[k]] - sample.times[i] < longest)
                ends[k]++;
            c->autocorrelation[k] += u[i] * (sums[ends[k]] - sums[from]);
            c->pairs[k] += (double)(ends[k] - from);
            from = ends[k];
        }
    }
    double statistic = 0, used = 0;
    for (int k = 0; k < FC_TFN_LAGS; k++) {
        c->autocorrelation[k] /= c->pairs[k];
        if (c->pairs[k] >= FEWEST_TERMS) {
            statistic += c->pairs[k] * pow(c->autocorrelation[k], 2);
            used++;
        }
    }
    c->whiteness = p_value(statistic, used);
}

/* For each lag, correlates u with the mean of the stress over a window one lag step wide, that long before each
 * head. */
static void cross_correlate(const fc_context *ctx, const fc_tfn_well *well, fc_tfn_sample sample,
                            const double *u, const double *stress, double lag_step, double *correlations)
{
    FC_POOL(scratch, ctx);
    const fc_index steps = well->steps->count, width = fc_max(1, llround(lag_step / fc_tfn_step(well)));
    double *sums = fc_doubles(scratch, steps + 1), *x = fc_doubles(scratch, sample.count);
    for (fc_index j = 0; j < steps; j++)
        sums[j + 1] = sums[j] + stress[j] - stress[0];
    for (int k = 0; k < FC_TFN_LAGS; k++) {
        fc_index n = 0;
        double sum = 0;
        for (fc_index i = 0; i < sample.count; i++) {
            const fc_index centre = (fc_index)floor((sample.times[i] - k * lag_step) / fc_tfn_step(well) + 0.5);
            const fc_index low = centre - width / 2, end = fc_min(steps, low + width);
            if (low < 0 || low >= steps)
                continue;
            x[n] = (sums[end] - sums[low]) / (double)(end - low);
            sum += x[n++];
        }
        for (fc_index i = 0; i < n; i++)
            x[i] -= sum / (double)n;
        const double *last = u + sample.count - n; /* the heads that were skipped are the first */
        correlations[k] = fc_dot(n, x, last) / sqrt(fc_dot(n, x, x) * fc_dot(n, last, last));
    }
}

/* The quantile of χ² divided by its degrees of freedom. From 100 of those on, the approximation of Wilson and
 * Hilferty is good to 10⁻⁴. */
static double chi_square_quantile(double probability, double degrees)
{
    if (degrees < 100)
        return gsl_cdf_chisq_Pinv(probability, degrees) / degrees;
    const double a = 2 / (9 * degrees);
    return pow(1 - a + gsl_cdf_ugaussian_Pinv(probability) * sqrt(a), 3);
}

/* Compares the innovations' mean square in each class with the model's. With q their ratio and n the count, the
 * likelihood-ratio statistic is Σ n (q - 1 - log q). The fitted variance takes one degree of freedom. */
static void variance_function(const fc_tfn_problem *problem, double variance, bool with_band, fc_tfn_checks *c)
{
    double(*f)[FC_TFN_CLASSES] = c->variance_function;
    for (fc_index i = 1; i < problem->sample.count; i++) {
        const double interval = problem->sample.times[i] - problem->sample.times[i - 1];
        const fc_index k =
            fc_max(0, fc_min(FC_TFN_CLASSES - 1, FC_TFN_CLASS_OF_A_DAY + llround(2 * log2(interval))));
        f[FC_TFN_COUNT][k]++;
        f[FC_TFN_INTERVAL][k] += interval;
        f[FC_TFN_OBSERVED][k] += problem->whitened.innovations[i] * problem->whitened.innovations[i];
        f[FC_TFN_EXPECTED][k] += variance * problem->whitened.variances[i];
    }
    double statistic = 0, used = 0;
    for (int k = 0; k < FC_TFN_CLASSES; k++) {
        const double n = f[FC_TFN_COUNT][k], ratio = f[FC_TFN_OBSERVED][k] / f[FC_TFN_EXPECTED][k];
        for (int figure = FC_TFN_INTERVAL; figure <= FC_TFN_EXPECTED; figure++)
            f[figure][k] /= n;
        f[FC_TFN_LOWER][k] = f[FC_TFN_UPPER][k] = NAN;
        if (n > 0 && with_band) {
            f[FC_TFN_LOWER][k] = f[FC_TFN_EXPECTED][k] * chi_square_quantile(0.025, n);
            f[FC_TFN_UPPER][k] = f[FC_TFN_EXPECTED][k] * chi_square_quantile(0.975, n);
        }
        if (n >= FEWEST_TERMS) {
            statistic += n * (ratio - 1 - log(ratio));
            used++;
        }
    }
    c->variance_fit = p_value(statistic, used - 1);
}

/* The days until a part's step response has risen to 95%. A slow response is taken at longer steps, 4,000 at
 * most. */
static double memory_of(const fc_context *ctx, const fc_tfn_well *well, const fc_tfn_fit *fit, int part)
{
    FC_POOL(scratch, ctx);
    const double *slots = fit->values + fc_tfn_slot(part, 0);
    const double longest = fmax(slots[FC_TFN_SCALE] * (8 + 2 * fmax(slots[FC_TFN_SHAPE], 1)),
                                slots[FC_TFN_SECOND_SCALE] * (8 + 2 * fmax(slots[FC_TFN_SECOND_SHAPE], 1)));
    const double step = fmax(fc_tfn_step(well), longest / 4000);
    const fc_index most = (fc_index)(longest / step) + 1;
    double *kernels[FC_TFN_SLOTS] = {[FC_TFN_GAIN] = fc_doubles(scratch, most)};
    const fc_index count =
        fc_tfn_response(ctx, fit->choices[FC_TFN_RESPONSE + part], slots, step, 0.01, most, kernels);
    double risen = 0;
    fc_index k = 0;
    while (k < count && risen < RISEN)
        risen += kernels[FC_TFN_GAIN][k++];
    return (double)k * step;
}

static void check_part(const fc_context *ctx, const fc_tfn_well *well, const fc_tfn_fit *fit,
                       fc_tfn_sample sample, const double *u, int part, fc_tfn_checks *c)
{
    FC_POOL(scratch, ctx);
    const int gain = fc_tfn_slot(part, FC_TFN_GAIN);
    const fc_tfn_kind kind = well->settings->parts[part].kind;
    c->flags[FC_TFN_WEAK_GAIN] |=
        isnan(well->settings->given[gain]) &&
        (fit->values[gain] == 0 || fabs(fit->values[gain]) < SIGNIFICANT * fc_tfn_standard_error(fit, gain));
    fc_fill(FC_TFN_LAGS, NAN, c->cross_correlation[part]);
    if (kind == FC_TFN_TREND)
        return;
    c->memory = fmax(c->memory, memory_of(ctx, well, fit, part));
    if (!well->settings->outputs[FC_TFN_CHECKS])
        return;
    double *series[FC_TFN_RECHARGE_SLOTS] = {well->inputs[FC_TFN_WEATHER + part].values};
    double means[FC_TFN_RECHARGE_SLOTS];
    if (kind == FC_TFN_RECHARGE_PART) {
        series[0] = fc_doubles(scratch, well->steps->count);
        fc_tfn_recharge(well, fit, well->steps->count, series, means);
    }
    cross_correlate(ctx, well, sample, u, series[0], c->lag_step, c->cross_correlation[part]);
}

void fc_tfn_check(const fc_context *ctx, const fc_tfn_well *well, const fc_tfn_fit *fit, fc_tfn_sample sample,
                  fc_tfn_checks *c)
{
    assert(sample.count > 0);
    FC_POOL(scratch, ctx);
    const fc_index n = sample.count;
    fc_tfn_problem problem = fc_tfn_problem_create(scratch, well, sample);
    fc_tfn_fit copy = *fit;
    problem.keeps_variance = true;
    fc_tfn_heads_convolve(problem.heads, fit, problem.cut, false);
    *c = (fc_tfn_checks){.loglik = fc_tfn_loglik(&problem, &copy, NULL, NULL), .explained = NAN};

    /* v are the innovations, and u the same standardised. */
    const double *v = problem.whitened.innovations;
    double *u = fc_doubles(scratch, n), logs = 0;
    for (fc_index i = 0; i < n; i++) {
        u[i] = v[i] / sqrt(problem.whitened.variances[i]);
        logs += log(problem.whitened.variances[i]);
    }
    c->swsi = fc_dot(n, u, u) * exp(logs / (double)n);
    if (n > 1) {
        const double unexplained = gsl_stats_tss(problem.residuals, 1, (size_t)n);
        c->explained = 100 * (1 - unexplained / gsl_stats_tss(sample.heads, 1, (size_t)n));
    }
    c->rmse = sqrt(fc_dot(n, problem.residuals, problem.residuals) / (double)n);
    c->rmsi = sqrt(fc_dot(n - 1, v + 1, v + 1) / (double)(n - 1));
    fc_scale(n, sqrt((double)n / fc_dot(n, u, u)), u);
    c->lag_step = well->settings->lag_step;
    if (isnan(c->lag_step))
        c->lag_step = median_interval(ctx, sample);
    autocorrelate(ctx, sample, u, c);
    variance_function(&problem, fit->values[FC_TFN_VARIANCE], well->settings->outputs[FC_TFN_CHECKS], c);
    for (int part = 0; part < well->settings->part_count; part++)
        check_part(ctx, well, fit, sample, u, part, c);
    c->flags[FC_TFN_ON_BOUND] = fit->on_bound;
    c->flags[FC_TFN_LONG_MEMORY] = c->memory > sample.times[n - 1] - sample.times[0];
    c->flags[FC_TFN_NOT_WHITE] = c->whiteness < NOT_WHITE_BELOW;
    c->flags[FC_TFN_NOT_CONVERGED] = !fit->converged;
}
