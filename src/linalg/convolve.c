/* The choice between direct sums and the FFT, and the latter. */
#include "linalg/convolve_private.h"
#include "linalg/dense.h"
#include <fftw3.h>
#include <math.h>

/* A transform of length n takes as long as this many times n log₂ n products of the direct sum. */
static const double TRANSFORM_COST = 3;

typedef struct {
    fc_index length;
    fftw_plan forward, backward;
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
    fftw_destroy_plan(t->forward);
    fftw_destroy_plan(t->backward);
}

/* Plans by estimate are the same in every run. They serve any two arrays that are aligned as these are. */
static const transform *transform_of(fc_convolver *self, fc_index length, double *values, double *spectrum)
{
    for (fc_index k = 0; k < self->transform_count; k++)
        if (self->transforms[k]->length == length)
            return self->transforms[k];
    transform *t = FC_NEW(self->pool, transform, 1);
    *t = (transform){length, fftw_plan_dft_r2c_1d((int)length, values, (fftw_complex *)spectrum, FFTW_ESTIMATE),
                     fftw_plan_dft_c2r_1d((int)length, (fftw_complex *)spectrum, values, FFTW_ESTIMATE)};
    if (!t->forward || !t->backward)
        fc_fatal(self->pool->ctx, "FFTW has no transform of length %lld", (long long)length);
    fc_pool_defer(self->pool, free_transform, t);
    self->transforms =
        fc_grow(self->pool, (void *)self->transforms, self->transform_count, sizeof(transform *));
    return self->transforms[self->transform_count++] = t;
}

FC_VECTORISED static void forward(const transform *t, fc_index count, const double *values, double level,
                                  double *work, double *spectrum)
{
    for (fc_index i = 0; i < count; i++)
        work[i] = values[i] - level;
    fc_fill(t->length - count, 0, work + count);
    fftw_execute_dft_r2c(t->forward, work, (fftw_complex *)spectrum);
}

/* The convolution of two spectra, of which b is used up. */
FC_VECTORISED static void backward(const transform *t, const double *restrict a, double *restrict b,
                                   double *out)
{
    const double scale = 1 / (double)t->length;
    for (fc_index i = 0; i <= t->length; i += 2) {
        const double real = a[i] * b[i] - a[i + 1] * b[i + 1];
        b[i + 1] = scale * (a[i] * b[i + 1] + a[i + 1] * b[i]);
        b[i] = scale * real;
    }
    fftw_execute_dft_c2r(t->backward, (fftw_complex *)b, out);
}

static void by_transform(fc_convolver *self, const fc_convolution *job, fc_index n, fc_index count,
                         const fc_index *points)
{
    const fc_index start = fc_max(0, points[0] - job->lags + 1), length = points[count - 1] + 1 - start;
    const fc_index room = n / 8 * 8 + 16; /* for n / 2 + 1 complex numbers, in whole vectors */
    double *work = fc_convolver_buffer(self, 4 * room), *kernel = work + room, *series = kernel + room,
           *other = series + room;
    const transform *t = transform_of(self, n, work, kernel);
    forward(t, job->lags, job->kernels[0], 0, work, kernel);
    forward(t, length, job->series[0] + start, job->levels[0], work, series);
    for (fc_index r = 0; r < job->kernel_count + job->series_count - 1; r++) {
        const fc_index s = r - job->kernel_count + 1;
        if (r == 0)
            fc_copy(n + 2, kernel, other);
        else if (s <= 0)
            forward(t, job->lags, job->kernels[r], 0, work, other);
        else
            forward(t, length, job->series[s] + start, job->levels[s], work, other);
        backward(t, s <= 0 ? series : kernel, other, work);
        for (fc_index i = 0; i < count; i++)
            job->results[r][i] = work[points[i] - start];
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
