/* How far a site's own estimate may be from a complete record's. Both are sums of the values, with the weights
 * a_t and A_t. So their difference is Σ (a_t - A_t) σ u_t, where u are the residuals in units of their sd σ.
 * The neighbours know a part of those, even at the times that the site missed:
 *
 *     u_t = γ r_t + e_t,
 *
 * where the reference r is a mean of their own u. The part from r is taken off the estimate. The part from e
 * has the variance σ² Σ_t Σ_s (a_t - A_t) (a_s - A_s) cov(e_t, e_s), in which a persistent record counts as few
 * values. */
#include "linalg/factor.h"
#include "transform/pooling.h"
#include <gsl/gsl_sf_psi.h>

/* The variogram in time is taken at the lags 1, 3, 9, and so on. What it gains from one lag to the next decays
 * in DECAY_TIME times the first of the two. */
enum { MOST_LAGS = 12, LAG_RATIO = 3 };
static const double DECAY_TIME = 1.7;

/* Residuals are cut off at so many standard deviations, so that a wild value does not move other sites. */
static const double LARGEST_RESIDUAL = 5;

/* The whole network has this weight in a reference, relative to all neighbours. It counts where they are
 * silent. */
static const double NETWORK_WEIGHT = 0.02;

/* A site's γ and unexplained share lean on the network's, with the weight of so many values. The variance of a
 * very short record leans on the neighbours', with so many degrees of freedom. */
static const double LEANING_VALUES = 30, LEANING_FREEDOM = 3;

/* The relative error of the correction from the reference. */
static const double CORRECTION_ERROR = 0.5;

/* No sample is taken to show less than this share of the variance, and no neighbours to leave less. */
static const double LEAST_SHARE = 0.02;

/* ---- The groups of times ---- */

typedef struct {
    fc_index count, *rows; /* the rows of the window that a complete record has in the group */
    double *terms;         /* count × terms */
    double *weights;       /* A, terms × count */
    double *decay;         /* count × lags: each component's correlation with the row before */
    double variance;       /* the sites' typical one; NaN if none has any */
} group;

/* The correlation of a series at the lag h is Σ share[k] exp(-h / τ_k), and share[0] is for τ = 0. */
typedef struct {
    double share[1 + MOST_LAGS];
} correlogram;

typedef struct {
    const fc_pooling *pooling;
    fc_sampling *sampling;
    const fc_panel *z;
    group *groups;
    fc_index lags;
    fc_panel residuals, reference; /* u and r, by sites, with the rows of the window */
    double *slopes;                /* γ by site */
    correlogram of_residuals, of_unexplained;
    double kurtosis;
} survey;

/* τ of the component after lag number l. */
static double decay_time(fc_index l)
{
    return DECAY_TIME * pow(LAG_RATIO, (double)l);
}

/* Sets the weights, terms × count, of the estimates from the rows that are `seen`: the mean's, and those of
 * least squares for the other terms. */
static void estimate_weights(const fc_context *ctx, const group *g, fc_index k, const double *seen,
                             double *weights)
{
    FC_POOL(scratch, ctx);
    if (k > 1) {
        double *terms = fc_doubles(scratch, g->count * k), *gram = fc_doubles(scratch, k * k);
        for (fc_index at = 0; at < g->count * k; at += k)
            if (seen[at / k] > 0)
                fc_copy(k, g->terms + at, terms + at);
        fc_add_gram(g->count, k, 1, terms, gram);
        fc_invert_regularised(ctx, k, gram);
        fc_mul("NT", k, g->count, k, 1, gram, terms, 0, weights);
    }
    const double count = fmax(1, fc_dot(g->count, seen, seen));
    for (fc_index t = 0; t < g->count; t++)
        weights[t] = seen[t] / count;
}

static void complete_group(fc_pool *pool, const survey *s, fc_step step, group *g)
{
    const fc_index k = s->sampling->terms;
    g->terms = fc_doubles(pool, g->count * k);
    g->weights = fc_doubles(pool, g->count * k);
    g->decay = fc_doubles(pool, g->count * s->lags);
    for (fc_index t = 0; t < g->count; t++) {
        const fc_time_terms *moment = &s->pooling->moments[g->rows[t]];
        if (step == FC_STEP_DETREND)
            fc_copy(k, (const double[]){1, moment->trend}, g->terms + t * k);
        else
            fc_copy(k, moment->waves, g->terms + t * k);
        for (fc_index l = 0; t > 0 && l < s->lags; l++)
            g->decay[t * s->lags + l] = exp((double)(g->rows[t - 1] - g->rows[t]) / decay_time(l));
    }
    estimate_weights(pool->ctx, g, k, fc_filled(pool, g->count, 1), g->weights);
}

