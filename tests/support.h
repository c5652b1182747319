/* What the test programs share. Each defines `fc_tests`; the shared main runs them on all ranks, prints the name of
 * each, and exits with status 1 if an expectation failed on any rank. The harness compares the printed names, but
 * petscdiff ignores numbers, so every value is checked here. */
#ifndef FC_TESTS_SUPPORT_H
#define FC_TESTS_SUPPORT_H

#include "base/random.h"
#include "linalg/dmatrix.h"

typedef struct {
    const char *name;
    void (*run)(fc_pool *pool);
} fc_test;

/* Ends with a NULL name. */
extern const fc_test fc_tests[];

#define EXPECT(condition) fc_expect(condition, #condition, __FILE__, __LINE__)
void fc_expect(bool holds, const char *text, const char *file, int line);

/* Each of `count` values within tolerance × max(1, the largest expected magnitude). */
#define EXPECT_NEAR(count, actual, expected, tolerance)                                                        \
    fc_expect_near(count, actual, expected, tolerance, #actual, __FILE__, __LINE__)
#define EXPECT_VALUE(actual, expected, tolerance)                                                              \
    fc_expect_near(1, (double[]){actual}, (double[]){expected}, tolerance, #actual, __FILE__, __LINE__)
void fc_expect_near(fc_index count, const double *actual, const double *expected, double tolerance,
                    const char *text, const char *file, int line);

/* Seeded matrices, the same on every rank. */
double *fc_test_normals(fc_pool *pool, uint64_t seed, fc_index count);
double *fc_test_positive(fc_pool *pool, uint64_t seed, fc_index n);

/* A B by three plain loops. */
double *fc_test_product(fc_pool *pool, const char *ops, fc_index m, fc_index n, fc_index k, const double *A,
                        const double *B);

/* A⁻¹ B by LAPACK, and log |det A| unless that is NULL. */
double *fc_test_solve(fc_pool *pool, fc_index n, const double *A, fc_index columns, const double *B,
                      double *logdet);

/* A replicated array as a distributed matrix, or its lower triangle alone; and back. */
fc_dmatrix *fc_test_spread(fc_pool *pool, const fc_grid *grid, fc_index rows, fc_index columns,
                           const double *values, bool lower);
double *fc_test_collect(fc_pool *pool, const fc_dmatrix *A, fc_index columns);

#endif
