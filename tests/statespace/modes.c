/* The scalar filters, on seeded random cases, against dense algebra. */
#include "statespace/separable/modes.h"
#include "../support.h"
#include "linalg/dense.h"
#include <math.h>

enum { TIMES = 14, CASES = 12 };

static fc_ar random_process(fc_pool *pool, uint64_t seed)
{
    double *partials = fc_test_normals(pool, seed, 4);
    for (int j = 0; j < 4; j++)
        partials[j] = tanh(0.7 * partials[j]);
    return fc_ar_of_partials(1 + (fc_index)(seed % 4), partials);
}

/* The autocovariances at lags 0 to TIMES - 1, from the impulse response. */
static double *autocovariances(fc_pool *pool, const fc_ar *ar)
{
    const fc_index length = 20000;
    double *response = fc_doubles(pool, length + TIMES), *gamma = fc_doubles(pool, TIMES);
    response[0] = 1;
    for (fc_index t = 1; t < length; t++)
        for (fc_index j = 0; j < fc_min(t, ar->order); j++)
            response[t] += ar->a[j] * response[t - 1 - j];
    for (fc_index k = 0; k < TIMES; k++)
        gamma[k] = fc_dot(length, response, response + k);
    return gamma;
}

static void yule_walker_inverts_the_autocovariances(fc_pool *pool)
{
    for (uint64_t seed = 0; seed < CASES; seed++) {
        const fc_ar ar = random_process(pool, seed);
        double gamma[FC_MOST_ORDER + 1];
        fc_ar_autocovariance(&ar, gamma);
        EXPECT_NEAR(ar.order + 1, gamma, autocovariances(pool, &ar), 1e-11);
        const fc_ar again = fc_ar_yule_walker(ar.order, gamma);
        EXPECT_NEAR(ar.order, again.a, ar.a, 1e-10);
    }
}

static void modes_condition_exactly(fc_pool *pool)
{
    for (uint64_t seed = 0; seed < CASES; seed++) {
        const fc_ar ar = random_process(pool, seed);
        const double lambda = seed % 3 ? 0.7 : 1e-14, noise = seed % 3 == 1 ? 0 : 0.4,
                     *gamma = autocovariances(pool, &ar), *y = fc_test_normals(pool, 100 + seed, TIMES);
        bool seen[TIMES];
        double covariance[TIMES * TIMES], cross[TIMES * TIMES], ahead[TIMES], mean[TIMES], variance[TIMES],
            weights[TIMES], logdet;
        for (fc_index t = 0; t < TIMES; t++)
            seen[t] = (t * t + (fc_index)seed) % 5 != 0;
        for (fc_index t = 0; t < TIMES; t++)
            for (fc_index u = 0; u < TIMES; u++) {
                cross[t * TIMES + u] = seen[t] * gamma[fc_max(t - u, u - t)];
                covariance[t * TIMES + u] = t == u; /* a time that is not seen has a row of the identity */
                if (seen[t] && seen[u])
                    covariance[t * TIMES + u] = lambda * cross[t * TIMES + u] + noise * (t == u);
            }
        const double *solved = fc_test_solve(pool, TIMES, covariance, TIMES, cross, &logdet);
        const fc_modes m = fc_modes_create(pool, &ar, TIMES, seen, 1, &lambda, noise);
        fc_modes_filter(&m, y, ahead);
        fc_modes_smooth(&m, y, ahead, mean, NULL);
        fc_modes_variance(&m, variance);
        EXPECT_VALUE(m.logdet, logdet, 1e-10);
        EXPECT_NEAR(TIMES, mean, fc_test_product(pool, "NN", 1, TIMES, TIMES, y, solved), 1e-10);
        const double *explained = fc_test_product(pool, "TN", TIMES, TIMES, TIMES, cross, solved);
        for (fc_index t = 0; t < TIMES; t++) {
            EXPECT_VALUE(variance[t], gamma[0] - lambda * explained[t * TIMES + t], 1e-10);
            fc_modes_weights(&m, FC_MODES_MEAN, t, fc_range_all(TIMES), weights);
            EXPECT_VALUE(fc_dot(TIMES, weights, y), mean[t], 1e-10);
            fc_modes_weights(&m, FC_MODES_AHEAD, t, fc_range_all(TIMES), weights);
            EXPECT_VALUE(fc_dot(TIMES, weights, y), ahead[t], 1e-10);
        }
    }
}

const fc_test fc_tests[] = {
    {"yule walker inverts the autocovariances", yule_walker_inverts_the_autocovariances},
    {"modes condition exactly", modes_condition_exactly},
    {0}};

/*TEST
  test:
    output_file: output/modes.out
TEST*/