static group *groups_of(fc_pool *pool, const survey *s, fc_step step)
{
    const fc_pooling *p = s->pooling;
    group *groups = FC_NEW(pool, group, s->sampling->groups);
    for (fc_index row = 0; row < p->times.count; row++) {
        group *g = &groups[step == FC_STEP_SEASONAL ? p->moments[row].season : 0];
        if (p->reported[row])
            FC_APPEND(pool, g->rows, g->count, row);
    }
    for (fc_index k = 0; k < s->sampling->groups; k++)
        complete_group(pool, s, step, &groups[k]);
    return groups;
}

/* Σ_t Σ_s a_t a_s ρ(|t - s|) over a group's rows. `past` holds each component's sum over the earlier s. */
static double variance_of_sum(const survey *s, const group *g, const correlogram *c, const double *a)
{
    double past[MOST_LAGS] = {0}, products[MOST_LAGS] = {0}, variance = fc_dot(g->count, a, a);
    for (fc_index t = 1; t < g->count; t++)
        for (fc_index l = 0; l < s->lags; l++) {
            past[l] = g->decay[t * s->lags + l] * (past[l] + a[t - 1]);
            products[l] += a[t] * past[l];
        }
    for (fc_index l = 0; l < s->lags; l++)
        variance += 2 * c->share[1 + l] * products[l];
    return fmax(0, variance);
}

/* Sets `values` to a site's in a group, with 0 in the gaps, and `seen` to 1 or 0. Returns their count. */
static double take_values(const survey *s, const group *g, fc_index column, double *values, double *seen)
{
    double count = 0;
    for (fc_index t = 0; t < g->count; t++) {
        const double value = fc_panel_row(s->z, s->pooling->times.first + g->rows[t])[column];
        seen[t] = !isnan(value);
        values[t] = isnan(value) ? 0 : value;
        count += seen[t];
    }
    return count;
}

/* ---- Residuals and references ---- */

/* Sets a site's residuals in one group, from its `plain` estimates of the terms after the constant. */
static fc_group_sample find_residuals(const fc_context *ctx, const survey *s, const group *g, fc_index column,
                                      const double *plain)
{
    FC_POOL(scratch, ctx);
    const fc_index k = s->sampling->terms;
    double *values = fc_doubles(scratch, g->count), *seen = fc_doubles(scratch, g->count), squares = 0;
    fc_group_sample sample = {take_values(s, g, column, values, seen), NAN};
    if (sample.count <= (double)k || isnan(plain[k - 1]))
        return sample;
    const double size = fc_largest_magnitude(g->count, values);
    for (fc_index t = 0; k > 1 && t < g->count; t++)
        values[t] -= fc_dot(k - 1, g->terms + t * k + 1, plain + 1);
    const double mean = fc_dot(g->count, seen, values) / sample.count;
    for (fc_index t = 0; t < g->count; t++)
        squares += seen[t] * (values[t] - mean) * (values[t] - mean);
    const double sd = sqrt(squares / (sample.count - (double)k));
    sample.square = sd > 1e-12 * size ? sd * sd : 0;
    for (fc_index t = 0; sample.square > 0 && t < g->count; t++)
        if (seen[t] > 0)
            fc_panel_row(&s->residuals, g->rows[t])[column] =
                fmax(-LARGEST_RESIDUAL, fmin(LARGEST_RESIDUAL, (values[t] - mean) / sd));
    return sample;
}

/* Replaces one time's residuals at all sites by their references. `work` is twice as long. A site counts by the
 * length of its record, since a short one's residuals are measured from its own time. */
static void refer_row(const fc_pooling *p, double *row, double *work)
{
    const fc_index n = p->points.count;
    double *weighted = work, *weights = work + n, all_weighted = 0, all_weights = 0;
    for (fc_index i = 0; i < n; i++) {
        weights[i] = isnan(row[i]) ? 0 : p->counts[i];
        weighted[i] = isnan(row[i]) ? 0 : p->counts[i] * row[i];
        all_weights += weights[i];
        all_weighted += weighted[i];
    }
    for (fc_index i = 0; i < n; i++) {
        const fc_compared_sites *near = &p->neighbours[i];
        double sum = NETWORK_WEIGHT / (double)n * (all_weighted - weighted[i]);
        double total = NETWORK_WEIGHT / (double)n * (all_weights - weights[i]);
        for (int k = 0; k < near->count; k++) {
            sum += near->weight[k] * weighted[near->site[k]];
            total += near->weight[k] * weights[near->site[k]];
        }
        row[i] = total > 0 ? sum / total : 0;
    }
}

