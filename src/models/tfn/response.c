/* An impulse response of unit gain is a probability density in x = t / scale:
 *
 *     gamma (the paper's Pearson III):  x^(shape - 1) exp(-x) / Γ(shape)
 *     Hantush:                          exp(-x - shape / x) / (2 x K₀(2 √shape))
 *
 * It and its derivatives are integrated over each step. Where it bends within a few steps, that is by
 * Gauss-Legendre quadrature in log x, and elsewhere by the midpoint rule with corrections. Both are good to
 * about 10⁻⁸. */
#include "linalg/dense.h"
#include "linalg/elementary.h"
#include "models/tfn/well.h"
#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_sf_psi.h>
#include <math.h>

/* The terms that are integrated: the density, and its derivatives by log shape and log scale. */
enum { VALUE, BY_SHAPE, BY_SCALE, TERMS };

/* The midpoint rule serves from this step on, if steps are no wider in x than this. */
enum { FIRST_SMOOTH_STEP = 24 };
static const double WIDEST_SMOOTH_STEP = 0.15;

/* The Gauss-Legendre rule on [0, 1]. */
enum { NODES = 5 };

static const double NODE[NODES] = {0.046910077030668004, 0.23076534494715845, 0.5, 0.76923465505284155,
                                   0.953089922969332},
                    WEIGHT[NODES] = {0.11846344252809454, 0.23931433524968324, 0.28444444444444444,
                                     0.23931433524968324, 0.11846344252809454};

/* Either density is exp(term - x - log_norm) / x, where `term` is shape × log x, or Hantush's -shape / x. */
typedef struct {
    bool hantush;
    double shape, log_norm;
    double d_log_norm; /* by log shape */
} density;

static density density_of(bool hantush, double shape)
{
    if (!hantush)
        return (density){false, shape, lgamma(shape), shape * gsl_sf_psi(shape)};
    const double root = 2 * sqrt(shape), bessel = gsl_sf_bessel_K0(root);
    return (density){true, shape, log(2 * bessel), -root / 2 * gsl_sf_bessel_K1(root) / bessel};
}

static inline double shape_term(const density *d, double x, double log_x)
{
    return d->hantush ? -d->shape / x : d->shape * log_x;
}

/* Sets the TERMS at x from `value`, which is the density there times any weight. */
static inline void set_terms(const density *d, double x, double term, double value, double *out)
{
    const double d_term = d->hantush ? term : -d->shape; /* by log scale */
    out[VALUE] = value;
    out[BY_SHAPE] = value * (term - d->d_log_norm);
    out[BY_SCALE] = value * (x + d_term);
}

/* Adds the TERMS at one node of a quadrature in log x. */
static inline void add_at(const density *d, double x, double log_x, double weight, double *sums)
{
    double terms[TERMS];
    const double term = shape_term(d, x, log_x);
    set_terms(d, x, term, weight * exp(term - x - d->log_norm), terms);
    for (int k = 0; k < TERMS; k++)
        sums[k] += terms[k];
}

/* Adds the integrals from 0 to a small x at which the quadrature can start, and returns that x, which is at
 * most `to`. Below it Hantush's density is negligible. So is a gamma's, or else exp(-x) is 1 and the integral
 * has a closed form. */
static double integrate_from_zero(const density *d, double to, double *sums)
{
    if (d->hantush)
        return fmin(to, d->shape / 50);
    const double least = fmin(to, fmax(1e-9, d->shape * exp(-1 - 25 / d->shape)));
    const double mass = exp(d->shape * log(least) - least - d->log_norm) / d->shape;
    sums[VALUE] += mass;
    sums[BY_SHAPE] += mass * (d->shape * log(least) - 1 - d->d_log_norm);
    sums[BY_SCALE] -= mass * d->shape;
    return least;
}

/* Adds the integrals of the TERMS between two values of x. The sharper the density's peak in log x, the more
 * panels. */
static void integrate(const density *d, double from, double to, double *sums)
{
    const double end = fmin(to, fmax(from, 60 + 3 * d->shape)); /* beyond it the density is negligible */
    if (from == 0)
        from = integrate_from_zero(d, to, sums);
    const double low = log(from), span = log(end) - low;
    const double sharpness = d->hantush ? 2 * sqrt(d->shape) : d->shape;
    const fc_index panels = (fc_index)ceil(span * sqrt(3 + 2 * sharpness));
    for (fc_index k = 0; k < panels; k++)
        for (int q = 0; q < NODES; q++) {
            const double log_x = low + span * ((double)k + NODE[q]) / (double)panels;
            add_at(d, exp(log_x), log_x, WEIGHT[q] * span / (double)panels, sums);
        }
}

/* An x beyond which less than `cut` is left. For a gamma, Newton's method finds where the density falls to
 * cut / e. */
