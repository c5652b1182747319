/* Convolution by direct sums.
 *
 * Where a kernel is smooth, it equals its Lagrange interpolant through every eighth lag, which are called
 * nodes. The interpolation's weights can be applied to the series instead. That gives a coarse series, and a
 * sum over the nodes that is an eighth as long. What the interpolant misses, at the near lags and at the
 * kernel's end, is summed in full. One coarse series serves all points. How the kernel is split depends on a
 * point's phase, which is its step modulo eight. */
#include "linalg/convolve_private.h"
#include "linalg/dense.h"
#include <math.h>
#include <string.h>

enum {
    WIDTH = 8,                   /* doubles in a vector */
    POINTS = 4,                  /* points that are summed together */
    KERNELS = 3,                 /* kernels that are summed together */
    SPACING = 8,                 /* lags from node to node */
    NODES = 8,                   /* nodes that one interpolated value depends on */
    REACH = SPACING * NODES / 2, /* lags that a node affects on each side */
    SPAN = 2 * REACH
};
typedef double lanes __attribute__((vector_size(WIDTH * sizeof(double))));
typedef double unaligned __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double))));

/* The interpolation errors may add up to TOLERANCE × Σ |kernel|. Each is at most ERROR times the eighth
 * difference of the nodes around it, whose coefficients are DIFFERENCE. */
static const double TOLERANCE = 1e-10, ERROR = 1.1e-3,
                    DIFFERENCE[NODES + 1] = {1, -8, 28, -56, 70, -56, 28, -8, 1};

/* The parts of a kernel: what the interpolant misses at the near lags and at the end, and the nodes. */
enum { NEAR, END, FAR, PARTS };

/* One part of all kernels, kernel_count × length. The length is a multiple of WIDTH. It multiplies the reversed
 * series, or for FAR the coarse one, starting `skipped` entries after the point's own. */
typedef struct {
    fc_index length, skipped;
    double *values;
} kernel_part;

/* The job's series less their levels, reversed so that they start at the last point, and zero from `end` on.
 * Each is followed by its coarse series, if there is one. */
typedef struct {
    fc_index length, coarse_length, end;
    double *values;
} reversed_series;

static double *series_at(const reversed_series *h, fc_index series)
{
    return h->values + series * (h->length + h->coarse_length);
}

static fc_index whole_vectors(fc_index count)
{
    return (count + WIDTH - 1) / WIDTH * WIDTH;
}

/* The dot products of `count` kernels, from number `first` on, with one reversed series. The points lie at the
 * falling `offsets` in it. Inlining makes `count` a constant, so that the sums stay in registers. */
static inline __attribute__((always_inline)) void dots(int count, fc_index first, const kernel_part *parts,
                                                       const reversed_series *h, const double *series,
                                                       const fc_index offsets[POINTS],
                                                       double out[KERNELS][POINTS])
{
    lanes sums[KERNELS][POINTS] = {{{0}}};
    for (const kernel_part *s = parts; s < parts + PARTS && s->length > 0; s++) {
        const bool coarse = s == parts + FAR;
        const double *kernels = s->values + first * s->length, *start = series + s->skipped;
        fc_index end = h->end, at[POINTS];
        if (coarse) {
            start += h->length;
            end = (h->end + REACH) / SPACING + 1;
        }
        for (int p = 0; p < POINTS; p++)
            at[p] = coarse ? (offsets[p] + SPACING - 1) / SPACING : offsets[p];
        const fc_index lags = fc_min(s->length, end - s->skipped - at[POINTS - 1]);
        for (fc_index k = 0; k < lags; k += WIDTH)
            for (int p = 0; p < POINTS; p++) {
                const lanes values = *(const unaligned *)(start + at[p] + k);
                for (int c = 0; c < count; c++)
                    sums[c][p] += values * *(const unaligned *)(kernels + c * s->length + k);
            }
    }
    for (int c = 0; c < count; c++) {
        double entries[POINTS][WIDTH];
        memcpy(entries, sums[c], sizeof entries);
        for (int p = 0; p < POINTS; p++) {
            const double *s = entries[p];
            out[c][p] = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
        }
    }
}

