/* Direct sums. Where a kernel is smooth, it is its own interpolant through every eighth lag. Moving the interpolation's
 * weights over to the series gives a coarse series, and a sum an eighth as long. What the interpolant misses, at the near
 * lags and at the kernel's end, is summed in full. The coarse series serves all points; the kernel's parts depend on a
 * point's phase, its step modulo eight. */
#include "linalg/convolve_private.h"
#include "linalg/dense.h"
#include <math.h>
#include <string.h>

enum {
    WIDTH = 8,
    POINTS = 4,
    KERNELS = 3,
    SPACING = 8,
    NODES = 8,
    REACH = SPACING * NODES / 2,
    SPAN = 2 * REACH
};
typedef double lanes __attribute__((vector_size(WIDTH * sizeof(double))));
typedef double unaligned __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double))));

/* The interpolant's errors may add up to this share of the kernel's magnitudes. Each is at most ERROR times an eighth difference. */
static const double TOLERANCE = 1e-10, ERROR = 1.1e-3,
                    DIFFERENCE[NODES + 1] = {1, -8, 28, -56, 70, -56, 28, -8, 1};

enum { NEAR, END, FAR, PARTS };

/* A part of all kernels, whose length is a multiple of WIDTH. It meets the series, or for FAR the coarse one, from `skipped`
 * entries after a point's own. */
typedef struct {
    fc_index length, skipped;
    double *values;
} stretch;

/* The job's series, backward from the last point and zero from `end` on. Each is followed by its coarse one, if it has any. */
typedef struct {
    fc_index length, coarse_length, end;
    double *values;
} histories;

static double *history_of(const histories *h, fc_index series)
{
    return h->values + series * (h->length + h->coarse_length);
}

static fc_index whole_vectors(fc_index count)
{
    return (count + WIDTH - 1) / WIDTH * WIDTH;
}

/* Of `count` kernels from the first given, for points that lie `offsets` back in the series. These fall. */
static inline __attribute__((always_inline)) void dots(int count, fc_index first, const stretch *parts,
                                                       const histories *h, const double *series,
                                                       const fc_index offsets[POINTS],
                                                       double out[KERNELS][POINTS])
{
    lanes sums[KERNELS][POINTS] = {{{0}}};
    for (const stretch *s = parts; s < parts + PARTS && s->length > 0; s++) {
        const bool coarse = s == parts + FAR;
        const double *kernels = s->values + first * s->length,
                     *start = series + (coarse ? h->length : 0) + s->skipped;
        fc_index at[POINTS];
        for (int p = 0; p < POINTS; p++)
            at[p] = coarse ? (offsets[p] + SPACING - 1) / SPACING : offsets[p];
        const fc_index end = coarse ? (h->end + REACH) / SPACING + 1 : h->end,
                       lags = fc_min(s->length, end - s->skipped - at[POINTS - 1]);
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

/* The results of one series with the first `kernels`, at the chosen points. */
FC_VECTORISED static void sum_series(const stretch *parts, const histories *h, fc_index series,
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
                dots(1, first, parts, h, history_of(h, series), offsets, out);
            else if (together == 2)
                dots(2, first, parts, h, history_of(h, series), offsets, out);
            else
                dots(KERNELS, first, parts, h, history_of(h, series), offsets, out);
            for (fc_index c = 0; c < together; c++)
                for (fc_index p = 0; p < here; p++)
                    results[first + c][chosen[i + p]] = out[c][p];
        }
}

fc_index fc_direct_products(fc_index lags, fc_index smooth_from)
{
    const fc_index overhead = 50; /* of making the parts and the coarse series */
    return smooth_from < lags ? smooth_from + REACH + (lags - smooth_from) / SPACING + SPAN + overhead : lags;
}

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
        from = allowed >= 0 ? from : fc_max(from, lag + 2 * (fc_index)SPACING);
    }
    return fc_direct_products(job->lags, from) < job->lags ? from : job->lags;
}

