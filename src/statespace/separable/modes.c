/* The state of a mode is x(t) and its lags, and F is its companion matrix. Let a be the state's one-step mean
 * and P its covariance, both divided by λ, and let g be the first column of P. With e₁ the first unit vector,
 * the filter is
 *
 *     e = y - λ a₁,             w = 1 / (λ g₁ + noise),
 *     a ← F (a + g w e),        P ← F (P - λ w g gᵀ) Fᵀ + e₁ e₁ᵀ,
 *
 * where w, the `precision`, is zero at times that are not seen. The smoother has the adjoint r and its
 * covariance N (Durbin & Koopman 2012, section 4.4).
 *
 * The modes are the last index of every array, so that each inner loop runs along them and is vectorised. */
#include "statespace/separable/modes.h"
#include "linalg/dense.h"
#include <math.h>

#define KERNEL __attribute__((always_inline)) static inline
#define EACH_MODE(k, m) _Pragma("omp simd") for (fc_index k = 0; (k) < (m)->count; (k)++)

/* x ← F x, for a state whose entries lie `stride` apart. */
KERNEL void apply_transition(const fc_modes *m, double *x, fc_index stride, double *restrict work)
{
    const fc_index p = m->ar.order;
    EACH_MODE (k, m)
        work[k] = m->ar.a[p - 1] * x[(p - 1) * stride + k];
    for (fc_index j = p - 2; j >= 0; j--)
        EACH_MODE (k, m) {
            work[k] += m->ar.a[j] * x[j * stride + k];
            x[(j + 1) * stride + k] = x[j * stride + k];
        }
    EACH_MODE (k, m)
        x[k] = work[k];
}

/* x ← Fᵀ x. */
KERNEL void apply_transposed(const fc_modes *m, double *x, fc_index stride, double *restrict work)
{
    const fc_index p = m->ar.order;
    EACH_MODE (k, m)
        work[k] = x[k];
    for (fc_index j = 0; j < p - 1; j++)
        EACH_MODE (k, m)
            x[j * stride + k] = m->ar.a[j] * work[k] + x[(j + 1) * stride + k];
    EACH_MODE (k, m)
        x[(p - 1) * stride + k] = m->ar.a[p - 1] * work[k];
}

/* out = g · x. */
KERNEL void dot_by_mode(const fc_modes *m, const double *g, const double *x, fc_index stride,
                        double *restrict out)
{
    EACH_MODE (k, m)
        out[k] = g[k] * x[k];
    for (fc_index j = 1; j < m->ar.order; j++)
        EACH_MODE (k, m)
            out[k] += g[j * m->count + k] * x[j * stride + k];
}

/* x += g × factor. */
KERNEL void add_scaled(const fc_modes *m, const double *g, const double *restrict factor, double *x)
{
    for (fc_index j = 0; j < m->ar.order; j++)
        EACH_MODE (k, m)
            x[j * m->count + k] += g[j * m->count + k] * factor[k];
}

/* P ← F (P - λ w g gᵀ) Fᵀ + e₁ e₁ᵀ, first along the rows and then along the columns. */
FC_VECTORISED static void step_covariance(const fc_modes *m, fc_index t, double *P, double *work)
{
    const fc_index n = m->count, p = m->ar.order;
    const double *g = fc_modes_ahead_covariance(m, t), *precision = m->precision + t * n;
    for (fc_index i = 0; i < p; i++) {
        EACH_MODE (k, m)
            work[k] = -m->lambda[k] * precision[k] * g[i * n + k];
        add_scaled(m, g, work, P + i * p * n);
        apply_transition(m, P + i * p * n, n, work);
    }
    for (fc_index j = 0; j < p; j++)
        apply_transition(m, P + j * n, p * n, work);
    EACH_MODE (k, m)
        P[k] += 1;
}