/* Convolves one series with the first `kernels` kernels, at points[chosen[i]] for i < count. */
FC_VECTORISED static void sum_series(const kernel_part *parts, const reversed_series *h, fc_index series,
                                     fc_index kernels, fc_index last, const fc_index *points, fc_index count,
                                     const fc_index *chosen, double *const *results)
{
    for (fc_index first = 0; first < kernels; first += KERNELS)
        for (fc_index i = 0; i < count; i += POINTS) {
            const fc_index here = fc_min(POINTS, count - i), together = fc_min(KERNELS, kernels - first);
            fc_index offsets[POINTS];
            double out[KERNELS][POINTS];
            for (fc_index p = 0; p < POINTS; p++)
                offsets[p] = last - points[chosen[i + fc_min(p, here - 1)]];
            if (together == 1)
                dots(1, first, parts, h, series_at(h, series), offsets, out);
            else if (together == 2)
                dots(2, first, parts, h, series_at(h, series), offsets, out);
            else
                dots(KERNELS, first, parts, h, series_at(h, series), offsets, out);
            for (fc_index c = 0; c < together; c++)
                for (fc_index p = 0; p < here; p++)
                    results[first + c][chosen[i + p]] = out[c][p];
        }
}

fc_index fc_direct_products(fc_index lags, fc_index smooth_from)
{
    const fc_index overhead = 50; /* of making the parts and the coarse series */
    if (smooth_from >= lags)
        return lags;
    return smooth_from + REACH + (lags - smooth_from) / SPACING + SPAN + overhead;
}

/* Goes back from each kernel's end until the error bounds of its nodes use up the tolerance. */
fc_index fc_smooth_from(const fc_convolution *job)
{
    fc_index from = REACH;
    for (fc_index c = 0; c < job->kernel_count; c++) {
        const double *k = job->kernels[c];
        double allowed = 0;
        for (fc_index lag = 0; lag < job->lags; lag += SPACING)
            allowed += TOLERANCE * fabs(k[lag]);
        fc_index lag = (job->lags / SPACING - 1 - NODES) * SPACING;
        for (; lag >= from && allowed >= 0; lag -= SPACING) {
            double difference = 0;
            for (fc_index j = 0; j <= NODES; j++)
                difference += DIFFERENCE[j] * k[lag + j * SPACING];
            allowed -= ERROR * fabs(difference);
        }
        if (!(allowed >= 0))
            from = fc_max(from, lag + 2 * (fc_index)SPACING);
    }
    return fc_direct_products(job->lags, from) < job->lags ? from : job->lags;
}

/* weights[REACH + d] is the weight of a node in the interpolant d lags away from it, by Lagrange's formula. */
static void set_weights(double *weights)
{
    for (int d = 0; d <= REACH; d++) {
        const int lowest = d / SPACING - NODES / 2 + 1;
        double above = d < REACH, below = 1;
        for (int node = lowest; node < lowest + NODES; node++) {
            if (node == 0)
                continue;
            above *= node * SPACING - d;
            below *= node * SPACING;
        }
        weights[REACH - d] = weights[(REACH + d) % SPAN] = above / below;
    }
}

/* Copies kernel c into a part, from lag `first` on, with zeros after the kernel's end. */
static void take_lags(const fc_convolution *job, fc_index c, fc_index first, const kernel_part *s)
{
    const fc_index count = fc_min(s->length, job->lags - first);
    fc_copy(count, job->kernels[c] + first, s->values + c * s->length);
    fc_fill(s->length - count, 0, s->values + c * s->length + count);
}

/* Splits the kernels into their three parts for one phase. The nodes are at the lags phase + 8 j, for j from
 * `first` to before `end`. */
FC_VECTORISED static void split(const fc_convolution *job, const double *weights, fc_index phase,
                                fc_index first, fc_index end, const kernel_part *parts)
{
    for (fc_index c = 0; c < job->kernel_count; c++) {
        double *nodes = parts[FAR].values + c * parts[FAR].length;
        for (fc_index j = 0; j < parts[FAR].length; j++)
            nodes[j] = first + j < end ? job->kernels[c][phase + (first + j) * SPACING] : 0;
        for (const kernel_part *s = parts; s < parts + FAR; s++) {
            double *rest = s->values + c * s->length;
            take_lags(job, c, s->skipped, s);
            for (fc_index j = fc_max(first, s->skipped / SPACING - NODES / 2);
                 j < fc_min(end, (s->skipped + s->length) / SPACING + NODES / 2); j++) {
                const fc_index start = phase + j * SPACING - REACH - s->skipped;
                const double node = nodes[j - first];
#pragma omp simd
                for (fc_index at = fc_max(0, start); at < fc_min(s->length, start + SPAN); at++)
                    rest[at] -= node * weights[at - start];
            }
        }
    }
}

