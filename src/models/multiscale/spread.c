/* The size of each station's anomalies, overall and through the cycle. The model is E anomaly(t, i)² =
 * activity(t) × variance(i), so a station's amplitude does not depend on how variable the years of its record
 * were. */
#include "linalg/dense.h"
#include "models/multiscale/estimate.h"

/* A station's variance is shrunk toward the others', with the weight of this many values. */
static const double AMPLITUDE_PRIOR = 5;

/* No phase has less than this share of the mean variance. */
static const double LEAST_SHARE = 0.01;

/* By time: the mean over the stations of squares[t][i] / variances[i]; zero without values. */
static double *activity_of(fc_pool *pool, const fc_sample *sample, const double *squares,
                           const double *variances)
{
    const fc_index n = sample->n;
    double *activity = fc_doubles(pool, sample->timeline.count);
    for (fc_index t = 0; t < sample->timeline.count; t++) {
        double count = 0;
        for (fc_index i = 0; i < n; i++)
            if (!isnan(squares[t * n + i])) {
                activity[t] += squares[t * n + i] / variances[i];
                count++;
            }
        activity[t] /= fmax(1, count);
    }
    return activity;
}

/* By station: the sum of its squares over the sum of the activity at its times, shrunk toward the geometric
 * mean of all stations. */
static double *variances_of(fc_pool *pool, const fc_sample *sample, const double *squares,
                            const double *activity)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = sample->n;
    double *variances = fc_doubles(pool, n), *exposure = fc_doubles(scratch, n), logarithms = 0, total = 0;
    for (fc_index t = 0; t < sample->timeline.count; t++)
        for (fc_index i = 0; i < n; i++)
            if (!isnan(squares[t * n + i])) {
                variances[i] += squares[t * n + i];
                exposure[i] += activity[t];
            }
    for (fc_index i = 0; i < n; i++)
        if (variances[i] > sample->least_variance * exposure[i] && exposure[i] > 0) {
            logarithms += exposure[i] * log(variances[i] / exposure[i]);
            total += exposure[i];
        }
    const double usual = total > 0 ? exp(logarithms / total) : sample->least_variance;
    for (fc_index i = 0; i < n; i++)
        variances[i] = (variances[i] + AMPLITUDE_PRIOR * usual) / (exposure[i] + AMPLITUDE_PRIOR);
    return variances;
}

/* Estimates the variances with a constant activity, then the activity from those, and then the variances
 * again. */
double *fc_amplitudes(fc_pool *pool, const fc_sample *sample, const double *anomalies)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = sample->n, size = sample->timeline.count * n;
    double *squares = fc_doubles(scratch, size), *amplitude = fc_doubles(pool, n);
    for (fc_index at = 0; at < size; at++)
        squares[at] = anomalies[at] * anomalies[at];
    const double *first = variances_of(scratch, sample, squares, fc_filled(scratch, sample->timeline.count, 1));
    const double *variances =
        variances_of(scratch, sample, squares, activity_of(scratch, sample, squares, first));
    for (fc_index i = 0; i < n; i++)
        amplitude[i] = sqrt(variances[i]);
    return amplitude;
}

double fc_lag_correlation(const fc_sample *sample, const double *table)
{
    const fc_index n = sample->n;
    double products = 0, squares = 0;
    for (fc_index t = 1; t < sample->timeline.count; t++)
        for (fc_index at = t * n; !sample->timeline.restarts[t] && at < (t + 1) * n; at++)
            if (!isnan(table[at] + table[at - n])) {
                products += table[at] * table[at - n];
                squares += (table[at] * table[at] + table[at - n] * table[at - n]) / 2;
            }
    return squares > 0 ? products / squares : 0;
}

/* The errors of an AR(1) stand in for the innovations. Each phase's variance is shrunk toward the overall one,
 * with the weight of one time at all stations. */
double *fc_seasonal_spread(fc_pool *pool, const fc_sample *sample, const double *anomalies)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = sample->n;
    const double *weights = fc_timeline_weights(scratch, &sample->timeline);
    const double correlation = fc_lag_correlation(sample, anomalies);
    double squares[FC_PHASES] = {0}, counts[FC_PHASES] = {0}, all_squares = 0, all = 0;
    for (fc_index t = 1; t < sample->timeline.count; t++) {
        double sum = 0, count = 0;
        for (fc_index at = t * n; !sample->timeline.restarts[t] && at < (t + 1) * n; at++) {
            const double error = anomalies[at] - correlation * anomalies[at - n];
            sum += isnan(error) ? 0 : error * error;
            count += !isnan(error);
        }
        fc_axpy(FC_PHASES, sum, weights + t * FC_PHASES, squares);
        fc_axpy(FC_PHASES, count, weights + t * FC_PHASES, counts);
        all_squares += sum;
        all += count;
    }
    double *spread = fc_filled(pool, FC_PHASES, 1);
    for (fc_index b = 0; all_squares > 0 && b < FC_PHASES; b++)
        spread[b] =
            sqrt(fmax(LEAST_SHARE, (squares[b] * all / all_squares + (double)n) / (counts[b] + (double)n)));
    return spread;
}