fc_modes fc_modes_create(fc_pool *pool, const fc_ar *ar, fc_index times, const bool *seen, fc_index count,
                         const double *lambda, double noise)
{
    assert(ar->order >= 1 && ar->order <= FC_MOST_ORDER);
    FC_POOL(scratch, pool->ctx);
    const fc_index n = count, p = ar->order;
    fc_modes m = {.ctx = pool->ctx,
                  .ar = *ar,
                  .times = times,
                  .count = n,
                  .lambda = lambda,
                  .column = fc_doubles(pool, times * p * n),
                  .precision = fc_doubles(pool, times * n)};
    double *P = fc_doubles(scratch, p * p * n), *work = fc_doubles(scratch, n),
           autocovariance[FC_MOST_ORDER + 1];
    double *latest = fc_filled(scratch, n, 1), *logarithm = fc_doubles(scratch, n);
    fc_ar_autocovariance(ar, autocovariance);
    for (fc_index i = 0; i < p; i++)
        for (fc_index j = 0; j < p; j++)
            fc_fill(n, autocovariance[fc_max(i - j, j - i)], P + (i * p + j) * n);
    for (fc_index t = 0; t < times; t++) {
        fc_copy(p * n, P, m.column + t * p * n);
        for (fc_index k = 0; seen[t] && k < n; k++) {
            const double variance = lambda[k] * P[k] + noise;
            m.precision[t * n + k] = 1 / variance;
            if (variance != latest[k]) { /* the variance soon settles, which spares most logarithms */
                latest[k] = variance;
                logarithm[k] = log(variance);
            }
        }
        double sum = 0;
        for (fc_index k = 0; seen[t] && k < n; k++)
            sum += logarithm[k];
        m.logdet += sum;
        step_covariance(&m, t, P, work);
    }
    return m;
}

FC_VECTORISED double fc_modes_filter(const fc_modes *m, const double *y, double *ahead)
{
    FC_POOL(scratch, m->ctx);
    const fc_index n = m->count;
    double *x = fc_doubles(scratch, m->ar.order * n), *work = fc_doubles(scratch, n),
           *squares = fc_doubles(scratch, n);
    for (fc_index t = 0, at = 0; t < m->times; t++, at += n) {
        EACH_MODE (k, m) {
            const double e = y[at + k] - m->lambda[k] * x[k];
            ahead[at + k] = x[k];
            work[k] = e * m->precision[at + k];
            squares[k] += e * work[k];
        }
        add_scaled(m, fc_modes_ahead_covariance(m, t), work, x);
        apply_transition(m, x, n, work);
    }
    double sum = 0;
    for (fc_index k = 0; k < n; k++)
        sum += squares[k];
    return sum;
}

/* From the last time back, with u the `adjoint`:
 *
 *     r ← Fᵀ r,        u = w (y - λ (a₁ + gᵀ r)),        r₁ += u,        mean = a₁ + gᵀ r. */
FC_VECTORISED void fc_modes_smooth(const fc_modes *m, const double *y, const double *ahead, double *mean,
                                   double *adjoint)
{
    FC_POOL(scratch, m->ctx);
    const fc_index n = m->count;
    double *r = fc_doubles(scratch, m->ar.order * n), *work = fc_doubles(scratch, n),
           *u = fc_doubles(scratch, n);
    for (fc_index t = m->times - 1, at = t * n; t >= 0; t--, at -= n) {
        const double *g = fc_modes_ahead_covariance(m, t);
        apply_transposed(m, r, n, work);
        dot_by_mode(m, g, r, n, work);
        EACH_MODE (k, m) {
            u[k] = m->precision[at + k] * (y[at + k] - m->lambda[k] * (ahead[at + k] + work[k]));
            r[k] += u[k];
            work[k] += ahead[at + k] + g[k] * u[k];
        }
        if (mean)
            fc_copy(n, work, mean + at);
        if (adjoint)
            fc_copy(n, u, adjoint + at);
    }
}

/* From the last time back, with L = F (I - λ w g e₁ᵀ):
 *
 *     N ← Lᵀ N L + w e₁ e₁ᵀ,        variance = g₁ - λ gᵀ N g. */