/* weights[REACH + d] is that of a node in the interpolant d steps from it, by Lagrange's formula. */
static void set_weights(double *weights)
{
    for (int d = 0; d <= REACH; d++) {
        const int lowest = d / SPACING - NODES / 2 + 1;
        double above = d < REACH, below = 1;
        for (int node = lowest; node < lowest + NODES; node++) {
            above *= node == 0 ? 1 : node * SPACING - d;
            below *= node == 0 ? 1 : node * SPACING;
        }
        weights[REACH - d] = weights[(REACH + d) % SPAN] = above / below;
    }
}

/* A kernel's lags from `first` on, and zeros after its end. */
static void take_lags(const fc_convolution *job, fc_index c, fc_index first, const stretch *s)
{
    const fc_index count = fc_min(s->length, job->lags - first);
    fc_copy(count, job->kernels[c] + first, s->values + c * s->length);
    fc_fill(s->length - count, 0, s->values + c * s->length + count);
}

/* The three parts of the kernels for one phase. The nodes are at the lags phase + 8 j, for j from `first` to before `end`. */
FC_VECTORISED static void split(const fc_convolution *job, const double *weights, fc_index phase,
                                fc_index first, fc_index end, const stretch *parts)
{
    for (fc_index c = 0; c < job->kernel_count; c++) {
        double *nodes = parts[FAR].values + c * parts[FAR].length;
        for (fc_index j = 0; j < parts[FAR].length; j++)
            nodes[j] = first + j < end ? job->kernels[c][phase + (first + j) * SPACING] : 0;
        for (const stretch *s = parts; s < parts + FAR; s++) {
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

FC_VECTORISED static void reverse(const fc_convolution *job, fc_index last, const double *weights,
                                  const histories *h)
{
    for (fc_index s = 0; s < job->series_count; s++) {
        const double *series = job->series[s], level = job->levels[s];
        double *out = history_of(h, s), *coarse = out + h->length;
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

void fc_convolve_directly(const fc_context *ctx, fc_convolver *self, const fc_convolution *job,
                          fc_index smooth_from, fc_index count, const fc_index *points)
{
    FC_POOL(scratch, ctx);
    const bool smooth = smooth_from < job->lags;
    const fc_index last = points[count - 1], first = smooth_from / SPACING, end = job->lags / SPACING;
    stretch parts[PARTS] = {{smooth ? smooth_from + REACH : whole_vectors(job->lags)},
                            {smooth ? SPAN : 0, end * SPACING - REACH},
                            {smooth ? whole_vectors(end - first) : 0, first}};
    histories h = {whole_vectors(last - points[0] + job->lags + 2 * (fc_index)SPAN)};
    h.coarse_length = smooth ? whole_vectors(h.length / SPACING) : 0;
    h.end = fc_min(last + 1, h.length);
    double weights[SPAN],
        *next = fc_convolver_buffer(self, job->kernel_count *
                                                  (parts[NEAR].length + parts[END].length + parts[FAR].length) +
                                              job->series_count * (h.length + h.coarse_length));
    for (int k = 0; k < PARTS; next += job->kernel_count * parts[k++].length)
        parts[k].values = next;
    h.values = next;
    set_weights(weights);
    reverse(job, last, weights, &h);

    fc_index *chosen = FC_NEW(scratch, fc_index, count);
    for (fc_index phase = 0; phase < (smooth ? SPACING : 1); phase++) {
        fc_index here = 0;
        for (fc_index i = 0; i < count; i++) {
            chosen[here] = i;
            here += !smooth || (uint64_t)(last - points[i] + phase) % SPACING == 0;
        }
        for (fc_index c = 0; !smooth && c < job->kernel_count; c++)
            take_lags(job, c, 0, &parts[NEAR]);
        if (smooth && here > 0)
            split(job, weights, phase, first, end, parts);
        for (fc_index s = 0; s < job->series_count; s++)
            sum_series(parts, &h, s, s == 0 ? job->kernel_count : 1, last, points, here, chosen,
                       job->results + (s == 0 ? 0 : job->kernel_count + s - 1));
    }
}