static void find_references(const fc_context *ctx, survey *s)
{
    FC_POOL(scratch, ctx);
    fc_panel rows = fc_panel_by_times(scratch, s->residuals.times, s->residuals.sites);
    double *work = fc_doubles(scratch, 2 * rows.sites);
    fc_panel_fetch(ctx, &s->residuals, 0, 0, &rows);
    for (fc_index t = rows.rows.first; t < fc_range_end(rows.rows); t++)
        refer_row(s->pooling, fc_panel_row(&rows, t), work);
    fc_panel_fetch(ctx, &rows, 0, 0, &s->reference);
}

/* ---- Their moments. Sums over sites are taken in the sites' order, so the ranks change no digit. ---- */

typedef struct {
    double count, uu, ur, rr;
} products;

typedef struct {
    products own;             /* of u and of r less its mean, at the times that have a residual */
    products step[MOST_LAGS]; /* of their changes over each lag */
    double fourth;            /* Σ u⁴ */
} site_moments;

static void add_products(products *sums, double u, double r)
{
    sums->count++;
    sums->uu += u * u;
    sums->ur += u * r;
    sums->rr += r * r;
}

/* Σ (u - γ r)². */
static double left_by(const products *sums, double slope)
{
    return sums->uu - 2 * slope * sums->ur + slope * slope * sums->rr;
}

static site_moments moments_of(const fc_context *ctx, const survey *s, fc_index column)
{
    FC_POOL(scratch, ctx);
    const fc_index T = s->residuals.times, width = s->residuals.columns.count;
    double *u = fc_doubles(scratch, T), *r = fc_doubles(scratch, T), sum = 0;
    fc_copy_block(T, 1, s->residuals.values + column, width, u, 1);
    fc_copy_block(T, 1, s->reference.values + column, width, r, 1);
    site_moments m = {{0}};
    for (fc_index t = 0; t < T; t++) {
        if (isnan(u[t]))
            continue;
        add_products(&m.own, u[t], r[t]);
        m.fourth += u[t] * u[t] * u[t] * u[t];
        sum += r[t];
        for (fc_index l = 0, lag = 1; l < s->lags && lag <= t; l++, lag *= LAG_RATIO)
            if (!isnan(u[t - lag]))
                add_products(&m.step[l], u[t] - u[t - lag], r[t] - r[t - lag]);
    }
    m.own.rr -= sum * sum / fmax(1, m.own.count);
    return m;
}

/* The correlogram of u - γ r over all sites, with γ from `slopes`. What the variogram lacks of the variance at
 * the longest lag is the slowest component. */
static correlogram correlogram_of(const survey *s, const site_moments *m, const double *slopes)
{
    const fc_index n = s->residuals.sites;
    double count = 0, squares = 0, reached = 0;
    for (fc_index i = 0; i < n; i++) {
        count += m[i].own.count;
        squares += left_by(&m[i].own, slopes[i]);
    }
    correlogram c = {{1}};
    if (squares <= 1e-10 * count)
        return c;
    for (fc_index l = 0; l < s->lags; l++) {
        double pairs = 0, changes = 0;
        for (fc_index i = 0; i < n; i++) {
            pairs += m[i].step[l].count;
            changes += left_by(&m[i].step[l], slopes[i]);
        }
        const double semivariance = changes / (2 * fmax(1, pairs)) / (squares / count);
        c.share[l] = fmax(0, fmin(1, semivariance) - reached);
        reached += c.share[l];
    }
    c.share[s->lags] = 1 - reached;
    return c;
}

/* Sets the slopes, the unexplained shares, the correlograms and the kurtosis. */
static void find_moments(const fc_context *ctx, survey *s)
{
    FC_POOL(scratch, ctx);
    const fc_index n = s->residuals.sites;
    site_moments *m = FC_NEW(scratch, site_moments, n);
    for (fc_index j = 0; j < s->residuals.columns.count; j++)
        m[s->residuals.columns.first + j] = moments_of(ctx, s, j);
    fc_share_bytes(ctx, n, sizeof *m, m);
    products all = {1, 1, 0, 1}; /* one unrelated value keeps the ratios defined */
    double fourth = 3;
    for (fc_index i = 0; i < n; i++) {
        all = (products){all.count + m[i].own.count, all.uu + m[i].own.uu, all.ur + m[i].own.ur,
                         all.rr + m[i].own.rr};
        fourth += m[i].fourth;
    }
    s->kurtosis = fmax(3, fourth * all.count / (all.uu * all.uu));
    const double lean = LEANING_VALUES / all.count;
    for (fc_index i = 0; i < n; i++) {
        const products own = {0, m[i].own.uu + lean * all.uu, m[i].own.ur + lean * all.ur,
                              m[i].own.rr + lean * all.rr};
        s->slopes[i] = fmax(0, own.ur / own.rr);
        s->sampling->unexplained[i] = fmax(LEAST_SHARE, left_by(&own, s->slopes[i]) / own.uu);
    }
    s->of_residuals = correlogram_of(s, m, fc_doubles(scratch, n));
    s->of_unexplained = correlogram_of(s, m, s->slopes);
}