FC_VECTORISED void fc_modes_variance(const fc_modes *m, double *variance)
{
    FC_POOL(scratch, m->ctx);
    const fc_index n = m->count, p = m->ar.order;
    double *N = fc_doubles(scratch, p * p * n), *Ng = fc_doubles(scratch, p * n),
           *work = fc_doubles(scratch, n);
    const fc_index strides[] = {n, p * n}; /* along a row of N, and along a column */
    for (fc_index t = m->times - 1; t >= 0; t--) {
        const double *g = fc_modes_ahead_covariance(m, t), *precision = m->precision + t * n;
        for (int side = 0; side < 2; side++) /* the rows of N, and then its columns */
            for (fc_index i = 0; i < p; i++) {
                const fc_index stride = strides[side];
                double *line = N + i * strides[1 - side];
                apply_transposed(m, line, stride, work);
                dot_by_mode(m, g, line, stride, work);
                EACH_MODE (k, m)
                    line[k] -= m->lambda[k] * precision[k] * work[k];
            }
        EACH_MODE (k, m)
            N[k] += precision[k];
        for (fc_index i = 0; i < p; i++)
            dot_by_mode(m, g, N + i * p * n, n, Ng + i * n);
        dot_by_mode(m, g, Ng, n, work);
        EACH_MODE (k, m)
            variance[t * n + k] = g[k] - m->lambda[k] * work[k];
    }
}

/* The first loop goes forward from t, and finds the weight of each later innovation in the result. The second
 * goes backward through the filter, and turns weights of innovations into weights of values. */
FC_VECTORISED void fc_modes_weights(const fc_modes *m, fc_modes_row row, fc_index t, fc_range window,
                                    double *weights)
{
    assert(fc_range_holds(window, t) && window.first >= 0 && fc_range_end(window) <= m->times);
    FC_POOL(scratch, m->ctx);
    const fc_index n = m->count, size = m->ar.order * n, end = fc_range_end(window);
    double *x = fc_doubles(scratch, size), *work = fc_doubles(scratch, n);
    fc_fill(window.count * n, 0, weights);
    if (row == FC_MODES_MEAN)
        fc_copy(size, fc_modes_ahead_covariance(m, t), x);
    else
        fc_fill(n, 1, x);
    for (fc_index u = t; row != FC_MODES_AHEAD && u < end; u++) {
        double *w = weights + (u - window.first) * n;
        EACH_MODE (k, m) {
            w[k] = x[k] * m->precision[u * n + k];
            work[k] = -m->lambda[k] * w[k];
        }
        if (row == FC_MODES_ADJOINT && u == t)
            fc_fill(n, 0, x);
        add_scaled(m, fc_modes_ahead_covariance(m, u), work, x);
        apply_transition(m, x, n, work);
    }
    fc_fill(size, 0, x);
    const fc_index last = row == FC_MODES_AHEAD ? t : end - 1;
    for (fc_index u = last; u >= window.first; u--) {
        double *w = weights + (u - window.first) * n;
        const double source = u == t && row != FC_MODES_ADJOINT;
        apply_transposed(m, x, n, work);
        dot_by_mode(m, fc_modes_ahead_covariance(m, u), x, n, work);
        EACH_MODE (k, m) {
            w[k] += m->precision[u * n + k] * work[k];
            x[k] += source - m->lambda[k] * w[k];
        }
    }
}

/* Tries ever longer records, until the memory takes less than half of one. */
fc_index fc_modes_memory(const fc_context *ctx, const fc_ar *ar, double lambda, double noise, double tolerance,
                         fc_index most)
{
    for (fc_index times = 64;; times *= 4) {
        FC_POOL(scratch, ctx);
        bool *seen = FC_NEW(scratch, bool, times);
        double *weights = fc_doubles(scratch, times);
        for (fc_index t = 0; t < times; t++)
            seen[t] = true;
        const fc_modes m = fc_modes_create(scratch, ar, times, seen, 1, &lambda, noise);
        fc_modes_weights(&m, FC_MODES_AHEAD, times - 1, fc_range_all(times), weights);
        const double least = tolerance * fc_largest_magnitude(times, weights);
        fc_index memory = times - 1;
        while (memory > 0 && !(fabs(weights[times - 1 - memory]) > least))
            memory--;
        if (2 * memory < times || memory >= most)
            return fc_min(memory, most);
    }
}
