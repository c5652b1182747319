/* Ornstein-Uhlenbeck noise at irregular times (11), with measurement error on top. At unit variance:
 *
 *     noise(i) = φ noise(i - 1) + a shock of variance 1 - φ²
 *     residual(i) = noise(i) + an error of variance `ratio`
 *
 * The noise at the first residual has the stationary variance 1. */
#include "models/tfn/well.h"
#include <math.h>

static const double NEGLIGIBLE_WEIGHT = 1e-12;

double fc_tfn_noise_correlation(const fc_tfn_fit *fit, double interval)
{
    if (interval == 0)
        return 1;
    if (fit->choices[FC_TFN_NOISE] == FC_TFN_NO_NOISE)
        return 0;
    return exp(-fmin(interval / fit->values[FC_TFN_DECAY], 100));
}

double fc_tfn_noise_ratio(const fc_tfn_fit *fit)
{
    return fit->choices[FC_TFN_NOISE] == FC_TFN_OU_WHITE ? fit->values[FC_TFN_NOISE_RATIO] : 0;
}

/* What the noise does over an interval. */
typedef struct {
    double interval, phi;
    double shock; /* the variance 1 - φ² */
    double d_phi; /* by the decay */
} transition;

static transition transition_over(const fc_tfn_fit *fit, double interval)
{
    const double phi = fc_tfn_noise_correlation(fit, interval), decay = fit->values[FC_TFN_DECAY];
    transition over = {interval, phi, 1 - phi * phi, 0};
    if (!(phi < 0.99) && interval != 0) /* where that difference would lose digits */
        over.shock = -expm1(-2 * interval / decay);
    if (phi > 0 && interval > 0)
        over.d_phi = phi * interval / (decay * decay);
    return over;
}

/* Most records have few different intervals, so a cache by whole days spares most exponentials. It starts as
 * zeros. */
enum { CACHE_SIZE = 32 };

static transition cached_transition(const fc_tfn_fit *fit, double interval, transition cache[CACHE_SIZE])
{
    transition *entry = cache + (uint64_t)(int64_t)interval % CACHE_SIZE;
    if (entry->interval != interval || interval == 0)
        *entry = transition_over(fit, interval);
    return *entry;
}

/* The Kalman filter, with m and P the filtered mean and variance of the noise:
 *
 *     P⁻ = φ² P + 1 - φ²,    v = residual - φ m,    f = P⁻ + ratio
 *     K = P⁻ / f,            m ← φ m + K v,         P ← K ratio
 *
 * Without measurement error, v is the paper's innovation (12) and f its variance (18). The filter is linear in
 * the residuals, so each column of the Jacobian goes through it as they do. A prefix d_ marks a derivative by
 * the decay or the ratio. */
void fc_tfn_whiten(const fc_tfn_fit *fit, fc_index count, const double *times, const double *residuals,
                   const fc_tfn_whitened *out)
{
    assert(out->innovations && out->variances);
    enum { BY_DECAY, BY_RATIO };
    const fc_index p = out->columns ? fit->size : 0;
    const double ratio = fc_tfn_noise_ratio(fit);
    double mean = 0, P = 1, column_means[FC_TFN_PARAMETERS] = {0}, d_mean[2] = {0}, d_P[2] = {0};
    transition cache[CACHE_SIZE] = {{0}};
    fc_index column_of[2] = {-1, -1};
    for (fc_index a = 0; a < p; a++)
        if (fit->free[a] == FC_TFN_DECAY || fit->free[a] == FC_TFN_NOISE_RATIO)
            column_of[fit->free[a] - FC_TFN_DECAY] = a;
    for (fc_index i = 0; i < count; i++) {
        transition over = {.shock = 1};
        if (i > 0)
            over = cached_transition(fit, times[i] - times[i - 1], cache);
        const double phi = over.phi;
        const double predicted = phi * phi * P + over.shock;
        const double v = residuals[i] - phi * mean;
        const double f = predicted + ratio, reciprocal = 1 / f;
        const double gain = ratio == 0 ? 1 : predicted * reciprocal;
        for (fc_index a = 0; a < p; a++) {
            const double expected = phi * column_means[a];
            out->columns[i * p + a] -= expected;
            column_means[a] = expected + gain * out->columns[i * p + a];
        }
        for (int k = BY_DECAY; out->d_log_variances && k <= BY_RATIO; k++) {
            double d_predicted = phi * phi * d_P[k];
            double d_v = -phi * d_mean[k];
            if (k == BY_DECAY) {
                d_predicted += 2 * phi * over.d_phi * (P - 1);
                d_v -= over.d_phi * mean;
            }
            const double d_ratio = k == BY_RATIO;
            const double d_f = d_predicted + d_ratio;
            const double d_gain = (d_predicted - gain * d_f) * reciprocal;
            d_mean[k] = (gain - 1) * d_v + d_gain * v;
            d_P[k] = d_gain * ratio + gain * d_ratio;
            out->d_log_variances[i][k] = d_f * reciprocal;
            if (column_of[k] >= 0)
                out->columns[i * p + column_of[k]] = -d_v;
        }
        if (i == 0 && fit->initial_variance) {
            mean = residuals[0];
            P = *fit->initial_variance;
        } else {
            mean = phi * mean + gain * v;
            P = ratio == 0 ? 0 : gain * ratio;
        }
        out->innovations[i] = v;
        out->variances[i] = f;
    }
}

