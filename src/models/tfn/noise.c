/* Ornstein-Uhlenbeck noise at irregular times, with measurement error on top. Without that error the filter is the paper's (12)
 * and (18). The first residual has the stationary variance. */
#include "linalg/dense.h"
#include "models/tfn/well.h"
#include <math.h>

static const double FORGOTTEN = 1e-12;

double fc_tfn_memory(const fc_tfn_fit *fit, double interval)
{
    return interval == 0 ? 1
           : fit->choices[FC_TFN_NOISE] == FC_TFN_NO_NOISE
               ? 0
               : exp(-fmin(interval / fit->values[FC_TFN_DECAY], 100));
}

double fc_tfn_ratio(const fc_tfn_fit *fit)
{
    return fit->choices[FC_TFN_NOISE] == FC_TFN_OU_WHITE ? fit->values[FC_TFN_NOISE_RATIO] : 0;
}

/* 1 - φ², also where the interval is tiny beside the decay. */
static double renewed(const fc_tfn_fit *fit, double interval, double phi)
{
    return phi < 0.99 || interval == 0 ? 1 - phi * phi : -expm1(-2 * interval / fit->values[FC_TFN_DECAY]);
}

/* What the noise does over an interval: φ, 1 - φ², and the derivative of φ by the decay. */
typedef struct {
    double interval, phi, fresh, slope;
} passage;

/* Few intervals make up most records, so the latest of each number of days is kept. */
enum { KEPT_PASSAGES = 32 };

static passage passage_of(const fc_tfn_fit *fit, double interval, passage *kept)
{
    passage *own = kept + (uint64_t)(int64_t)interval % KEPT_PASSAGES;
    if (own->interval != interval || interval == 0) {
        const double phi = fc_tfn_memory(fit, interval), decay = fit->values[FC_TFN_DECAY];
        *own = (passage){interval, phi, renewed(fit, interval, phi),
                         phi > 0 && interval > 0 ? phi * interval / (decay * decay) : 0};
    }
    return *own;
}

void fc_tfn_whiten(const fc_tfn_fit *fit, fc_index count, const double *times, const double *residuals,
                   const fc_tfn_whitened *out)
{
    const fc_index p = out->columns ? fit->size : 0;
    const double ratio = fc_tfn_ratio(fit);
    double mean = 0, P = 1, means[FC_TFN_PARAMETERS] = {0}, d_mean[2] = {0}, d_P[2] = {0};
    passage kept[KEPT_PASSAGES] = {{0}};
    fc_index column_of[2] = {-1, -1}; /* the decay, and the ratio */
    for (fc_index a = 0; a < p; a++)
        if (fit->free[a] == FC_TFN_DECAY || fit->free[a] == FC_TFN_NOISE_RATIO)
            column_of[fit->free[a] - FC_TFN_DECAY] = a;
    for (fc_index i = 0; i < count; i++) {
        const passage by = i > 0 ? passage_of(fit, times[i] - times[i - 1], kept) : (passage){.fresh = 1};
        const double phi = by.phi, ahead = phi * phi * P + by.fresh, f = ahead + ratio, reciprocal = 1 / f,
                     gain = ratio == 0 ? 1 : ahead * reciprocal, v = residuals[i] - phi * mean;
        for (fc_index a = 0, at = i * p; a < p; a++, at++) {
            const double expected = phi * means[a], cell = out->columns[at] -= expected;
            means[a] = expected + gain * cell;
        }
        for (int k = 0; out->slopes && k < 2; k++) {
            const double d_ahead = phi * phi * d_P[k] + (k == 0 ? 2 * phi * by.slope * (P - 1) : 0),
                         d_f = d_ahead + k, d_gain = (d_ahead - gain * d_f) * reciprocal,
                         d_v = -phi * d_mean[k] - (k == 0 ? by.slope * mean : 0);
            d_mean[k] = (gain - 1) * d_v + d_gain * v;
            d_P[k] = d_gain * ratio + gain * k;
            out->slopes[i][k] = d_f * reciprocal;
            if (column_of[k] >= 0)
                out->columns[i * p + column_of[k]] = -d_v;
        }
        const bool carried = i == 0 && fit->carried;
        mean = carried ? residuals[0] : phi * mean + gain * v;
        P = carried ? *fit->carried : ratio == 0 ? 0 : gain * ratio;
        out->innovations[i] = v;
        out->variances[i] = f;
    }
}

