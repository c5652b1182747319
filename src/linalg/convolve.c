/* Convolution by FFT, and the choice between that and direct sums. */
#include "linalg/convolve_private.h"
#include "linalg/dense.h"
#include <fftw3.h>
#include <math.h>

/* An FFT of length n takes as long as TRANSFORM_COST × n log₂ n multiplications of the direct sum. */
static const double TRANSFORM_COST = 3;

typedef struct {
    fc_index length;
    fftw_plan forward, backward;
} fft_plan;

struct fc_convolver {
    fc_pool *pool;
    fc_convolve_buffer buffer;
    fc_index plan_count;
    fft_plan **plans;
};

fc_convolver *fc_convolver_create(fc_pool *pool)
{
    fc_convolver *self = FC_NEW(pool, fc_convolver, 1);
    *self = (fc_convolver){pool, {fc_pool_within(pool)}};
    return self;
}

static void free_plan(void *object)
{
    fft_plan *t = object;
    fftw_destroy_plan(t->forward);
    fftw_destroy_plan(t->backward);
}

/* Finds or makes the plan for a length. FFTW_ESTIMATE gives the same plan, and so the same rounding, in every
 * run. A plan serves any two arrays that are aligned as these are. */
static const fft_plan *plan_for(fc_convolver *self, fc_index length, double *values, double *spectrum)
{
    for (fc_index k = 0; k < self->plan_count; k++)
        if (self->plans[k]->length == length)
            return self->plans[k];
    fft_plan *t = FC_NEW(self->pool, fft_plan, 1);
    *t = (fft_plan){length, fftw_plan_dft_r2c_1d((int)length, values, (fftw_complex *)spectrum, FFTW_ESTIMATE),
                    fftw_plan_dft_c2r_1d((int)length, (fftw_complex *)spectrum, values, FFTW_ESTIMATE)};
    if (!t->forward || !t->backward)
        fc_fatal(self->pool->ctx, "FFTW has no transform of length %lld", (long long)length);
    fc_pool_defer(self->pool, free_plan, t);
    self->plans = fc_grow(self->pool, (void *)self->plans, self->plan_count, sizeof(fft_plan *));
    return self->plans[self->plan_count++] = t;
}

/* The spectrum of values - level, padded with zeros to the plan's length. */
FC_VECTORISED static void forward(const fft_plan *t, fc_index count, const double *values, double level,
                                  double *work, double *spectrum)
{
    for (fc_index i = 0; i < count; i++)
        work[i] = values[i] - level;
    fc_fill(t->length - count, 0, work + count);
    fftw_execute_dft_r2c(t->forward, work, (fftw_complex *)spectrum);
}

/* The inverse transform of the product of two spectra. It overwrites b. */
FC_VECTORISED static void backward(const fft_plan *t, const double *restrict a, double *restrict b, double *out)
{
    const double scale = 1 / (double)t->length;
    for (fc_index i = 0; i <= t->length; i += 2) {
        const double real = a[i] * b[i] - a[i + 1] * b[i + 1];
        b[i + 1] = scale * (a[i] * b[i + 1] + a[i + 1] * b[i]);
        b[i] = scale * real;
    }
    fftw_execute_dft_c2r(t->backward, (fftw_complex *)b, out);
}

static void convolve_by_fft(fc_convolver *self, const fc_convolution *job, fc_index n, fc_index count,
                            const fc_index *points)
{
    const fc_index start = fc_max(0, points[0] - job->lags + 1), length = points[count - 1] + 1 - start;
    const fc_index room = n / 8 * 8 + 16; /* for n / 2 + 1 complex numbers, in whole vectors */
    double *work = fc_convolve_reserve(&self->buffer, 4 * room);
    double *kernel = work + room, *series = kernel + room, *other = series + room;
    const fft_plan *t = plan_for(self, n, work, kernel);
    forward(t, job->lags, job->kernels[0], 0, work, kernel);
    forward(t, length, job->series[0] + start, job->levels[0], work, series);
    for (fc_index r = 0; r < job->kernel_count + job->series_count - 1; r++) {
        const fc_index s = r - job->kernel_count + 1;
        const double *partner = series;
        if (r == 0) {
            fc_copy(n + 2, kernel, other);
        } else if (r < job->kernel_count) {
            forward(t, job->lags, job->kernels[r], 0, work, other);
        } else {
            forward(t, length, job->series[s] + start, job->levels[s], work, other);
            partner = kernel;
        }
        backward(t, partner, other, work);
        for (fc_index i = 0; i < count; i++)
            job->results[r][i] = work[points[i] - start];
    }
}

/* A length of at least `least` at which the FFT is fast: 4, 5 or 6 times a power of two. */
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
    assert(job->kernel_count >= 1 && job->kernel_count <= FC_MOST_CONVOLVED);
    assert(job->series_count >= 1 && job->series_count <= FC_MOST_CONVOLVED);
    assert(points[0] <= points[count - 1]);
    const fc_index n = good_length(points[count - 1] - points[0] + job->lags),
                   results = job->kernel_count + job->series_count - 1;
    const fc_index smooth_from = fc_smooth_from(job);
    const double products = (double)count *
                            (double)fc_min(fc_direct_products(job->lags, smooth_from), points[count / 2] + 1) *
                            (double)results;
    if (products < TRANSFORM_COST * (double)((2 * results + 1) * n) * log2((double)n))
        fc_convolve_directly(&self->buffer, job, smooth_from, count, points);
    else
        convolve_by_fft(self, job, n, count, points);
}
