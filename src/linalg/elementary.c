#include "linalg/elementary.h"
#include "linalg/dense.h"
#include <math.h>

/* glibc declares these only under -ffast-math, which would break the tests for gaps. */
#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
__attribute__((simd("notinbranch"))) double exp(double);
__attribute__((simd("notinbranch"))) double log(double);
#endif

enum { LANES = 8 };

/* These work on whole vectors only, so that no entry goes to the scalar function, which rounds differently. */
FC_VECTORISED static void log_vectors(fc_index vectors, double *x)
{
    for (; vectors > 0; vectors--, x += LANES)
#pragma omp simd
        for (int i = 0; i < LANES; i++)
            x[i] = log(x[i] < 1e-300 ? 1e-300 : x[i]);
}

FC_VECTORISED static void exp_vectors(fc_index vectors, double *x)
{
    for (; vectors > 0; vectors--, x += LANES)
#pragma omp simd
        for (int i = 0; i < LANES; i++)
            x[i] = exp(x[i] < -700 ? -700 : x[i]);
}

/* The last entries are padded to a whole vector. */
static void apply_to_all(void (*apply)(fc_index vectors, double *x), fc_index n, double *x)
{
    const fc_index rest = n % LANES;
    double last[LANES] = {1, 1, 1, 1, 1, 1, 1, 1};
    apply(n / LANES, x);
    fc_copy(rest, x + n - rest, last);
    apply(rest > 0, last);
    fc_copy(rest, last, x + n - rest);
}

void fc_exp(fc_index n, double *x)
{
    apply_to_all(exp_vectors, n, x);
}

void fc_log(fc_index n, double *x)
{
    apply_to_all(log_vectors, n, x);
}