/* Fills the reversed series and the coarse ones. */
FC_VECTORISED static void reverse(const fc_convolution *job, fc_index last, const double *weights,
                                  const reversed_series *h)
{
    for (fc_index s = 0; s < job->series_count; s++) {
        const double *series = job->series[s], level = job->levels[s];
        double *out = series_at(h, s), *coarse = out + h->length;
        for (fc_index i = 0; i < h->end; i++)
            out[i] = series[last - i] - level;
        fc_fill(h->length + h->coarse_length - h->end, 0, out + h->end);
        for (fc_index m = NODES / 2;
             h->coarse_length > 0 && m * SPACING + REACH <= fc_min(h->length, h->end + SPAN); m++) {
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (fc_index d = 0; d < SPAN; d++)
                sum += weights[d] * out[m * SPACING - REACH + d];
            coarse[m] = sum;
        }
    }
}

double *fc_convolve_reserve(fc_convolve_buffer *buffer, fc_index size)
{
    if (size > buffer->capacity) {
        fc_pool_release(buffer->pool);
        buffer->capacity = 2 * size;
        buffer->values = fc_doubles(buffer->pool, buffer->capacity);
    }
    return buffer->values;
}

/* Gives the parts and the reversed series their places in the buffer. */
static void place(fc_convolve_buffer *buffer, const fc_convolution *job, kernel_part *parts, reversed_series *h)
{
    const fc_index per_kernel = parts[NEAR].length + parts[END].length + parts[FAR].length;
    const fc_index per_series = h->length + h->coarse_length;
    double *next = fc_convolve_reserve(buffer, job->kernel_count * per_kernel + job->series_count * per_series);
    for (int k = 0; k < PARTS; k++) {
        parts[k].values = next;
        next += job->kernel_count * parts[k].length;
    }
    h->values = next;
}

void fc_convolve_directly(fc_convolve_buffer *buffer, const fc_convolution *job, fc_index smooth_from,
                          fc_index count, const fc_index *points)
{
    FC_POOL(scratch, buffer->pool->ctx);
    const bool smooth = smooth_from < job->lags;
    const fc_index last = points[count - 1], first = smooth_from / SPACING, end = job->lags / SPACING;
    reversed_series h = {whole_vectors(last - points[0] + job->lags + 2 * (fc_index)SPAN)};
    h.end = fc_min(last + 1, h.length);
    kernel_part parts[PARTS] = {[NEAR] = {whole_vectors(job->lags)}};
    fc_index phases = 1;
    if (smooth) {
        parts[NEAR] = (kernel_part){smooth_from + REACH};
        parts[END] = (kernel_part){SPAN, end * SPACING - REACH};
        parts[FAR] = (kernel_part){whole_vectors(end - first), first};
        h.coarse_length = whole_vectors(h.length / SPACING);
        phases = SPACING;
    }
    place(buffer, job, parts, &h);
    double weights[SPAN];
    set_weights(weights);
    reverse(job, last, weights, &h);

    fc_index *chosen = FC_NEW(scratch, fc_index, count); /* the points of one phase */
    for (fc_index phase = 0; phase < phases; phase++) {
        fc_index here = 0;
        for (fc_index i = 0; i < count; i++) {
            chosen[here] = i;
            here += !smooth || (uint64_t)(last - points[i] + phase) % SPACING == 0;
        }
        if (here == 0)
            continue;
        if (smooth)
            split(job, weights, phase, first, end, parts);
        else
            for (fc_index c = 0; c < job->kernel_count; c++)
                take_lags(job, c, 0, &parts[NEAR]);
        sum_series(parts, &h, 0, job->kernel_count, last, points, here, chosen, job->results);
        for (fc_index s = 1; s < job->series_count; s++)
            sum_series(parts, &h, s, 1, last, points, here, chosen, job->results + job->kernel_count + s - 1);
    }
}