/* ---- The errors ---- */

/* A sample whose mean has the variance m, in units of the values', has 1/m - 1 degrees of freedom. */
static double freedom_of(double mean_variance)
{
    return fmax(LEAST_SHARE, 1 / fmax(mean_variance, 1e-15) - 1);
}

/* The variance of the logarithm of its standard deviation. With ν degrees of freedom it is ψ′(ν/2) / 4 for
 * Gaussian values, or about 1 / (2 ν), and it grows as their kurtosis less 1. */
static double sd_variance_of(const survey *s, double mean_variance)
{
    return (s->kurtosis - 1) * gsl_sf_psi_1(freedom_of(mean_variance) / 2) / 8;
}

/* The expected variance of its n values, with the divisor n - 1, in the same units. */
static double expected_square(double mean_variance, double count)
{
    return fmax(LEAST_SHARE, 1 - mean_variance) * count / fmax(1, count - 1);
}

/* The geometric mean of the variances that some sites have in a group, by their counts. NaN if none has any. */
static double typical_variance(const survey *s, fc_index number, fc_index count, const fc_local *sites)
{
    double sum = 0, total = 0;
    for (fc_index k = 0; k < count; k++) {
        const fc_index i = sites ? sites[k] : k;
        const fc_group_sample *sample = &s->sampling->samples[i * s->sampling->groups + number];
        if (!(sample->square > 0))
            continue;
        sum += sample->count * log(sample->square);
        total += sample->count;
    }
    return exp(sum / total);
}

/* Completes the sample of site i in a group, whose mean has the variance m. */
static void find_variance(const survey *s, fc_index i, fc_index number, double m, fc_group_sample *sample)
{
    const double complete = (double)s->groups[number].count;
    const double complete_m = s->sampling->term_variance[number * s->sampling->terms];
    sample->sd_factor = 1;
    if (sample->count > 1 && sample->count < complete) {
        sample->sd_factor = sqrt(expected_square(complete_m, complete) / expected_square(m, sample->count));
        sample->sd_variance = fmax(0, sd_variance_of(s, m) - s->sampling->sd_variance[number]);
    }
    const double own = sample->square * pow(sample->sd_factor, 2);
    sample->variance = isnan(own) ? 0 : own;
    if (sample->count == complete && !isnan(own))
        return;
    const fc_compared_sites *near = &s->pooling->neighbours[i];
    double others = typical_variance(s, number, near->count, near->site);
    if (isnan(others))
        others = s->groups[number].variance;
    if (isnan(others))
        return;
    sample->variance = others;
    if (isnan(own))
        return;
    const double lean = LEANING_FREEDOM * pow(1 - sample->count / complete, 2);
    const double ratio = own > 0 ? own / others : LEAST_SHARE;
    sample->variance *= pow(ratio, freedom_of(m) / (freedom_of(m) + lean));
}

/* Completes the sample of a site in a group, and sets those of its terms. */
static void find_errors(const fc_context *ctx, const survey *s, fc_index column, fc_index number,
                        const double *plain, fc_group_sample *sample)
{
    FC_POOL(scratch, ctx);
    const group *g = &s->groups[number];
    const fc_index i = s->residuals.columns.first + column, k = s->sampling->terms, T = g->count;
    fc_term_sample *terms = s->sampling->by_term + (i * s->sampling->groups + number) * k;
    double *values = fc_doubles(scratch, T * (3 + k)), *seen = values + T, *r = seen + T, *weights = r + T;
    take_values(s, g, column, values, seen);
    estimate_weights(ctx, g, isnan(plain[k - 1]) ? 1 : k, seen, weights);
    find_variance(s, i, number, variance_of_sum(s, g, &s->of_residuals, weights), sample);
    for (fc_index j = 0; j < k; j++)
        terms[j] = (fc_term_sample){j > 0 ? plain[j] : NAN};
    if (sample->count == 0)
        return;
    terms[0].estimate = fc_dot(T, weights, values);
    for (fc_index t = 0; t < T; t++) {
        r[t] = fc_panel_row(&s->reference, g->rows[t])[column];
        for (fc_index j = 1; j < k; j++) {
            terms[j].mean += g->weights[t] * g->terms[t * k + j];
            terms[j].offset += (weights[t] - g->weights[t]) * g->terms[t * k + j];
        }
    }
    for (fc_index j = 0; sample->count < (double)T && j < k && !isnan(terms[j].estimate); j++) {
        double *excess = weights + j * T;
        fc_axpy(T, -1, g->weights + j * T, excess);
        const double correction = sqrt(sample->variance) * s->slopes[i] * fc_dot(T, excess, r);
        const double unexplained = sample->variance * s->sampling->unexplained[i];
        terms[j].estimate -= correction;
        terms[j].variance = unexplained * variance_of_sum(s, g, &s->of_unexplained, excess);
        terms[j].variance += pow(CORRECTION_ERROR * correction, 2);
    }
}

