#include "linalg/elimination.h"
#include "linalg/dense.h"
#include <math.h>
#include <string.h>

enum { LANES = 8 };
typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));

typedef struct {
    fc_index n, stride; /* rows are padded to a multiple of LANES */
    double *M;
    int *pivots; /* the rows exchanged; NULL demands positive pivots instead */
    double logdet, product;

    /* For the current strip: row c of `factors` is pivot c's column just before its elimination. */
    double *factors, reciprocals[LANES];
} elimination;

static inline fc_index largest_below(fc_index n, const lanes *strip, fc_index k)
{
    fc_index best = k;
    double largest = 0;
    for (fc_index i = k; i < n; i++) {
        const double size = fabs(strip[i][k % LANES]);
        best = size > largest ? i : best;
        largest = size > largest ? size : largest;
    }
    return best;
}

/* Eliminates within the columns from `first` on, which are held apart as `strip`. */
FC_VECTORISED static bool eliminate_strip(elimination *e, fc_index first, lanes *strip)
{
    const fc_index n = e->n;
    for (fc_index k = first, c = 0; k < fc_min(n, first + LANES); k++, c++) {
        const fc_index best = e->pivots ? largest_below(n, strip, k) : k;
        const double pivot = strip[best][c], size = e->pivots ? fabs(pivot) : pivot;
        if (!(size > 0 && size < INFINITY))
            return false;
        if (e->pivots)
            e->pivots[k] = (int)best;
        e->product *= size;
        if (e->product > 1e100 || e->product < 1e-100) {
            e->logdet += log(e->product);
            e->product = 1;
        }
        for (fc_index j = 0; best != k && j < e->stride; j++) {
            const double held = e->M[k * e->stride + j];
            e->M[k * e->stride + j] = e->M[best * e->stride + j];
            e->M[best * e->stride + j] = held;
        }
        for (fc_index earlier = 0; best != k && earlier < c; earlier++) {
            double *factors = e->factors + earlier * n;
            const double held = factors[k];
            factors[k] = factors[best];
            factors[best] = held;
        }
        static const double UNITS[2 * LANES] = {[LANES] = 1};
        lanes unit;
        memcpy(&unit, UNITS + LANES - c, sizeof unit);
        const lanes others = 1 - unit, row = (strip[best] * others + unit) * (e->reciprocals[c] = 1 / pivot);
        strip[best] = strip[k];
        double *factors = e->factors + c * n;
        for (fc_index i = 0; i < n; i++) {
            const double factor = factors[i] = strip[i][c];
            strip[i] = strip[i] * others - factor * row;
        }
        strip[k] = row;
    }
    return true;
}

/* Applies a strip's eliminations to the other columns in one product: the factors times the pivot rows. Using
 * the eliminated strip would work too, but it holds an inverse, and would lose twice as many digits. */
FC_VECTORISED static void update_others(const elimination *e, fc_index first, double *restrict rows)
{
    const fc_index n = e->n, stride = e->stride, width = fc_min(LANES, n - first);
    for (fc_index c = 0; c < width; c++) {
        lanes *own = (lanes *)(e->M + (first + c) * stride);
        for (fc_index j = 0; j < stride / LANES; j++) {
            lanes sum = own[j];
            for (fc_index earlier = 0; earlier < c; earlier++)
                sum -= e->factors[earlier * n + first + c] * ((const lanes *)(rows + earlier * stride))[j];
            ((lanes *)(rows + c * stride))[j] = own[j] = sum * e->reciprocals[c];
        }
        for (fc_index earlier = 0; earlier <= c; earlier++)
            e->factors[earlier * n + first + c] = 0;
    }
    fc_gemm("TN", n, stride, width, -1, e->factors, n, rows, stride, 1, e->M, stride);
}

FC_VECTORISED static bool eliminate(elimination *e)
{
    _Alignas(64) lanes strip[FC_ELIMINATION_ORDER];
    _Alignas(64) double rows[LANES * FC_ELIMINATION_ORDER];
    const fc_index n = e->n, stride = e->stride;
    for (fc_index first = 0; first < n; first += LANES) {
        for (fc_index i = 0; i < n; i++)
            memcpy(&strip[i], e->M + i * stride + first, sizeof *strip);
        if (!eliminate_strip(e, first, strip))
            return false;
        if (n > LANES)
            update_others(e, first, rows);
        for (fc_index i = 0; i < n; i++)
            memcpy(e->M + i * stride + first, &strip[i], sizeof *strip);
    }
    return true;
}

bool fc_eliminate(fc_index n, double *A, bool positive, double *logdet)
{
    assert(n <= FC_ELIMINATION_ORDER && logdet);
    _Alignas(64) double M[FC_ELIMINATION_ORDER * FC_ELIMINATION_ORDER];
    int pivots[FC_ELIMINATION_ORDER] = {0};
    const fc_index stride = (n + LANES - 1) / LANES * LANES;
    fc_fill(n * stride, 0, M);
    fc_copy_block(n, n, A, n, M, stride);
    double factors[LANES * FC_ELIMINATION_ORDER];
    elimination e = {.n = n, .stride = stride, .M = M, .product = 1, .factors = factors};
    if (!positive)
        e.pivots = pivots;
    if (!eliminate(&e))
        return false;
    *logdet = e.logdet + log(e.product);
    fc_copy_block(n, n, M, stride, A, n);
    for (fc_index k = n - 1; !positive && k >= 0; k--) /* row exchanges come back as column exchanges */
        for (fc_index i = 0; pivots[k] != k && i < n; i++) {
            const double held = A[i * n + k];
            A[i * n + k] = A[i * n + pivots[k]];
            A[i * n + pivots[k]] = held;
        }
    return true;
}
