/* Chooses the time scales. A sum of fields has the variogram in time
 *
 *     γ(lag) = c_0 + Σ_k c_k (1 - exp(-lag / τ_k)).
 *
 * Two variograms are fitted with the same τ. One is that of a station's errors when predicted from the others,
 * which matters for fills. The other is that of the anomalies, which matters for forecasts. Each further field
 * slows the filter, so it is penalised. */
#include "linalg/dense.h"
#include "models/multiscale/estimate.h"
#include "optimize/bounded.h"
#include <gsl/gsl_statistics_double.h>

/* Lags and time scales grow by these factors. */
static const double LAG_GROWTH = 1.5, SCALE_GROWTH = 1.6;

static const double SHORTEST_SCALE = 0.7;
enum { MOST_LAGS = 16, FEWEST_PAIRS = 30, TERMS = 1 + FC_MOST_MEMORIES };

/* Added to the misfit, by the number of fields with a memory. The third doubles the time of a pass. */
static const double PENALTIES[TERMS] = {0, 2e-5, 5e-5, 3e-4};

/* A lag of this share of the record has half the weight. */
static const double DOUBTFUL_LAG = 0.03;

/* The weight of the anomalies' variogram. It is the noisier one, since all stations have much the same
 * anomalies. */
static const double SHARED_WEIGHT = 0.3;

/* A field's first variance is at least this share of γ(1). */
static const double LEAST_SHARE = 0.05;

/* With a floor, the longest τ is at most SPELL_SHARE of a spell above it. A second τ is FASTER_SHARE of
 * that. */
static const double SPELL_SHARE = 0.7, FASTER_SHARE = 0.2;

typedef struct {
    fc_index count;
    double lag[MOST_LAGS], value[MOST_LAGS], weight[MOST_LAGS];
} variogram;

/* The empirical variogram in time, pooled over the stations, from pairs within one season. Long lags get less
 * weight, since few of their pairs are independent. */
static variogram variogram_of(const fc_context *ctx, const fc_sample *sample, const double *table)
{
    FC_POOL(scratch, ctx);
    const fc_index n = sample->n, T = sample->timeline.count;
    fc_index *season = FC_NEW(scratch, fc_index, T);
    variogram v = {0};
    for (fc_index t = 1; t < T; t++)
        season[t] = season[t - 1] + sample->timeline.restarts[t];
    for (fc_index lag = 1; 3 * lag <= T && v.count < MOST_LAGS;
         lag = (fc_index)ceil((double)lag * LAG_GROWTH)) {
        double squares = 0, pairs = 0;
        for (fc_index t = lag; t < T; t++)
            for (fc_index at = t * n; season[t] == season[t - lag] && at < (t + 1) * n; at++) {
                const double difference = table[at] - table[at - lag * n];
                squares += isnan(difference) ? 0 : difference * difference;
                pairs += !isnan(difference);
            }
        if (pairs < FEWEST_PAIRS || !(squares > 0))
            continue;
        v.lag[v.count] = (double)lag;
        v.value[v.count] = squares / pairs / 2;
        v.weight[v.count++] = 1 / (1 + (double)lag / (DOUBTFUL_LAG * (double)T));
    }
    return v;
}

/* Finds the c ≥ 0 that minimise the weighted mean of (γ(lag) / empirical - 1)², and returns that minimum. */
static double fit_variogram(const fc_context *ctx, const variogram *v, const fc_time_scales *m, double *c)
{
    const fc_index terms = 1 + m->count;
    double gram[TERMS * TERMS] = {0}, moments[TERMS] = {0}, low[TERMS] = {0}, high[TERMS], total = 0;
    for (fc_index j = 0; j < v->count; j++) {
        double x[TERMS] = {1 / v->value[j]};
        for (fc_index k = 0; k < m->count; k++)
            x[1 + k] = -expm1(-v->lag[j] / m->time_scales[k]) / v->value[j];
        for (fc_index k = 0; k < terms; k++)
            fc_axpy(terms, v->weight[j] * x[k], x, gram + k * terms);
        fc_axpy(terms, v->weight[j], x, moments);
        total += v->weight[j];
    }
    fc_fill(terms, INFINITY, high);
    fc_fill(terms, 1, c);
    if (!(total > 0))
        return 0;
    const double gain = fc_bounded_step(ctx, terms, low, high, moments, gram, c);
    return 1 - 2 * gain / total;
}

