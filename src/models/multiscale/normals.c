/* The stations' normals. A station's own mean is biased by the years that it happened to see, and its
 * neighbours show how unusual those years were. So all normals are fitted together, by generalised least
 * squares, under a prior that is a Gaussian field over the terrain. That prior also gives a normal to a station
 * with few values or none, and to any other place. */
#include "linalg/factor.h"
#include "models/multiscale/estimate.h"

/* A station's own harmonics are shrunk toward the common ones, with the weight of this many values. */
static const double RIDGE = 1;

/* To sum the information cheaply, the times are binned into this many parts of the cycle. */
enum { PARTS = 48 };

/* An own estimate is taken to be this many times as noisy as one that uses the neighbours. */
static const double OWN_NOISE = 3;

enum { PRIOR_ITERATIONS = 15 };

/* The lapse's sill is at most this many times the variance of the stations' normals. It is the squared change
 * of a normal over one standard deviation of elevation, and so sets the error wherever the elevation is not
 * known. */
static const double STEEPEST_LAPSE = 2;

/* The upper bound on the correlation of successive errors. */
static const double HIGHEST_CORRELATION = 0.99;

/* ---- Each station on its own ---- */

/* Solves (gram + Λ) x = moments + Λ centre, where the diagonal Λ is 0 for the level and RIDGE for the other
 * terms. */
static void solve_ridge(const fc_context *ctx, fc_index terms, const double *gram, const double *moments,
                        const double *centre, double *x)
{
    FC_POOL(scratch, ctx);
    double *A = fc_clone(scratch, terms * terms, gram), *b = fc_clone(scratch, terms, moments);
    for (fc_index j = 1; j < terms; j++) {
        A[j * (terms + 1)] += RIDGE;
        b[j] += RIDGE * centre[j];
    }
    fc_invert_regularised(ctx, terms, A);
    fc_gemv('N', terms, terms, 1, A, terms, b, 0, x);
}

/* Eliminates the level from a station's normal equations, and adds them to those of the common cycle. */
static void add_without_level(fc_index terms, const double *gram, const double *moments, double *all_gram,
                              double *all_moments)
{
    for (fc_index j = 1; gram[0] > 0 && j < terms; j++) {
        all_moments[j] += moments[j] - gram[j] * moments[0] / gram[0];
        for (fc_index l = 1; l < terms; l++)
            all_gram[j * terms + l] += gram[j * terms + l] - gram[j] * gram[l] / gram[0];
    }
}

/* x(t) x(t)ᵀ, times × terms². */
static double *products_of(fc_pool *pool, fc_index times, fc_index terms, const double *x)
{
    double *products = fc_doubles(pool, times * terms * terms);
    for (fc_index row = 0; row < times * terms; row++)
        fc_axpy(terms, x[row], x + row / terms * terms, products + row * terms);
    return products;
}

double *fc_own_normals(fc_pool *pool, const fc_sample *sample, const double *table, fc_index terms)
{
    assert(terms % 2 == 1);
    FC_POOL(scratch, pool->ctx);
    const fc_index n = sample->n, T = sample->timeline.count, square = terms * terms;
    const double *x = fc_timeline_terms(scratch, &sample->timeline, terms);
    double *seen = fc_doubles(scratch, T * n), *values = fc_doubles(scratch, T * n);
    for (fc_index at = 0; at < T * n; at++) {
        seen[at] = !isnan(table[at]);
        values[at] = isnan(table[at]) ? 0 : table[at];
    }
    double *grams = fc_doubles(scratch, n * square), *moments = fc_doubles(scratch, n * terms);
    fc_mul("TN", n, square, T, 1, seen, products_of(scratch, T, terms, x), 0, grams);
    fc_mul("TN", n, terms, T, 1, values, x, 0, moments);

    double *all_gram = fc_doubles(scratch, square), *all_moments = fc_doubles(scratch, terms);
    double *common = fc_doubles(scratch, terms), *own = fc_doubles(pool, n * terms);
    for (fc_index i = 0; i < n; i++)
        add_without_level(terms, grams + i * square, moments + i * terms, all_gram, all_moments);
    solve_ridge(pool->ctx, terms, all_gram, all_moments, fc_doubles(scratch, terms), common);
    for (fc_index i = 0; i < n; i++) {
        const double *gram = grams + i * square;
        fc_copy(terms, common, own + i * terms);
        if (!sample->is_short[i])
            solve_ridge(pool->ctx, terms, gram, moments + i * terms, common, own + i * terms);
        else if (sample->counts[i] > 0)
            own[i * terms] = (moments[i * terms] - fc_dot(terms, gram, common)) / sample->counts[i];
    }
    return own;
}

