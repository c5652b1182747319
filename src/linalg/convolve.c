/* The choice between direct sums and the FFT, and the latter. */
#include "linalg/convolve_private.h"
#include "linalg/dense.h"
#include <gsl/gsl_fft_halfcomplex.h>
#include <gsl/gsl_fft_real.h>
#include <math.h>

/* A transform of length n takes as long as this many times n log₂ n products of the direct sum. */
static const double TRANSFORM_COST = 8;

typedef struct {
    size_t length;
    gsl_fft_real_wavetable *forward;
    gsl_fft_halfcomplex_wavetable *backward;
    gsl_fft_real_workspace *work;
} transform;

struct fc_convolver {
    fc_pool *pool, *buffer_pool;
    fc_index transform_count, capacity;
    transform **transforms;
    double *buffer;
};

fc_convolver *fc_convolver_create(fc_pool *pool)
{
    fc_convolver *self = FC_NEW(pool, fc_convolver, 1);
    *self = (fc_convolver){pool, fc_pool_within(pool)};
    return self;
}

double *fc_convolver_buffer(fc_convolver *self, fc_index size)
{
    if (size > self->capacity) {
        fc_pool_release(self->buffer_pool);
        self->buffer = fc_doubles(self->buffer_pool, self->capacity = 2 * size);
    }
    return self->buffer;
}

static void free_transform(void *object)
{
    transform *t = object;
    gsl_fft_real_wavetable_free(t->forward);
    gsl_fft_halfcomplex_wavetable_free(t->backward);
    gsl_fft_real_workspace_free(t->work);
}

static const transform *transform_of(fc_convolver *self, size_t length)
{
    for (fc_index k = 0; k < self->transform_count; k++)
        if (self->transforms[k]->length == length)
            return self->transforms[k];
    transform *t = FC_NEW(self->pool, transform, 1);
    *t = (transform){length, gsl_fft_real_wavetable_alloc(length), gsl_fft_halfcomplex_wavetable_alloc(length),
                     gsl_fft_real_workspace_alloc(length)};
    if (!t->forward || !t->backward || !t->work)
        fc_fatal(self->pool->ctx, "out of memory");
    fc_pool_defer(self->pool, free_transform, t);
    self->transforms =
        fc_grow(self->pool, (void *)self->transforms, self->transform_count, sizeof(transform *));
    return self->transforms[self->transform_count++] = t;
}

static void forward(const transform *t, fc_index count, const double *values, double level, double *spectrum)
{
    for (fc_index i = 0; i < count; i++)
        spectrum[i] = values[i] - level;
    fc_fill((fc_index)t->length - count, 0, spectrum + count);
    gsl_fft_real_transform(spectrum, 1, t->length, t->forward, t->work);
}

/* Overwrites b with the convolution. */
static void backward(const transform *t, const double *a, double *b)
{
    const size_t n = t->length;
    b[0] *= a[0];
    b[n - 1] *= a[n - 1];
    for (size_t i = 1; i + 1 < n; i += 2) {
        const double real = a[i] * b[i] - a[i + 1] * b[i + 1];
        b[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i];
        b[i] = real;
    }
    gsl_fft_halfcomplex_backward(b, 1, n, t->backward, t->work);
}

static void by_transform(fc_convolver *self, const fc_convolution *job, fc_index n, fc_index count,
                         const fc_index *points)
{
    const transform *t = transform_of(self, (size_t)n);
    const fc_index start = fc_max(0, points[0] - job->lags + 1), length = points[count - 1] + 1 - start;
    double *kernel = fc_convolver_buffer(self, 3 * n), *series = kernel + n, *other = series + n;
    forward(t, job->lags, job->kernels[0], 0, kernel);
    forward(t, length, job->series[0] + start, job->levels[0], series);
    for (fc_index r = 0; r < job->kernel_count + job->series_count - 1; r++) {
        const fc_index s = r - job->kernel_count + 1;
        if (r == 0)
            fc_copy(n, kernel, other);
        else if (s <= 0)
            forward(t, job->lags, job->kernels[r], 0, other);
        else
            forward(t, length, job->series[s] + start, job->levels[s], other);
        backward(t, s <= 0 ? series : kernel, other);
        for (fc_index i = 0; i < count; i++)
            job->results[r][i] = other[points[i] - start] / (double)n;
    }
}

/* 4, 5 or 6 times a power of two. */
static fc_index good_length(fc_index least)
{
    fc_index unit = 2;
    while (6 * unit < least)
        unit *= 2;
    return fc_max(4, (least + unit - 1) / unit) * unit;
}

void fc_convolve(fc_convolver *self, const fc_convolution *job, fc_index count, const fc_index *points)
{
    if (count == 0)
        return;
    const fc_index n = good_length(points[count - 1] - points[0] + job->lags),
                   results = job->kernel_count + job->series_count - 1;
    const fc_index smooth_from = fc_smooth_from(job);
    const double products = (double)count *
                            (double)fc_min(fc_direct_products(job->lags, smooth_from), points[count / 2] + 1) *
                            (double)results;
    if (products < TRANSFORM_COST * (double)((2 * results + 1) * n) * log2((double)n))
        fc_convolve_directly(self->pool->ctx, self, job, smooth_from, count, points);
    else
        by_transform(self, job, n, count, points);
}