/* The penalised misfit of m's time scales. Sets m->shares to the fitted c, which are not normalised yet. */
static double misfit_of(const fc_context *ctx, const variogram v[FC_SERIES_KINDS], fc_time_scales *m)
{
    const double own = fit_variogram(ctx, &v[FC_OWN_SERIES], m, m->shares[FC_OWN_SERIES]);
    const double shared = fit_variogram(ctx, &v[FC_SHARED_SERIES], m, m->shares[FC_SHARED_SERIES]);
    return own + SHARED_WEIGHT * shared + PENALTIES[m->count];
}

/* Tries `m`, and recursively every way to add time scales from `shortest` to `longest`; updates `best` and its
 * misfit `least`. Time scales are kept three grid steps apart, since closer ones cannot be told apart. */
static void search(const fc_context *ctx, const variogram v[FC_SERIES_KINDS], fc_time_scales m, double shortest,
                   double longest, fc_time_scales *best, double *least)
{
    const double misfit = misfit_of(ctx, v, &m);
    if (misfit < *least) {
        *least = misfit;
        *best = m;
    }
    if (m.count == FC_MOST_MEMORIES)
        return;
    m.count++;
    for (int step = 0; shortest * pow(SCALE_GROWTH, step) <= longest; step++) {
        const double scale = m.time_scales[m.count - 1] = shortest * pow(SCALE_GROWTH, step);
        search(ctx, v, m, scale * pow(SCALE_GROWTH, 3), longest, best, least);
    }
}

/* The typical length of a spell above the floor: the median over the stations of Σ length² / Σ length. A gap
 * does not end a spell. */
static double usual_spell(const fc_context *ctx, const fc_sample *sample, double floor)
{
    FC_POOL(scratch, ctx);
    const fc_index n = sample->n, T = sample->timeline.count;
    double *spells = fc_doubles(scratch, n);
    size_t count = 0;
    for (fc_index i = 0; i < n; i++) {
        double length = 0, lengths = 0, squares = 0;
        for (fc_index t = 0; t <= T; t++) {
            if (t < T && !(sample->values[t * n + i] <= floor)) {
                length += !isnan(sample->values[t * n + i]);
                continue;
            }
            lengths += length;
            squares += length * length;
            length = 0;
        }
        if (lengths > 0)
            spells[count++] = squares / lengths;
    }
    return count > 0 ? gsl_stats_median(spells, 1, count) : INFINITY;
}

/* Shortens the time scales to fit within a usual spell, since a station forgets its past when it reaches the
 * floor. A slower field would learn a lasting offset. In the record the spells at the floor cancel that offset,
 * but in a forecast nothing does. */
static void fit_within_spells(const fc_context *ctx, const fc_sample *sample, double floor, fc_time_scales *m)
{
    const double longest = SPELL_SHARE * usual_spell(ctx, sample, floor);
    if (m->count == 0 || m->time_scales[m->count - 1] <= longest)
        return;
    m->count = 0;
    if (FASTER_SHARE * longest >= SHORTEST_SCALE)
        m->time_scales[m->count++] = FASTER_SHARE * longest;
    m->time_scales[m->count++] = longest;
}

/* Scales the shares to add up to 1. It first raises the smallest, because the fit's steps multiply the sills
 * and cannot move one from zero. */
static void normalise_shares(const fc_time_scales *m, double *shares)
{
    double change = shares[0], total = 0;
    for (fc_index k = 0; k < m->count; k++)
        change -= shares[1 + k] * expm1(-1 / m->time_scales[k]);
    for (fc_index k = 0; k <= m->count; k++) {
        shares[k] = fmax(shares[k], LEAST_SHARE * change);
        total += shares[k];
    }
    fc_scale(1 + m->count, 1 / total, shares);
}

fc_time_scales fc_choose_time_scales(const fc_context *ctx, const fc_multiscale_settings *settings,
                                     const fc_sample *sample, const double *errors, const double *anomalies)
{
    const variogram v[FC_SERIES_KINDS] = {variogram_of(ctx, sample, errors),
                                          variogram_of(ctx, sample, anomalies)};
    const fc_index lags = v[FC_SHARED_SERIES].count;
    fc_time_scales best = {fc_max(0, settings->memory_count)};
    fc_copy(best.count, settings->time_scales, best.time_scales);
    double least = misfit_of(ctx, v, &best);
    if (settings->memory_count < 0 && lags > 0)
        search(ctx, v, best, SHORTEST_SCALE, 2 * v[FC_SHARED_SERIES].lag[lags - 1], &best, &least);
    if (settings->memory_count < 0 && !isnan(settings->floor)) {
        fit_within_spells(ctx, sample, settings->floor, &best);
        misfit_of(ctx, v, &best);
    }
    for (int kind = 0; kind < FC_SERIES_KINDS; kind++)
        normalise_shares(&best, best.shares[kind]);
    return best;
}
