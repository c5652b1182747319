#include "linalg/small.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define KERNEL __attribute__((target("avx512f"), always_inline)) static inline
#define EACH(i, count) _Pragma("GCC unroll 8") for (fc_index i = 0; (i) < (count); (i)++)

/* A tile of whole rows of C stays in 24 of the 32 registers. */
enum { LANES = 8, WIDEST = 4, TALLEST = 8, NARROWEST = 4, LONGEST_SUM = 256 };

/* `last` has a bit for each column of the last vector. */
KERNEL void tile(const fc_product *p, int rows, int vectors, __mmask8 last, fc_index i)
{
    const fc_index down = p->down, along = p->along, ldb = p->ldb, ldc = p->ldc;
    const double *A = p->A + i * down, *B = p->B;
    double *C = p->C + i * ldc;
    __m512d sums[TALLEST][WIDEST], b[WIDEST];
    EACH (r, rows)
        EACH (v, vectors)
            sums[r][v] = _mm512_setzero_pd();
    for (fc_index l = p->k; l > 0; l--, A += along, B += ldb) {
        EACH (v, vectors)
            b[v] = _mm512_maskz_loadu_pd(v + 1 < vectors ? 0xff : last, B + v * LANES);
        EACH (r, rows) {
            const __m512d a = _mm512_set1_pd(A[r * down]);
            EACH (v, vectors)
                sums[r][v] = _mm512_fmadd_pd(a, b[v], sums[r][v]);
        }
    }
    const __m512d alpha = _mm512_set1_pd(p->alpha), beta = _mm512_set1_pd(p->beta);
    const __mmask8 read = p->beta == 0 ? 0 : 0xff;
    EACH (r, rows)
        EACH (v, vectors) {
            const __m512d old =
                _mm512_maskz_loadu_pd(v + 1 < vectors ? read : read & last, C + r * ldc + v * LANES);
            sums[r][v] = _mm512_fmadd_pd(beta, old, _mm512_mul_pd(alpha, sums[r][v]));
        }
    EACH (r, rows) /* after all loads, which would wait for a masked store that they overlap */
        EACH (v, vectors)
            _mm512_mask_storeu_pd(C + r * ldc + v * LANES, v + 1 < vectors ? 0xff : last, sums[r][v]);
}

KERNEL void tiles(const fc_product *p, int vectors)
{
    const __mmask8 last = (__mmask8)(0xff >> ((fc_index)vectors * LANES - p->n));
    const int height = vectors == WIDEST ? 6 : TALLEST;
    fc_index i = 0;
    for (; i + height <= p->m; i += height)
        tile(p, height, vectors, last, i);
    for (; i + 4 <= p->m; i += 4)
        tile(p, 4, vectors, last, i);
    for (; i + 2 <= p->m; i += 2)
        tile(p, 2, vectors, last, i);
    if (i < p->m)
        tile(p, 1, vectors, last, i);
}

__attribute__((target("avx512f"))) static void multiply(const fc_product *p)
{
    const fc_index vectors = (p->n + LANES - 1) / LANES;
    if (vectors == 1)
        tiles(p, 1);
    else if (vectors == 2)
        tiles(p, 2);
    else if (vectors == 3)
        tiles(p, 3);
    else
        tiles(p, WIDEST);
}

bool fc_small_product(const fc_product *p)
{
    if (p->n < NARROWEST || p->n > (fc_index)WIDEST * LANES || p->k > LONGEST_SUM ||
        !__builtin_cpu_supports("avx512f"))
        return false;
    multiply(p);
    return true;
}

#else

bool fc_small_product(const fc_product *p)
{
    (void)p;
    return false;
}

#endif