static double renewal_of(const survey *s, const correlogram *c)
{
    const fc_pooling *p = s->pooling;
    double seasons = 1, renewal = 1;
    for (fc_index row = 1; row < p->times.count; row++)
        seasons += p->moments[row].season != p->moments[row - 1].season;
    for (fc_index l = 0; l < s->lags; l++)
        renewal -= c->share[1 + l] * exp(-(double)p->times.count / seasons / decay_time(l));
    return renewal;
}

static void find_complete_errors(const survey *s)
{
    fc_sampling *out = s->sampling;
    out->renewal = renewal_of(s, &s->of_residuals);
    out->own_renewal = renewal_of(s, &s->of_unexplained);
    for (fc_index k = 0; k < out->groups; k++) {
        group *g = &s->groups[k];
        out->counts[k] = (double)g->count;
        g->variance = typical_variance(s, k, s->residuals.sites, NULL);
        double *variances = out->term_variance + k * out->terms;
        for (fc_index j = 0; j < out->terms; j++)
            variances[j] = variance_of_sum(s, g, &s->of_residuals, g->weights + j * g->count);
        out->sd_variance[k] = sd_variance_of(s, variances[0]);
    }
}

fc_sampling fc_sampling_create(fc_pool *pool, const fc_pooling *pooling, const fc_stage *stage,
                               const fc_panel *z, const double *found, fc_index stride)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index n = z->sites, T = pooling->times.count;
    const fc_index groups = stage->step == FC_STEP_SEASONAL ? stage->level.count : 1;
    const fc_index terms = stage->level.count / groups;
    fc_sampling out = {groups,
                       terms,
                       FC_NEW(pool, fc_group_sample, n * groups),
                       FC_NEW(pool, fc_term_sample, n * groups * terms),
                       fc_doubles(pool, n),
                       fc_doubles(pool, groups),
                       .term_variance = fc_doubles(pool, groups * terms),
                       .sd_variance = fc_doubles(pool, groups)};
    survey s = {pooling,
                &out,
                z,
                .residuals = fc_panel_by_sites(scratch, T, n),
                .reference = fc_panel_by_sites(scratch, T, n),
                .slopes = fc_doubles(scratch, n)};
    assert(z->columns.first == s.residuals.columns.first && z->columns.count == s.residuals.columns.count);
    for (fc_index lag = 1; s.lags < MOST_LAGS && lag * LAG_RATIO <= T; lag *= LAG_RATIO)
        s.lags++;
    s.groups = groups_of(scratch, &s, stage->step);

    fc_fill(fc_panel_size(&s.residuals), NAN, s.residuals.values);
    for (fc_index j = 0, i = z->columns.first; j < z->columns.count; j++, i++)
        for (fc_index k = 0; k < groups; k++)
            out.samples[i * groups + k] = find_residuals(ctx, &s, &s.groups[k], j, found + i * stride + k);
    fc_share_bytes(ctx, n, groups * (fc_index)sizeof *out.samples, out.samples);
    find_references(ctx, &s);
    find_moments(ctx, &s);

    find_complete_errors(&s);
    for (fc_index j = 0, i = z->columns.first; j < z->columns.count; j++, i++)
        for (fc_index k = 0; k < groups; k++)
            find_errors(ctx, &s, j, k, found + i * stride + k, &out.samples[i * groups + k]);
    fc_share_bytes(ctx, n, groups * (fc_index)sizeof *out.samples, out.samples);
    fc_share_bytes(ctx, n, groups * terms * (fc_index)sizeof *out.by_term, out.by_term);
    return out;
}
