/* Linked with the program's own objects, this counts the operations of every dense product and factorisation,
 * including those within ScaLAPACK and LAPACK. At the end each rank writes its count to the file counts.RANK.
 * With FIT_ONLY in the environment, the program ends after the fit. */
#include "io/output.h"
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static double flops;
static int depth; /* a routine that calls another counts once */

/* Defines `name`, which counts `operations` and then calls the library's. */
#define COUNTED(name, parameters, arguments, operations)                                                       \
    void name parameters;                                                                                      \
    void name parameters                                                                                       \
    {                                                                                                          \
        static __typeof__(name) *real;                                                                         \
        if (!real)                                                                                             \
            *(void **)&real = dlsym(RTLD_NEXT, #name);                                                         \
        flops += depth++ == 0 ? (operations) : 0;                                                              \
        real arguments;                                                                                        \
        depth--;                                                                                               \
    }

typedef const char *flag;
typedef const int *size;
typedef void *array;

static double product(double m, double n, double k)
{
    return 2 * m * n * k;
}

/* The operations of multiplying an m × n matrix by a square one, from the left or from the right. */
static double sided(bool left, double m, double n)
{
    return product(m, n, left ? m : n);
}

enum { LEFT = 141 }; /* CblasLeft */

COUNTED(dgemm_,
        (flag a, flag b, size m, size n, size k, array c, array d, size e, array f, size g, array h, array i,
         size j),
        (a, b, m, n, k, c, d, e, f, g, h, i, j), product(*m, *n, *k))
COUNTED(dsymm_,
        (flag side, flag a, size m, size n, array b, array c, size d, array e, size f, array g, array h,
         size i),
        (side, a, m, n, b, c, d, e, f, g, h, i), sided(*side == 'L', *m, *n))
COUNTED(dtrmm_, (flag side, flag a, flag b, flag c, size m, size n, array d, array e, size f, array g, size h),
        (side, a, b, c, m, n, d, e, f, g, h), sided(*side == 'L', *m, *n) / 2)
COUNTED(dtrsm_, (flag side, flag a, flag b, flag c, size m, size n, array d, array e, size f, array g, size h),
        (side, a, b, c, m, n, d, e, f, g, h), sided(*side == 'L', *m, *n) / 2)
COUNTED(dsyrk_, (flag a, flag b, size n, size k, array c, array d, size e, array f, array g, size h),
        (a, b, n, k, c, d, e, f, g, h), product(*n, *n, *k) / 2)
COUNTED(dsyr2k_,
        (flag a, flag b, size n, size k, array c, array d, size e, array f, size g, array h, array i, size j),
        (a, b, n, k, c, d, e, f, g, h, i, j), product(*n, *n, *k))
COUNTED(dgemv_, (flag a, size m, size n, array b, array c, size d, array e, size f, array g, array h, size i),
        (a, m, n, b, c, d, e, f, g, h, i), product(*m, *n, 1))
COUNTED(dsymv_, (flag a, size n, array b, array c, size d, array e, size f, array g, array h, size i),
        (a, n, b, c, d, e, f, g, h, i), product(*n, *n, 1))
COUNTED(dpotrf_, (flag a, size n, array b, size c, array d), (a, n, b, c, d), product(*n, *n, *n) / 6)
COUNTED(dlauum_, (flag a, size n, array b, size c, array d), (a, n, b, c, d), product(*n, *n, *n) / 6)
COUNTED(dtrtri_, (flag a, flag b, size n, array c, size d, array e), (a, b, n, c, d, e),
        product(*n, *n, *n) / 6)
COUNTED(dgetrf_, (size m, size n, array a, size b, array c, array d), (m, n, a, b, c, d),
        product(*m, *n, *n) / 3)
COUNTED(cblas_dgemm,
        (int a, int b, int c, int m, int n, int k, double d, array e, int f, array g, int h, double i, array j,
         int l),
        (a, b, c, m, n, k, d, e, f, g, h, i, j, l), product(m, n, k))
COUNTED(cblas_dgemv,
        (int a, int b, int m, int n, double c, array d, int e, array f, int g, double h, array i, int j),
        (a, b, m, n, c, d, e, f, g, h, i, j), product(m, n, 1))
COUNTED(cblas_dsymm,
        (int a, int side, int b, int m, int n, double c, array d, int e, array f, int g, double h, array i,
         int j),
        (a, side, b, m, n, c, d, e, f, g, h, i, j), sided(side == LEFT, m, n))
COUNTED(cblas_dsyrk, (int a, int b, int c, int n, int k, double d, array e, int f, double g, array h, int i),
        (a, b, c, n, k, d, e, f, g, h, i), product(n, n, k) / 2)
COUNTED(cblas_dtrsm,
        (int a, int side, int b, int c, int d, int m, int n, double e, array f, int g, array h, int i),
        (a, side, b, c, d, m, n, e, f, g, h, i), sided(side == LEFT, m, n) / 2)

/* The linker's --wrap asks for these names. */
// NOLINTBEGIN(bugprone-reserved-identifier)
fc_status __real_fc_output_create(fc_pool *pool, const char *path, fc_output **out);
fc_status __wrap_fc_output_create(fc_pool *pool, const char *path, fc_output **out);

fc_status __wrap_fc_output_create(fc_pool *pool, const char *path, fc_output **out)
{
    if (getenv("FIT_ONLY"))
        exit(fc_context_finish(pool->ctx->process, FC_OK));
    return __real_fc_output_create(pool, path, out);
}
// NOLINTEND(bugprone-reserved-identifier)

int MPI_Finalize(void)
{
    char path[32];
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(path, sizeof path, "counts.%d", rank);
    FILE *file = fopen(path, "w");
    if (file) {
        fprintf(file, "%.0f\n", flops);
        fclose(file);
    }
    return PMPI_Finalize();
}