/* The noise is reversible in time, so the filter is run backwards from the last head. Each step multiplies the
 * weight of all that lies beyond it by φ (1 - K). */
fc_index fc_tfn_tail_length(const fc_tfn_fit *fit, fc_index count, const fc_stamp *stamps)
{
    const double ratio = fc_tfn_noise_ratio(fit);
    double weight = 1, P = 1;
    for (fc_index i = count - 1; i >= 0; i--) {
        const fc_stamp later = stamps[fc_min(i + 1, count - 1)];
        const transition over = transition_over(fit, (double)(later - stamps[i]) / FC_DAY);
        const double predicted = over.phi * over.phi * P + over.shock;
        P = predicted * ratio / (predicted + ratio);
        weight *= over.phi * ratio / (predicted + ratio);
        if (weight < NEGLIGIBLE_WEIGHT)
            return count - i;
    }
    return 0;
}

/* The noise at the times of the residuals, given all of them. */
typedef struct {
    double *means; /* count × width */
    double *variances;
    double *covariances; /* of each with the next */
} smoothed_noise;

/* The filter, and then the backward pass of Rauch, Tung and Striebel, whose gain is J = P(i) φ / P⁻(i + 1). */
static smoothed_noise smooth(fc_pool *pool, const fc_tfn_fit *fit, fc_index count, const double *times,
                             fc_index width, const double *columns)
{
    const smoothed_noise s = {fc_doubles(pool, count * width), fc_doubles(pool, count),
                              fc_doubles(pool, count)};
    const double ratio = fc_tfn_noise_ratio(fit);
    double *phi = fc_doubles(pool, count), *predicted = fc_filled(pool, count, 1);
    for (fc_index i = 0; i < count; i++) {
        if (i > 0) {
            const transition over = transition_over(fit, times[i] - times[i - 1]);
            phi[i] = over.phi;
            predicted[i] = phi[i] * phi[i] * s.variances[i - 1] + over.shock;
        }
        double gain = predicted[i] / (predicted[i] + ratio);
        s.variances[i] = gain * ratio;
        if (i == 0 && fit->initial_variance) {
            gain = 1;
            s.variances[i] = *fit->initial_variance;
        }
        for (fc_index at = i * width; at < (i + 1) * width; at++) {
            s.means[at] = gain * columns[at];
            if (i > 0)
                s.means[at] += (1 - gain) * phi[i] * s.means[at - width];
        }
    }
    for (fc_index i = count - 2; i >= 0; i--) {
        const double J = s.variances[i] * phi[i + 1] / predicted[i + 1];
        for (fc_index at = i * width; at < (i + 1) * width; at++)
            s.means[at] += J * (s.means[at + width] - phi[i + 1] * s.means[at]);
        s.variances[i] += J * J * (s.variances[i + 1] - predicted[i + 1]);
        s.covariances[i] = J * s.variances[i + 1];
    }
    return s;
}

/* Between two residuals the noise is an Ornstein-Uhlenbeck bridge. With φ₀, q₀ the correlation and shock from
 * the earlier one, φ₁, q₁ those to the later one, and D = q₀ + q₁ - q₀ q₁, their noise has the weights φ₀
 * q₁ / D and φ₁ q₀ / D, and leaves the variance q₀ q₁ / D. A side without a residual has φ = 0 and q = 1. */
void fc_tfn_smooth_noise(const fc_context *ctx, const fc_tfn_fit *fit, fc_index count, const double *times,
                         fc_index width, const double *columns, fc_index wanted, const double *wanted_times,
                         double *out, double *variances)
{
    assert(count >= 0 && width > 0);
    FC_POOL(scratch, ctx);
    const smoothed_noise s = smooth(scratch, fit, count, times, width, columns);
    for (fc_index q = 0, next = 0; q < wanted; q++) {
        while (next < count && times[next] <= wanted_times[q])
            next++;
        const fc_index ends[2] = {next - 1, next};
        const bool exists[2] = {next > 0, next < count};
        transition sides[2] = {{.shock = 1}, {.shock = 1}};
        for (int k = 0; k < 2; k++)
            if (exists[k])
                sides[k] = transition_over(fit, fabs(wanted_times[q] - times[ends[k]]));
        const double D = sides[0].shock + sides[1].shock - sides[0].shock * sides[1].shock;
        const double weights[2] = {sides[0].phi * sides[1].shock / D, sides[1].phi * sides[0].shock / D};
        variances[q] = sides[0].shock * sides[1].shock / D;
        if (exists[0])
            variances[q] += 2 * weights[0] * weights[1] * s.covariances[ends[0]];
        for (fc_index c = 0; c < width; c++)
            out[q * width + c] = 0;
        for (int k = 0; k < 2; k++) {
            if (!exists[k])
                continue;
            for (fc_index c = 0; c < width; c++)
                out[q * width + c] += weights[k] * s.means[ends[k] * width + c];
            variances[q] += weights[k] * weights[k] * s.variances[ends[k]];
        }
    }
}
