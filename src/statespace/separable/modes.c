/* The state is the signal and its lags. With g its covariance with the present, e the innovation and F the companion matrix,
 * an update adds g e × precision; going backward, r and N are what the later values say of the state (Durbin & Koopman 2012,
 * section 4.4). Every loop runs along the modes. */
#include "statespace/separable/modes.h"
#include "linalg/dense.h"
#include <math.h>

#define KERNEL __attribute__((always_inline)) static inline
#define EACH_MODE(k, m) _Pragma("omp simd") for (fc_index k = 0; (k) < (m)->count; (k)++)

/* x = F x, for entries that lie `stride` apart. */
KERNEL void advance(const fc_modes *m, double *x, fc_index stride, double *restrict work)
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

/* x = Fᵀ x. */
KERNEL void retreat(const fc_modes *m, double *x, fc_index stride, double *restrict work)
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
KERNEL void project(const fc_modes *m, const double *g, const double *x, fc_index stride, double *restrict out)
{
    EACH_MODE (k, m)
        out[k] = g[k] * x[k];
    for (fc_index j = 1; j < m->ar.order; j++)
        EACH_MODE (k, m)
            out[k] += g[j * m->count + k] * x[j * stride + k];
}

/* x += g × factor. */
KERNEL void push(const fc_modes *m, const double *g, const double *restrict factor, double *x)
{
    for (fc_index j = 0; j < m->ar.order; j++)
        EACH_MODE (k, m)
            x[j * m->count + k] += g[j * m->count + k] * factor[k];
}

FC_VECTORISED static void step_covariance(const fc_modes *m, fc_index t, double *P, double *work)
{
    const fc_index n = m->count, p = m->ar.order;
    const double *g = fc_modes_ahead_variance(m, t), *precision = m->precision + t * n;
    for (fc_index i = 0; i < p; i++) {
        EACH_MODE (k, m)
            work[k] = -m->lambda[k] * precision[k] * g[i * n + k];
        push(m, g, work, P + i * p * n);
        advance(m, P + i * p * n, n, work);
    }
    for (fc_index j = 0; j < p; j++)
        advance(m, P + j * n, p * n, work);
    EACH_MODE (k, m)
        P[k] += 1;
}

fc_modes fc_modes_create(fc_pool *pool, const fc_ar *ar, fc_index times, const bool *seen, fc_index count,
                         const double *lambda, double noise)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = count, p = ar->order;
    fc_modes m = {
        pool->ctx, *ar, times, n, lambda, fc_doubles(pool, times * p * n), fc_doubles(pool, times * n)};
    double *P = fc_doubles(scratch, p * p * n), *work = fc_doubles(scratch, n),
           autocovariance[FC_MOST_ORDER + 1];
    double *latest = fc_filled(scratch, n, 1), *logarithm = fc_doubles(scratch, n);
    fc_ar_autocovariance(ar, autocovariance);
    for (fc_index i = 0; i < p; i++)
        for (fc_index j = 0; j < p; j++)
            fc_fill(n, autocovariance[i > j ? i - j : j - i], P + (i * p + j) * n);
    for (fc_index t = 0; t < times; t++) {
        fc_copy(p * n, P, m.column + t * p * n);
        for (fc_index k = 0; seen[t] && k < n; k++) {
            const double variance = lambda[k] * P[k] + noise;
            m.precision[t * n + k] = 1 / variance;
            if (variance != latest[k]) /* it soon settles */
                logarithm[k] = log(latest[k] = variance);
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
        push(m, fc_modes_ahead_variance(m, t), work, x);
        advance(m, x, n, work);
    }
    double sum = 0;
    for (fc_index k = 0; k < n; k++)
        sum += squares[k];
    return sum;
}

FC_VECTORISED void fc_modes_smooth(const fc_modes *m, const double *y, const double *ahead, double *mean,
                                   double *pull)
{
    FC_POOL(scratch, m->ctx);
    const fc_index n = m->count;
    double *r = fc_doubles(scratch, m->ar.order * n), *work = fc_doubles(scratch, n),
           *u = fc_doubles(scratch, n);
    for (fc_index t = m->times - 1, at = t * n; t >= 0; t--, at -= n) {
        const double *g = fc_modes_ahead_variance(m, t);
        retreat(m, r, n, work);
        project(m, g, r, n, work);
        EACH_MODE (k, m) {
            u[k] = m->precision[at + k] * (y[at + k] - m->lambda[k] * (ahead[at + k] + work[k]));
            r[k] += u[k];
            work[k] += ahead[at + k] + g[k] * u[k];
        }
        if (mean)
            fc_copy(n, work, mean + at);
        if (pull)
            fc_copy(n, u, pull + at);
    }
}

FC_VECTORISED void fc_modes_variance(const fc_modes *m, double *variance)
{
    FC_POOL(scratch, m->ctx);
    const fc_index n = m->count, p = m->ar.order;
    double *N = fc_doubles(scratch, p * p * n), *Ng = fc_doubles(scratch, p * n),
           *work = fc_doubles(scratch, n);
    for (fc_index t = m->times - 1; t >= 0; t--) {
        const double *g = fc_modes_ahead_variance(m, t), *precision = m->precision + t * n;
        for (int side = 0; side < 2; side++) /* N = Lᵀ N L, one side after the other */
            for (fc_index i = 0; i < p; i++) {
                const fc_index stride = side ? p * n : n;
                double *line = N + i * (side ? n : p * n);
                retreat(m, line, stride, work);
                project(m, g, line, stride, work);
                EACH_MODE (k, m)
                    line[k] -= m->lambda[k] * precision[k] * work[k];
            }
        EACH_MODE (k, m)
            N[k] += precision[k];
        for (fc_index i = 0; i < p; i++)
            project(m, g, N + i * p * n, n, Ng + i * n);
        project(m, g, Ng, n, work);
        EACH_MODE (k, m)
            variance[t * n + k] = g[k] - m->lambda[k] * work[k];
    }
}

/* Forward from t, the weights of the innovations; then backward through the filter, those of the values. */
FC_VECTORISED void fc_modes_weights(const fc_modes *m, fc_modes_row row, fc_index t, fc_range window,
                                    double *weights)
{
    FC_POOL(scratch, m->ctx);
    const fc_index n = m->count, size = m->ar.order * n, end = fc_range_end(window);
    double *x = fc_doubles(scratch, size), *work = fc_doubles(scratch, n);
    fc_fill(window.count * n, 0, weights);
    if (row == FC_MODES_MEAN)
        fc_copy(size, fc_modes_ahead_variance(m, t), x);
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
        push(m, fc_modes_ahead_variance(m, u), work, x);
        advance(m, x, n, work);
    }
    fc_fill(size, 0, x);
    for (fc_index u = row == FC_MODES_AHEAD ? t : end - 1; u >= window.first; u--) {
        double *w = weights + (u - window.first) * n;
        const double source = u == t && row != FC_MODES_ADJOINT;
        retreat(m, x, n, work);
        project(m, fc_modes_ahead_variance(m, u), x, n, work);
        EACH_MODE (k, m) {
            w[k] += m->precision[u * n + k] * work[k];
            x[k] += source - m->lambda[k] * w[k];
        }
    }
}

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