static double reach(const density *d, double cut)
{
    const double digits = 1 - log(cut), n = d->shape;
    if (d->hantush)
        return digits + 2 * sqrt(n);
    double x = n + digits + sqrt(2 * n * digits);
    for (int k = 0; k < 3; k++)
        x -= ((n - 1) * log(x) - x - d->log_norm + digits) / ((n - 1) / x - 1);
    return fmax(x, n + 2);
}

/* Sets row k of f to the TERMS at the middle of step k, times the width, for k from `first` to before `end`. */
FC_VECTORISED static void sample(const density *d, double width, fc_index first, fc_index end,
                                 double *restrict f)
{
    enum { BATCH = 256 };
    double x[BATCH], term[BATCH], value[BATCH];
    for (; first < end; first += BATCH) {
        const int count = (int)fc_min(BATCH, end - first);
        for (int k = 0; k < count; k++)
            term[k] = x[k] = ((double)first + k + 0.5) * width;
        if (!d->hantush)
            fc_log(count, term);
        for (int k = 0; k < count; k++) {
            term[k] = shape_term(d, x[k], term[k]);
            value[k] = term[k] - x[k] - d->log_norm;
        }
        fc_exp(count, value);
        for (fc_index k = 0; k < count; k++) {
            double *out = f + (first + k) * TERMS;
            set_terms(d, x[k], term[k], value[k] * width / x[k], out);
        }
    }
}

/* The integrals over steps of `width` in x, as steps × TERMS. `count` holds the most steps on entry, and gets
 * their number. With δ the central difference, the corrected midpoint rule is f + δ²f / 24 - 17 δ⁴f / 5760. */
FC_VECTORISED static double *integrate_steps(fc_pool *pool, bool hantush, double shape, double width,
                                             double cut, fc_index *count)
{
    const density d = density_of(hantush, shape);
    const fc_index n = (fc_index)fmin((double)*count, ceil(reach(&d, cut) / width));
    const fc_index first = width > WIDEST_SMOOTH_STEP ? n : fc_min(n, FIRST_SMOOTH_STEP);
    double *sums = fc_doubles(pool, n * TERMS), *f = fc_doubles(pool, (n + 2) * TERMS);
    for (fc_index k = 0; k < first; k++)
        integrate(&d, (double)k * width, (double)(k + 1) * width, sums + k * TERMS);
    if (first < n)
        sample(&d, width, first - 2, n + 2, f);
    const fc_index near = TERMS, far = 2 * near;
    for (fc_index at = first * TERMS; at < n * TERMS; at++)
        sums[at] = (5178 * f[at] + 308 * (f[at - near] + f[at + near]) - 17 * (f[at - far] + f[at + far])) *
                   (1.0 / 5760);
    *count = n;
    return sums;
}

/* Adds one column of a table of TERMS, times a weight, to a kernel, unless that is NULL. */
static void add(fc_index count, double weight, const double *terms, double *kernel)
{
    for (fc_index k = 0; kernel && k < count; k++)
        kernel[k] += weight * terms[k * TERMS];
}

/* A double response is (1 - share) × the first density + share × the second. An exponential is a gamma of shape
 * 1. */
fc_index fc_tfn_response(const fc_context *ctx, int response, const double *slots, double step, double cut,
                         fc_index most, double *const *kernels)
{
    assert(response >= FC_TFN_GAMMA && response <= FC_TFN_DOUBLE_GAMMA && step > 0);
    FC_POOL(scratch, ctx);
    const bool is_double = response >= FC_TFN_DOUBLE;
    const bool has_shape = response != FC_TFN_EXPONENTIAL && response != FC_TFN_DOUBLE;
    const int densities = 1 + is_double;
    const int shapes[] = {FC_TFN_SHAPE, FC_TFN_SECOND_SHAPE}, scales[] = {FC_TFN_SCALE, FC_TFN_SECOND_SCALE};
    const double share = is_double ? slots[FC_TFN_SECOND_SHARE] : 0;
    const double weights[] = {1 - share, share}, d_weights[] = {-1, 1};
    const double *terms[2] = {NULL};
    fc_index counts[2] = {most, most}, count = 0;
    for (int k = 0; k < densities; k++) {
        const double shape = has_shape ? slots[shapes[k]] : 1;
        terms[k] = integrate_steps(scratch, response == FC_TFN_HANTUSH, shape, step / slots[scales[k]], cut,
                                   &counts[k]);
        count = fc_max(count, counts[k]);
    }
    for (int slot = 0; slot < FC_TFN_REFERENCE; slot++)
        if (kernels[slot])
            fc_fill(count, 0, kernels[slot]);
    for (int k = 0; k < densities; k++) {
        add(counts[k], weights[k], terms[k] + VALUE, kernels[FC_TFN_GAIN]);
        add(counts[k], d_weights[k], terms[k] + VALUE, kernels[FC_TFN_SECOND_SHARE]);
        add(counts[k], weights[k] / slots[shapes[k]], terms[k] + BY_SHAPE, kernels[shapes[k]]);
        add(counts[k], weights[k] / slots[scales[k]], terms[k] + BY_SCALE, kernels[scales[k]]);
    }
    return count;
}
