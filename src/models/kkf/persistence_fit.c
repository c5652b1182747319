/* Estimates each station's φ and share by the one-step predictions that they give. The pairs of a grid are scored at
 * every station, and the stations together give a prior over the grid (empirical Bayes). A station takes its
 * posterior mean, so one with few values or none takes what is usual in the network. */
#include "linalg/dense.h"
#include "models/kkf/persistence.h"

static const double PHIS[] = {0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.92, 0.95, 0.975, 0.99, 0.997, 0.999};
static const double SHARES[] = {0, 0.15, 0.3, 0.5, 0.7, 0.85, 0.97, 0.9999};
enum { PHI_COUNT = 12, PAIRS = 8 * PHI_COUNT }; /* the first pair has no share, and so is the plain model */
enum { PRIOR_ITERATIONS = 20 };
enum { FACTORS = 32 }; /* the variances of so many times are multiplied before a logarithm is taken */

/* A mean squared residual below this share of σ² may be rounding error. */
static const double NO_RESIDUAL = 1e-10;

/* A station's level takes up the mean of u over its record, so a slow u shows only a part of its variance. Over
 * `span` times that part is 1 - var(mean) / var u, where
 *
 *     var(mean) / var u = ((1 + φ) / (1 - φ) - 2 φ (1 - φ^span) / (span (1 - φ)²)) / span. */
static double seen_share(double phi, double span)
{
    const double rest = 1 - phi;
    return 1 - ((1 + phi) / rest - 2 * phi * (1 - pow(phi, span)) / (span * rest * rest)) / span;
}

/* The times from a station's first value to its last. With fewer than three values its σ is the network's, and
 * so is its span. */
static double span_of(fc_index T, const double *values)
{
    fc_index first = T, last = 0, count = 0;
    for (fc_index t = 0; t < T; t++)
        if (!isnan(values[t])) {
            first = fc_min(first, t);
            last = t;
            count++;
        }
    return (double)(count < 3 ? fc_max(T, 3) : last - first + 1);
}

/* A scalar filter for each pair, in units of the station's σ. */
typedef struct {
    double phi[PAIRS], share[PAIRS];
    double lasting[PAIRS];               /* var u */
    double mean[PAIRS], variance[PAIRS]; /* of the filtered u */
    double squares[PAIRS];               /* the scores' sum of squares */
    double product[PAIRS], logs[PAIRS];  /* their logarithms sum to logs + log product */
} filter_bank;

FC_VECTORISED static void predict_all(filter_bank *b)
{
#pragma omp simd
    for (int g = 0; g < PAIRS; g++) {
        b->mean[g] *= b->phi[g];
        b->variance[g] = b->lasting[g] + b->phi[g] * b->phi[g] * (b->variance[g] - b->lasting[g]);
    }
}

/* What a station's record as a whole says about its errors, in units of its σ. */
typedef struct {
    double count;
    double step;     /* the mean of (h α̂(t | t) - h α̂(t | t-1))², the fields' own step */
    double residual; /* the mean squared residual; below 1, since the fields follow the station a little */
} station_sums;

static station_sums sums_of(fc_index T, const double *ahead, const double *filtered, double variance)
{
    station_sums sums = {0};
    for (fc_index t = 0; t < T; t++)
        if (!isnan(filtered[t])) {
            sums.count++;
            sums.step += (ahead[t] - filtered[t]) * (ahead[t] - filtered[t]);
            sums.residual += filtered[t] * filtered[t];
        }
    sums.step /= fmax(1, sums.count) * variance;
    sums.residual /= fmax(1, sums.count) * variance;
    return sums;
}

/* Scores the predicted u, of mean a and variance v, twice, and then filters the `residual`:
 *
 *     against the fields' one-step error,    (ahead - a)² / S + log S,                  S = F + step,
 *     against the residual,                  (residual - a)² / (F mean square) + log F,    F = v + var e.
 *
 * The product takes S relative to the plain model's, which is 1 + step. */
FC_VECTORISED static void update_all(filter_bank *b, double ahead, double residual, station_sums sums)
{
    const double plain_precision = 1 / (1 + sums.step), residual_precision = 1 / sums.residual;
#pragma omp simd
    for (int g = 0; g < PAIRS; g++) {
        const double noise = 1 - b->share[g], F = b->variance[g] + noise, S = F + sums.step;
        const double inverse = 1 / (F * S); /* one division serves for both */
        const double error = ahead - b->mean[g], innovation = residual - b->mean[g];
        const double gain = b->variance[g] * S * inverse;
        b->squares[g] += (error * error * F + innovation * innovation * residual_precision * S) * inverse;
        b->product[g] *= F * S * plain_precision;
        b->mean[g] += gain * innovation;
        b->variance[g] = gain * noise;
    }
}

static void take_logs(filter_bank *b)
{
    for (int g = 0; g < PAIRS; g++) {
        b->logs[g] += log(b->product[g]);
        b->product[g] = 1;
    }
}

static filter_bank bank_at_start(double span)
{
    filter_bank b = {0};
    for (int g = 0; g < PAIRS; g++) {
        b.phi[g] = PHIS[g % PHI_COUNT];
        b.share[g] = SHARES[g / PHI_COUNT];
        b.lasting[g] = b.variance[g] = b.share[g] / seen_share(b.phi[g], span);
        b.product[g] = 1;
    }
    return b;
}

typedef struct {
    const fc_kkf_history *history;
    fc_range own;       /* this rank's stations */
    double *likelihood; /* own × PAIRS, relative to the station's best pair */
    double *span;       /* by own station */
    double bic_gain;    /* of their best pairs over the plain model */
} grid_scores;