/* ---- The likelihood of all stations together ---- */

typedef struct {
    const fc_sample *sample;
    fc_index terms;
    const double *x, *amplitude;
    double *precisions; /* Σ_t D(t) in each part of the cycle, parts × n² */
    double *products;   /* Σ_t x(t) x(t)ᵀ there, parts × terms² */
    fc_normal_likelihood likelihood;
} collector;

/* Adds one time's terms, from the smoother's u and D; see fc_field_errors. */
static void collect(void *self, const fc_field_errors *e)
{
    const collector *c = self;
    const fc_index n = c->sample->n, terms = c->terms;
    const fc_index part = (fc_index)(c->sample->timeline.phase[e->time] * PARTS + 0.5) % PARTS;
    const double *x = c->x + e->time * terms;
    for (fc_index j = 0; j < terms; j++)
        fc_axpy(terms, x[j], x, c->products + (part * terms + j) * terms);
    for (fc_index a = 0; a < e->count; a++) {
        const fc_index i = e->seen[a];
        double *row = c->precisions + (part * n + i) * n;
        c->likelihood.errors[e->time * n + i] = e->u[a] / sqrt(e->D[a * e->count + a]);
        for (fc_index j = 0; j < terms; j++)
            c->likelihood.gradient[j * n + i] += x[j] * e->u[a] / c->amplitude[i];
        for (fc_index b = 0; b < e->count; b++)
            row[e->seen[b]] += e->D[a * e->count + b];
    }
}

/* By term: the information in AR(1) errors with the correlation r, relative to that in independent ones. It is
 * the reciprocal of their spectrum at the term's frequency ω, (1 - 2 r cos ω + r²) / (1 - r²). */
static double *efficiency_of(fc_pool *pool, fc_index terms, double period, double correlation)
{
    double *shares = fc_doubles(pool, terms);
    for (fc_index j = 0; j < terms; j++) {
        const fc_index harmonic = (j + 1) / 2;
        const double cosine = j > 0 ? cos(2 * FC_PI * (double)harmonic / period) : 1;
        const double square = correlation * correlation;
        shares[j] = (1 - 2 * correlation * cosine + square) / (1 - square);
    }
    return shares;
}

/* The gradient is Σ_t x(t) ⊗ u(t) and the information Σ_t x(t) x(t)ᵀ ⊗ D(t), with u and D in the data's
 * units. */
fc_normal_likelihood fc_normal_likelihood_of(fc_pool *pool, const fc_sample *sample, fc_index terms,
                                             double period, const double *amplitude, fc_field_filter *filter)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = sample->n, order = terms * n, square = terms * terms;
    collector c = {sample,
                   terms,
                   fc_timeline_terms(scratch, &sample->timeline, terms),
                   amplitude,
                   fc_doubles(scratch, PARTS * n * n),
                   fc_doubles(scratch, PARTS * square),
                   {fc_doubles(pool, order), fc_doubles(pool, order * order),
                    fc_filled(pool, sample->timeline.count * n, NAN)}};
    fc_field_visit_errors(filter, collect, &c);
    for (fc_index part = 0; part < PARTS; part++) /* the first product counts the times */
        fc_scale(square, 1 / fmax(1, c.products[part * square]), c.products + part * square);
    for (fc_index at = 0; at < PARTS * n * n; at++)
        c.precisions[at] /= amplitude[at / n % n] * amplitude[at % n];
    double *blocks = fc_doubles(scratch, square * n * n);
    fc_mul("TN", square, n * n, PARTS, 1, c.products, c.precisions, 0, blocks);
    for (fc_index j = 0; j < terms; j++)
        for (fc_index l = 0; l < terms; l++)
            fc_copy_block(n, n, blocks + (j * terms + l) * n * n, n,
                          c.likelihood.information + (j * order + l) * n, order);
    c.likelihood.correlation =
        fmax(0, fmin(HIGHEST_CORRELATION, fc_lag_correlation(sample, c.likelihood.errors)));
    c.likelihood.efficiency = efficiency_of(pool, terms, period, c.likelihood.correlation);
    return c.likelihood;
}

