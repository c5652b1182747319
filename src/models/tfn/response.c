/* Each step's share of a density, and of its derivatives, by quadrature: in log t where the density bends within a few steps, and
 * otherwise by the midpoint rule with corrections from differences. Both are good to about 10⁻⁸. */
#include "linalg/dense.h"
#include "linalg/elementary.h"
#include "models/tfn/well.h"
#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_sf_psi.h>
#include <math.h>

enum { VALUE, BY_SHAPE, BY_SCALE, TERMS, FIRST_SMOOTH_STEP = 24, NODES = 5 };

static const double NODE[NODES] = {0.046910077030668004, 0.23076534494715845, 0.5, 0.76923465505284155,
                                   0.953089922969332},
                    WEIGHT[NODES] = {0.11846344252809454, 0.23931433524968324, 0.28444444444444444,
                                     0.23931433524968324, 0.11846344252809454};

/* In x = t / scale. Gamma: x^(shape - 1) exp(-x). Hantush: exp(-x - shape / x) / x. */
typedef struct {
    bool hantush;
    double shape, log_norm, slope; /* the logarithm of the integral, and its derivative by that of the shape */
} density;

/* The density and its derivatives by the logarithms of shape and scale. `term` is the shape's part in its exponent. */
static inline void set_terms(const density *d, double x, double term, double value, double *out)
{
    out[VALUE] = value;
    out[BY_SHAPE] = value * (term - d->slope);
    out[BY_SCALE] = value * (x + (d->hantush ? term : -d->shape));
}

/* Adds those of the density in log x, times a weight. */
static inline void add_at(const density *d, double x, double log_x, double weight, double *sums)
{
    double terms[TERMS];
    const double term = d->hantush ? -d->shape / x : d->shape * log_x;
    set_terms(d, x, term, weight * exp(term - x - d->log_norm), terms);
    for (int k = 0; k < TERMS; k++)
        sums[k] += terms[k];
}

static void integrate(const density *d, double from, double to, double *sums)
{
    const double least = fmin(to, d->hantush ? d->shape / 50 : fmax(1e-9, d->shape * exp(-1 - 25 / d->shape)));
    if (from == 0 && !d->hantush) { /* below `least`, exp(-x) is 1 or the whole is negligible */
        const double mass = exp(d->shape * log(least) - least - d->log_norm) / d->shape;
        sums[VALUE] += mass;
        sums[BY_SHAPE] += mass * (d->shape * log(least) - 1 - d->slope);
        sums[BY_SCALE] -= mass * d->shape;
    }
    const double low = log(from == 0 ? least : from), span = log(fmin(to, fmax(from, 60 + 3 * d->shape))) - low;
    const fc_index panels = (fc_index)ceil(span * sqrt(3 + 2 * (d->hantush ? 2 * sqrt(d->shape) : d->shape)));
    for (fc_index k = 0; k < panels; k++)
        for (int q = 0; q < NODES; q++) {
            const double log_x = low + span * ((double)k + NODE[q]) / (double)panels;
            add_at(d, exp(log_x), log_x, WEIGHT[q] * span / (double)panels, sums);
        }
}

/* The x beyond which less than `cut` is left. */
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

/* The density and its derivatives, times the width, at the middles of the steps from `first` to before `end`. */
FC_VECTORISED static void sample(const density *d, double width, fc_index first, fc_index end,
                                 double *restrict f)
{
    enum { BATCH = 256 };
    double x[BATCH], term[BATCH], value[BATCH];
    for (; first < end; first += BATCH) {
        const int count = (int)fc_min(BATCH, end - first);
        for (int k = 0; k < count; k++)
            term[k] = x[k] = ((double)first + k + 0.5) * width;
        fc_log(d->hantush ? 0 : count, term);
        for (int k = 0; k < count; k++) {
            term[k] = d->hantush ? -d->shape / x[k] : d->shape * term[k];
            value[k] = term[k] - x[k] - d->log_norm;
        }
        fc_exp(count, value);
        for (fc_index k = 0; k < count; k++) {
            double *out = f + (first + k) * TERMS;
            set_terms(d, x[k], term[k], value[k] * width / x[k], out);
        }
    }
}

/* Returns count × TERMS. */
FC_VECTORISED static double *single(fc_pool *pool, bool hantush, double shape, double width, double cut,
                                    fc_index *count)
{
    const double root = 2 * sqrt(shape), bessel = hantush ? gsl_sf_bessel_K0(root) : 0;
    const density d = {hantush, shape, hantush ? log(2 * bessel) : lgamma(shape),
                       hantush ? -root / 2 * gsl_sf_bessel_K1(root) / bessel : shape * gsl_sf_psi(shape)};
    const fc_index n = *count = (fc_index)fmin((double)*count, ceil(reach(&d, cut) / width)),
                   first = width > 0.15 ? n : fc_min(n, FIRST_SMOOTH_STEP);
    double *sums = fc_doubles(pool, n * TERMS), *f = fc_doubles(pool, (n + 2) * TERMS);
    for (fc_index k = 0; k < first; k++)
        integrate(&d, (double)k * width, (double)(k + 1) * width, sums + k * TERMS);
    if (first < n)
        sample(&d, width, first - 2, n + 2, f);
    const fc_index near = TERMS, far = 2 * near;
    for (fc_index at = first * TERMS; at < n * TERMS; at++)
        sums[at] = (5178 * f[at] + 308 * (f[at - near] + f[at + near]) - 17 * (f[at - far] + f[at + far])) *
                   (1.0 / 5760);
    return sums;
}

static void add(fc_index count, double weight, const double *terms, double *kernel)
{
    for (fc_index k = 0; kernel && k < count; k++)
        kernel[k] += weight * terms[k * TERMS];
}

fc_index fc_tfn_response(const fc_context *ctx, int response, const double *slots, double step, double cut,
                         fc_index most, double *const *kernels)
{
    FC_POOL(scratch, ctx);
    const bool two = response >= FC_TFN_DOUBLE,
               shaped = response != FC_TFN_EXPONENTIAL && response != FC_TFN_DOUBLE;
    const int shapes[] = {FC_TFN_SHAPE, FC_TFN_SECOND_SHAPE}, scales[] = {FC_TFN_SCALE, FC_TFN_SECOND_SCALE};
    const double share = two ? slots[FC_TFN_SECOND_SHARE] : 0, *terms[2] = {NULL};
    fc_index counts[2] = {most, two ? most : 0};
    for (int k = 0; k <= two; k++)
        terms[k] = single(scratch, response == FC_TFN_HANTUSH, shaped ? slots[shapes[k]] : 1,
                          step / slots[scales[k]], cut, &counts[k]);
    const fc_index count = fc_max(counts[0], counts[1]);
    for (int slot = 0; slot < FC_TFN_REFERENCE; slot++)
        fc_fill(kernels[slot] ? count : 0, 0, kernels[slot]);
    for (int k = 0; k <= two; k++) {
        const double weight = k ? share : 1 - share;
        add(counts[k], weight, terms[k], kernels[FC_TFN_GAIN]);
        add(counts[k], k ? 1 : -1, terms[k], kernels[FC_TFN_SECOND_SHARE]);
        add(counts[k], weight / slots[shapes[k]], terms[k] + BY_SHAPE, kernels[shapes[k]]);
        add(counts[k], weight / slots[scales[k]], terms[k] + BY_SCALE, kernels[scales[k]]);
    }
    return count;
}