/* The noise is the same backwards in time, so a filter that starts at the last residual forgets it just as fast. */
fc_index fc_tfn_remembered(const fc_tfn_fit *fit, fc_index count, const fc_stamp *stamps)
{
    const double ratio = fc_tfn_ratio(fit);
    double weight = 1, P = 1;
    for (fc_index i = count - 1; i >= 0; i--) {
        const double interval = i == count - 1 ? 0 : (double)(stamps[i + 1] - stamps[i]) / FC_DAY,
                     phi = fc_tfn_memory(fit, interval), ahead = phi * phi * P + renewed(fit, interval, phi);
        P = ahead * ratio / (ahead + ratio);
        weight *= phi * ratio / (ahead + ratio);
        if (weight < FORGOTTEN)
            return count - i;
    }
    return 0;
}

/* At the times of the residuals. */
typedef struct {
    double *means, *variances;
    double *links; /* the covariance of each with the next */
} smoothed;

static smoothed smooth(fc_pool *pool, const fc_tfn_fit *fit, fc_index count, const double *times,
                       fc_index width, const double *columns)
{
    const smoothed s = {fc_doubles(pool, count * width), fc_doubles(pool, count), fc_doubles(pool, count)};
    double *phi = fc_doubles(pool, count), *ahead = fc_filled(pool, count, 1);
    for (fc_index i = 0; i < count; i++) {
        if (i > 0) {
            phi[i] = fc_tfn_memory(fit, times[i] - times[i - 1]);
            ahead[i] = phi[i] * phi[i] * s.variances[i - 1] + renewed(fit, times[i] - times[i - 1], phi[i]);
        }
        const bool carried = i == 0 && fit->carried;
        const double gain = carried ? 1 : ahead[i] / (ahead[i] + fc_tfn_ratio(fit));
        for (fc_index at = i * width; at < (i + 1) * width; at++)
            s.means[at] = gain * columns[at] + (i > 0 ? (1 - gain) * phi[i] * s.means[at - width] : 0);
        s.variances[i] = carried ? *fit->carried : gain * fc_tfn_ratio(fit);
    }
    for (fc_index i = count - 2; i >= 0; i--) {
        const double back = s.variances[i] * phi[i + 1] / ahead[i + 1];
        for (fc_index at = i * width; at < (i + 1) * width; at++)
            s.means[at] += back * (s.means[at + width] - phi[i + 1] * s.means[at]);
        s.variances[i] += back * back * (s.variances[i + 1] - ahead[i + 1]);
        s.links[i] = back * s.variances[i + 1];
    }
    return s;
}

/* Between two residuals the noise is a bridge. */
void fc_tfn_smooth_noise(const fc_context *ctx, const fc_tfn_fit *fit, fc_index count, const double *times,
                         fc_index width, const double *columns, fc_index wanted, const double *wanted_times,
                         double *out, double *variances)
{
    FC_POOL(scratch, ctx);
    const smoothed s = smooth(scratch, fit, count, times, width, columns);
    for (fc_index q = 0, next = 0; q < wanted; q++) {
        while (next < count && times[next] <= wanted_times[q])
            next++;
        const fc_index ends[2] = {next - 1, next < count ? next : -1};
        double phi[2] = {0}, fresh[2] = {1, 1};
        for (int k = 0; k < 2; k++)
            if (ends[k] >= 0) {
                phi[k] = fc_tfn_memory(fit, fabs(wanted_times[q] - times[ends[k]]));
                fresh[k] = renewed(fit, fabs(wanted_times[q] - times[ends[k]]), phi[k]);
            }
        const double whole = fresh[0] + fresh[1] - fresh[0] * fresh[1],
                     weights[2] = {phi[0] * fresh[1] / whole, phi[1] * fresh[0] / whole};
        variances[q] =
            fresh[0] * fresh[1] / whole + (ends[0] >= 0 ? 2 * weights[0] * weights[1] * s.links[ends[0]] : 0);
        for (fc_index c = 0; c < width; c++)
            out[q * width + c] = (ends[0] >= 0 ? weights[0] * s.means[ends[0] * width + c] : 0) +
                                 (ends[1] >= 0 ? weights[1] * s.means[ends[1] * width + c] : 0);
        for (int k = 0; k < 2; k++)
            variances[q] += ends[k] >= 0 ? weights[k] * weights[k] * s.variances[ends[k]] : 0;
    }
}
