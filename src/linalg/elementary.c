#include "linalg/elementary.h"
#include "linalg/dense.h"
#include <math.h>

/* glibc declares these only under -ffast-math, which would break the tests for gaps. */
#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
__attribute__((simd("notinbranch"))) double exp(double);
__attribute__((simd("notinbranch"))) double log(double);
#endif

enum { LANES = 8 };

/* In whole vectors only, so that no entry takes the scalar function, which rounds differently. */
FC_VECTORISED static void apply(bool logarithm, fc_index vectors, double *x)
{
    for (; logarithm && vectors > 0; vectors--, x += LANES)
#pragma omp simd
        for (int i = 0; i < LANES; i++)
            x[i] = log(x[i] < 1e-300 ? 1e-300 : x[i]);
    for (; vectors > 0; vectors--, x += LANES)
#pragma omp simd
        for (int i = 0; i < LANES; i++)
            x[i] = exp(x[i] < -700 ? -700 : x[i]);
}

static void apply_to_all(bool logarithm, fc_index n, double *x)
{
    const fc_index rest = n % LANES;
    double last[LANES] = {1, 1, 1, 1, 1, 1, 1, 1};
    apply(logarithm, n / LANES, x);
    fc_copy(rest, x + n - rest, last);
    apply(logarithm, rest > 0, last);
    fc_copy(rest, last, x + n - rest);
}

void fc_exp(fc_index n, double *x)
{
    apply_to_all(false, n, x);
}

void fc_log(fc_index n, double *x)
{
    apply_to_all(true, n, x);
}
