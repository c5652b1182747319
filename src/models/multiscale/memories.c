/* Choosing the time scales. A sum of fields has the variogram in time
 *
 *     γ(lag) = c_0 + Σ_k c_k (1 - exp(-lag / τ_k)).
 *
 * Two variograms are fitted with the same τ: that of what the neighbours leave of a station, on which its fills depend, and that of
 * the anomalies, on which forecasts do. Each further field costs much time, so it must earn its place. */
#include "linalg/dense.h"
#include "models/multiscale/estimate.h"
#include "optimize/bounded.h"
#include <gsl/gsl_statistics_double.h>

/* Lags and time scales grow by these factors. */
static const double LAG_GROWTH = 1.5, SCALE_GROWTH = 1.6;

static const double SHORTEST_SCALE = 0.7;
enum { MOST_LAGS = 16, FEWEST_PAIRS = 30, TERMS = 1 + FC_MOST_MEMORIES };

/* What so many fields must take off the mean squared relative misfit. The third doubles the time of a pass. */
static const double LEAST_GAINS[TERMS] = {0, 2e-5, 5e-5, 3e-4};

/* A lag counts half where it is this share of the record. */
static const double DOUBTFUL_LAG = 0.03;

/* The anomalies' variogram is known less well than the errors', of which each station has its own. */
static const double SHARED_WEIGHT = 0.3;

/* No field starts with less than this share of what one step changes. */
static const double LEAST_SHARE = 0.05;

/* With a floor, the slowest field lasts at most this share of a spell above it; and the faster one this share of that. */
static const double SPELL_SHARE = 0.7, FASTER_SHARE = 0.2;

typedef struct {
    fc_index count;
    double lag[MOST_LAGS], value[MOST_LAGS], weight[MOST_LAGS];
} variogram;

/* Pairs across the opening of a season are left out. Long lags count less, since few of their pairs are independent. */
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

/* The c ≥ 0 of the least weighted mean squared relative misfit, which it returns. */
static double fit_variogram(const fc_context *ctx, const variogram *v, const fc_memories *m, double *c)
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
    return total > 0 ? 1 - 2 * fc_bounded_step(ctx, terms, low, high, moments, gram, c) / total : 0;
}

/* Sets the shares, as yet in the variograms' units. */
static double misfit_of(const fc_context *ctx, const variogram v[FC_SERIES_KINDS], fc_memories *m)
{
    const double own = fit_variogram(ctx, &v[FC_OWN_SERIES], m, m->shares[FC_OWN_SERIES]);
    const double shared = fit_variogram(ctx, &v[FC_SHARED_SERIES], m, m->shares[FC_SHARED_SERIES]);
    return own + SHARED_WEIGHT * shared + LEAST_GAINS[m->count];
}

/* Tries `m`, and all ways to add time scales from `shortest` on. Neighbouring ones are too alike to be told apart. */
static void search(const fc_context *ctx, const variogram v[FC_SERIES_KINDS], fc_memories m, double shortest,
                   double longest, fc_memories *best, double *least)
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

/* The length of the spell above the floor in which a value typically lies: the median over the stations. Gaps end no spell. */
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

/* A station forgets everything when it reaches its floor. A field that lasted longer would learn a standing offset, which the calm
 * spells cancel in the record, and nothing does in a forecast. */
static void fit_within_spells(const fc_context *ctx, const fc_sample *sample, double floor, fc_memories *m)
{
    const double longest = SPELL_SHARE * usual_spell(ctx, sample, floor);
    if (m->count == 0 || m->time_scales[m->count - 1] <= longest)
        return;
    m->count = 0;
    if (FASTER_SHARE * longest >= SHORTEST_SCALE)
        m->time_scales[m->count++] = FASTER_SHARE * longest;
    m->time_scales[m->count++] = longest;
}

/* A field that starts at zero would stay there. */
static void normalise_shares(const fc_memories *m, double *shares)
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

fc_memories fc_choose_memories(const fc_context *ctx, const fc_multiscale_settings *settings,
                               const fc_sample *sample, const double *errors, const double *anomalies)
{
    const variogram v[FC_SERIES_KINDS] = {variogram_of(ctx, sample, errors),
                                          variogram_of(ctx, sample, anomalies)};
    const fc_index lags = v[FC_SHARED_SERIES].count;
    fc_memories best = {fc_max(0, settings->memory_count)};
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