/* ---- The prior ---- */

/* The stations' own estimates of some coefficients that share a covariogram. */
typedef struct {
    fc_range terms;
    double *departures;  /* from their centre, terms × stations */
    const double *noise; /* their error variance by station; infinite without values */
} estimates;

static estimates gather_estimates(fc_pool *pool, const fc_sample *sample, const double *noise, fc_range terms,
                                  fc_normals *normals)
{
    const fc_index n = sample->n;
    const estimates e = {terms, fc_doubles(pool, terms.count * n), noise};
    for (fc_index j = terms.first; j < fc_range_end(terms); j++) {
        double sum = 0, count = 0;
        for (fc_index i = 0; i < n; i++)
            if (sample->counts[i] > 0) {
                sum += normals->coefficients[i * normals->terms + j];
                count++;
            }
        normals->centres[j] = sum / count;
        for (fc_index i = 0; i < n; i++)
            e.departures[(j - terms.first) * n + i] =
                normals->coefficients[i * normals->terms + j] - normals->centres[j];
    }
    return e;
}

/* Fits the prior's sills by maximum likelihood, from equal shares of the estimates' variance. The sills have a
 * lower bound, or a few stations that happen to agree would make the normal certain everywhere. */
static void fit_prior(const fc_context *ctx, const fc_sample *sample, const estimates *e, double *sills)
{
    FC_POOL(scratch, ctx);
    const fc_index n = sample->n, columns = e->terms.count;
    double variance = 0, noise = 0, count = 0;
    for (fc_index at = 0; at < columns * n; at++)
        if (isfinite(e->noise[at % n])) {
            variance += pow(e->departures[at], 2);
            noise += e->noise[at % n];
            count++;
        }
    variance = (variance + noise) / fmax(1, count) + sample->least_variance;
    const double floor = variance / (1 + count * count);
    double *N = fc_doubles(scratch, n * n), *R = fc_doubles(scratch, n * n),
           *u = fc_doubles(scratch, columns * n);
    fc_fill(FC_KERNELS, variance / FC_KERNELS, sills);
    for (int iteration = 0; iteration < PRIOR_ITERATIONS; iteration++) {
        fc_kernels_combine(n * n, sample->kernels, sills, N);
        for (fc_index i = 0; i < n; i++)
            N[i * (n + 1)] += fmin(e->noise[i], 1e12 * variance);
        fc_invert_regularised(ctx, n, N);
        fc_mul("NN", columns, n, n, 1, e->departures, N, 0, u);
        fc_mul("TN", n, n, columns, 1, u, u, 0, R);
        fc_scale(n * n, (double)columns, N);
        fc_kernels_update_sills(n, sample->kernels, R, N, sills);
        for (fc_index b = 0; b < FC_KERNELS; b++)
            sills[b] = fmax(sills[b], floor);
        sills[FC_LAPSE] = fmin(sills[FC_LAPSE], STEEPEST_LAPSE * variance);
    }
}

/* Sets the centres and sills of all terms. A harmonic's cosine and sine share their covariogram. */
static void fit_priors(fc_pool *pool, const fc_sample *sample, const fc_normal_likelihood *likelihood,
                       const double *amplitude, fc_normals *normals)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = sample->n, order = normals->terms * n;
    double *noise = fc_doubles(scratch, n);
    normals->centres = fc_doubles(pool, normals->terms);
    normals->sills = fc_doubles(pool, normals->terms * FC_KERNELS);
    for (fc_range terms = {0, 1}; terms.first < normals->terms; terms = (fc_range){fc_range_end(terms), 2}) {
        for (fc_index i = 0; i < n; i++) {
            const double information = likelihood->information[(terms.first * n + i) * (order + 1)];
            if (!sample->is_short[i])
                noise[i] = OWN_NOISE / (likelihood->efficiency[terms.first] * information);
            else if (terms.first == 0 && sample->counts[i] > 0)
                noise[i] = pow(amplitude[i], 2) / fmax(1, likelihood->efficiency[0] * sample->counts[i]);
            else
                noise[i] = INFINITY;
        }
        const estimates e = gather_estimates(scratch, sample, noise, terms, normals);
        double *sills = normals->sills + terms.first * FC_KERNELS;
        fit_prior(pool->ctx, sample, &e, sills);
        fc_copy(FC_KERNELS, sills, sills + (terms.count - 1) * FC_KERNELS);
    }
}