/* A pair's deviance, -2 ℓ, is the mean of its two scores. The first alone would suit forecasts, but says little
 * about the variance of u where the fields' step is large. Fills need that variance. */
static void score_station(void *self, const fc_kkf_residuals *residuals)
{
    grid_scores *scores = self;
    const fc_index T = scores->history->times.count, j = residuals->station - scores->own.first;
    const double variance = scores->history->model->noise.variance[residuals->station], sigma = sqrt(variance);
    const double *filtered = residuals->filtered, *ahead = residuals->other;
    const station_sums sums = sums_of(T, ahead, filtered, variance);
    scores->span[j] = span_of(T, filtered);
    if (sums.count < 3 || sums.residual < NO_RESIDUAL) /* it favours no pair, and keeps its likelihoods of 1 */
        return;

    filter_bank b = bank_at_start(scores->span[j]);
    for (fc_index t = 0; t < T; t++) {
        predict_all(&b);
        if (!isnan(filtered[t]))
            update_all(&b, ahead[t] / sigma, filtered[t] / sigma, sums);
        if ((t + 1) % FACTORS == 0)
            take_logs(&b);
    }
    take_logs(&b);

    double deviance[PAIRS], least = INFINITY;
    for (int g = 0; g < PAIRS; g++) {
        deviance[g] = (b.logs[g] + b.squares[g]) / 2;
        least = fmin(least, deviance[g]);
    }
    for (int g = 0; g < PAIRS; g++)
        scores->likelihood[j * PAIRS + g] = exp((least - deviance[g]) / 2);
    scores->bic_gain += deviance[0] - least - 2 * log(sums.count);
}

/* posterior ∝ prior × likelihood. */
static void weigh_pairs(const double *prior, const double *likelihood, double *posterior)
{
    const double total = fc_dot(PAIRS, prior, likelihood);
    for (int g = 0; g < PAIRS; g++)
        posterior[g] = prior[g] * likelihood[g] / total;
}

/* EM from the uniform prior, which counts as one more station: prior = (uniform + Σ posterior) / (1 + n). */
static void fit_prior(const grid_scores *scores, double *prior)
{
    const double n = (double)scores->history->model->points.count;
    fc_fill(PAIRS, 1.0 / PAIRS, prior);
    for (int iteration = 0; iteration < PRIOR_ITERATIONS; iteration++) {
        double sum[PAIRS] = {0}, posterior[PAIRS];
        for (fc_index j = 0; j < scores->own.count; j++) {
            weigh_pairs(prior, scores->likelihood + j * PAIRS, posterior);
            fc_axpy(PAIRS, 1, posterior, sum);
        }
        fc_sum(scores->history->ctx, PAIRS, sum);
        for (int g = 0; g < PAIRS; g++)
            prior[g] = (1.0 / PAIRS + sum[g]) / (1 + n);
    }
}

/* share = E[share], and φ = E[share φ] / E[share], which keeps the mean of ε's autocorrelation at lag 1. Then
 * var u = share σ² / seen_share. */
static fc_kkf_persistence posterior_means(fc_pool *pool, const grid_scores *scores, const double *prior)
{
    const fc_index n = scores->history->model->points.count;
    fc_kkf_persistence u = {
        .phi = fc_doubles(pool, n), .share = fc_doubles(pool, n), .variance = fc_doubles(pool, n)};
    for (fc_index i = scores->own.first; i < fc_range_end(scores->own); i++) {
        double posterior[PAIRS], autocorrelation = 0;
        weigh_pairs(prior, scores->likelihood + (i - scores->own.first) * PAIRS, posterior);
        for (int g = 0; g < PAIRS; g++) {
            u.share[i] += posterior[g] * SHARES[g / PHI_COUNT];
            autocorrelation += posterior[g] * SHARES[g / PHI_COUNT] * PHIS[g % PHI_COUNT];
        }
        if (u.share[i] > 0)
            u.phi[i] = autocorrelation / u.share[i];
        const double seen = u.share[i] * scores->history->model->noise.variance[i];
        u.variance[i] = seen / seen_share(u.phi[i], scores->span[i - scores->own.first]);
    }
    fc_share_rows(pool->ctx, n, 1, u.phi);
    fc_share_rows(pool->ctx, n, 1, u.share);
    fc_share_rows(pool->ctx, n, 1, u.variance);
    return u;
}

fc_status fc_kkf_fit_persistence(fc_pool *pool, const fc_data *data, bool if_better, fc_kkf *model)
{
    assert(model->noise.kind == FC_NOISE_DIAGONAL && FC_COUNT(PHIS) * FC_COUNT(SHARES) == PAIRS);
    FC_POOL(scratch, pool->ctx);
    fc_kkf_pass *pass = fc_kkf_pass_create(scratch, model, data);
    if (fc_kkf_pass_filter(pass, model) == -INFINITY)
        return fc_kkf_pass_failure(pass, model);
    fc_filter_smooth(pass->filter, &model->system);
    const fc_kkf_history history = fc_kkf_history_create(scratch, model, data, pass);
    const fc_range own = fc_own_range(pool->ctx, model->points.count);
    grid_scores scores = {&history, own, fc_filled(scratch, own.count * PAIRS, 1),
                          fc_doubles(scratch, own.count)};
    fc_kkf_visit_residuals(&history, own, history.predicted, score_station, &scores);
    if (if_better && !(fc_sum_one(pool->ctx, scores.bic_gain) > 0))
        return FC_OK;

    double prior[PAIRS];
    fit_prior(&scores, prior);
    model->noise.kind = FC_NOISE_PERSISTENT;
    model->noise.persistence = posterior_means(pool, &scores, prior);
    fc_kkf_persistence_start(pool, model);
    return FC_OK;
}