/* ---- The posterior ---- */

/* x(phase)ᵀ V x(phase) over the harmonics, where V is a station's part of the coefficients' covariance. */
static double *cycle_variances(fc_pool *pool, fc_index n, fc_index terms, const double *covariance)
{
    FC_POOL(scratch, pool->ctx);
    const fc_timeline phases = {FC_PHASES, fc_doubles(scratch, FC_PHASES)};
    for (fc_index b = 0; b < FC_PHASES; b++)
        phases.phase[b] = (double)b / FC_PHASES;
    const double *x = fc_timeline_terms(scratch, &phases, terms);
    double *variances = fc_doubles(pool, n * FC_PHASES);
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 1; j < terms; j++)
            for (fc_index l = 1; l < terms; l++) {
                const double entry = covariance[(j * n + i) * terms * n + l * n + i];
                for (fc_index b = 0; b < FC_PHASES; b++)
                    variances[i * FC_PHASES + b] += x[b * terms + j] * entry * x[b * terms + l];
            }
    return variances;
}

/* With the prior N(μ, K), and the information I and gradient g at the own normals β, the posterior has
 *
 *     covariance V = (I + K⁻¹)⁻¹,        mean = β + V (g + K⁻¹ (μ - β)).
 *
 * Serial correlation multiplies a term's I and g by its efficiency. The code instead multiplies that term's K
 * by the efficiency, and divides its part of V by it afterwards. */
double *fc_joint_normals(fc_pool *pool, const fc_sample *sample, const fc_normal_likelihood *likelihood,
                         const double *amplitude, const double *extra_variance, fc_normals *normals)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = sample->n, terms = normals->terms, order = terms * n;
    double *V = fc_clone(scratch, order * order, likelihood->information),
           *gradient = fc_clone(scratch, order, likelihood->gradient);
    double *prior = fc_doubles(scratch, n * n), *offsets = fc_doubles(scratch, n);
    fit_priors(pool, sample, likelihood, amplitude, normals);
    for (fc_index j = 0; j < terms; j++) {
        fc_kernels_combine(n * n, sample->kernels, normals->sills + j * FC_KERNELS, prior);
        for (fc_index i = 0; i < n; i++)
            prior[i * (n + 1)] += extra_variance[i * terms + j];
        fc_scale(n * n, likelihood->efficiency[j], prior);
        fc_invert_regularised(pool->ctx, n, prior);
        for (fc_index i = 0; i < n; i++) {
            offsets[i] = normals->centres[j] - normals->coefficients[i * terms + j];
            fc_axpy(n, 1, prior + i * n, V + (j * n + i) * order + j * n);
        }
        fc_gemv('N', n, n, 1, prior, n, offsets, 1, gradient + j * n);
    }
    fc_invert_regularised(pool->ctx, order, V);
    for (fc_index row = 0; row < order; row++)
        normals->coefficients[row % n * terms + row / n] += fc_dot(order, V + row * order, gradient);
    for (fc_index row = 0; row < order; row++)
        for (fc_index j = 0; j < terms; j++)
            fc_scale(n, 1 / sqrt(likelihood->efficiency[row / n] * likelihood->efficiency[j]),
                     V + row * order + j * n);
    if (terms > 1)
        normals->cycle_variance = cycle_variances(pool, n, terms, V);
    double *levels = fc_doubles(pool, n * n);
    fc_copy_block(n, n, V, order, levels, n);
    fc_symmetrize(n, levels);
    return levels;
}
