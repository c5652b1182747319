/* Checks the small filter and its smoother against the joint Gaussian of all states and values, with every
 * number of time blocks. */
#include "../support.h"
#include "linalg/dense.h"
#include "statespace/small/observer.h"
#include <math.h>

typedef struct {
    fc_index sites, times, size, visible;
    double gaps;     /* the chance that a value is missing */
    double memory;   /* the scale of the transition matrix; 1 makes a random walk */
    double noise;    /* the error variance of site 0 */
    double level;    /* is added to the first entry of the initial mean */
    fc_index driven; /* the rank of Q */
    bool long_gap;   /* the middle three fifths of the record are missing */
} scenario;

typedef struct {
    scenario s;
    fc_system system;
    double *H, *variance, *x;
} problem;

static problem make_problem(fc_pool *pool, scenario s)
{
    const fc_index p = s.size, n = s.sites;
    problem q = {s, fc_system_create(pool, p, s.visible), fc_test_normals(pool, 1, n * s.visible),
                 fc_doubles(pool, n), fc_test_normals(pool, 2, n * s.times)};
    const double *root = fc_test_normals(pool, 3, p * s.driven);
    q.system.covariance = fc_test_product(pool, "NT", p, p, s.driven, root, root);
    q.system.initial_covariance = fc_test_positive(pool, 4, p);
    q.system.initial_mean = fc_test_normals(pool, 5, p);
    q.system.initial_mean[0] += s.level;
    if (s.memory == 1)
        fc_identity(p, q.system.transition);
    else
        fc_axpy(p * p, s.memory / sqrt((double)p), fc_test_normals(pool, 6, p * p), q.system.transition);
    for (fc_index i = 0; i < n; i++) {
        q.variance[i] = i == 0 ? s.noise : 0.3 + 0.1 * (double)i;
        for (fc_index t = 0; t < s.times; t++) {
            const bool gap = fc_random_uniform((fc_stream){7}, i, t) < s.gaps ||
                             (s.long_gap && t > s.times / 5 && t < 4 * s.times / 5);
            q.x[t * n + i] = gap ? NAN : q.x[t * n + i] + s.level * q.H[i * s.visible];
        }
    }
    return q;
}

/* The mean and covariance of all states, stacked by time. */
static void state_prior(fc_pool *pool, const problem *q, double **mean, double **covariance)
{
    const fc_index p = q->s.size, size = p * q->s.times;
    const double *F = q->system.transition, *m = q->system.initial_mean;
    double *P = q->system.initial_covariance, *C = *covariance = fc_doubles(pool, size * size);
    *mean = fc_doubles(pool, size);
    for (fc_index t = 0; t < q->s.times; t++) {
        m = fc_test_product(pool, "NN", p, 1, p, F, m);
        P = fc_test_product(pool, "NT", p, p, p, fc_test_product(pool, "NN", p, p, p, F, P), F);
        fc_axpy(p * p, 1, q->system.covariance, P);
        fc_copy(p, m, *mean + t * p);
        const double *cross = P;
        for (fc_index u = t; u < q->s.times; u++, cross = fc_test_product(pool, "NN", p, p, p, F, cross))
            for (fc_index at = 0; at < p * p; at++)
                C[(u * p + at / p) * size + t * p + at % p] = C[(t * p + at % p) * size + u * p + at / p] =
                    cross[at];
    }
}

/* Gives the mean and covariance of all states given the values seen, and returns the log-likelihood. */
static double brute_force(fc_pool *pool, const problem *q, double **mean, double **covariance)
{
    const fc_index n = q->s.sites, p = q->s.size, k = q->s.visible, size = p * q->s.times;
    double *Z = fc_doubles(pool, n * q->s.times * size), *e = fc_doubles(pool, n * q->s.times),
           *noise = fc_doubles(pool, n * q->s.times);
    fc_index seen = 0;
    state_prior(pool, q, mean, covariance);
    for (fc_index at = 0; at < n * q->s.times; at++)
        if (!isnan(q->x[at])) {
            fc_copy(k, q->H + at % n * k, Z + seen * size + at / n * p);
            e[seen] = q->x[at] - fc_dot(size, Z + seen * size, *mean);
            noise[seen++] = q->variance[at % n];
        }
    double *ZC = fc_doubles(pool, seen * size), *S = fc_doubles(pool, seen * seen), logdet = 0;
    fc_mul("NN", seen, size, size, 1, Z, *covariance, 0, ZC);
    fc_mul("NT", seen, seen, size, 1, ZC, Z, 0, S);
    for (fc_index i = 0; i < seen; i++)
        S[i * seen + i] += noise[i];
    const double *weights = fc_test_solve(pool, seen, S, 1, e, &logdet);
    fc_gemv('T', seen, size, 1, ZC, size, weights, 1, *mean);
    fc_mul("TN", size, size, seen, -1, ZC, fc_test_solve(pool, seen, S, size, ZC, NULL), 1, *covariance);
    return -0.5 * ((double)seen * FC_LOG_2PI + logdet + fc_dot(seen, e, weights));
}

/* Returns how many steps of this rank's block reused a settled covariance. */
static fc_index check(fc_pool *pool, scenario s)
{
    const problem q = make_problem(pool, s);
    const fc_index p = s.size, k = s.visible;
    double *mean, *covariance, *block = fc_doubles(pool, k * k);
    const double expected = brute_force(pool, &q, &mean, &covariance);
    fc_panel record = fc_panel_by_times(pool, s.times, s.sites);
    fc_copy(fc_panel_size(&record), q.x + record.rows.first * s.sites, record.values);
    fc_index reused = 0;
    for (int blocks = 1; blocks <= pool->ctx->size; blocks++) {
        const fc_layout layout = fc_layout_create(pool, s.times, blocks);
        const fc_independent *observer = fc_independent_create(pool, &layout, &record, 0);
        fc_filter *filter = fc_filter_create(pool, &layout, p, k, observer->repeats);
        fc_independent_collapse(observer, filter, &q.system, &(fc_loadings){q.H, NULL}, q.variance);
        EXPECT_VALUE(fc_filter_run(filter, &q.system), expected, 1e-9);
        fc_filter_smooth(filter, &q.system);
        for (fc_index t = layout.block.first; t < fc_range_end(layout.block); t++) {
            fc_copy_block(k, k, covariance + t * p * (p * s.times + 1), p * s.times, block, k);
            EXPECT_NEAR(p, fc_smoothed_mean(filter, t), mean + t * p, 1e-8);
            EXPECT_NEAR(k * k, fc_smoothed_covariance(filter, t), block, 1e-8);
            reused += t > layout.block.first &&
                      fc_smoothed_covariance(filter, t) == fc_smoothed_covariance(filter, t - 1);
        }
    }
    return reused;
}

static void gaps(fc_pool *pool)
{
    check(pool, (scenario){6, 40, 3, 3, 0.3, 0.7, 0.5, 0, 3});
    check(pool, (scenario){5, 30, 4, 4, 0.8, 0.7, 0.5, 0, 4});
}

static void hidden_states_and_singular_innovations(fc_pool *pool)
{
    check(pool, (scenario){4, 40, 5, 2, 0.3, 0.6, 0.5, 0, 1});
    check(pool, (scenario){4, 20, 2, 2, 0.3, 0.9, 0.5, 0, 0});
}

static void more_ranks_than_sites_or_times(fc_pool *pool)
{
    check(pool, (scenario){1, 2, 2, 1, 0, 0.7, 0.5, 0, 2});
}

static void a_start_that_is_never_forgotten(fc_pool *pool)
{
    check(pool, (scenario){4, 40, 2, 2, 0.2, 1, 0.5, 0, 2, true});
}

static void steady_state(fc_pool *pool)
{
    EXPECT(check(pool, (scenario){3, 240, 2, 2, 0, 0.5, 0.5, 0, 2}) > 0);
    EXPECT(fc_sum_one(pool->ctx, (double)check(pool, (scenario){3, 240, 2, 2, 0.005, 0.5, 0.5, 0, 2})) > 0);
}

static void a_nearly_exact_site_and_a_large_level(fc_pool *pool)
{
    check(pool, (scenario){6, 30, 4, 4, 0.2, 0.7, 1e-6, 0, 4});
    check(pool, (scenario){6, 30, 3, 3, 0.2, 1, 0.5, 1e6, 3});
}

const fc_test fc_tests[] = {{"gaps", gaps},
                            {"hidden states and singular innovations", hidden_states_and_singular_innovations},
                            {"more ranks than sites or times", more_ranks_than_sites_or_times},
                            {"a start that is never forgotten", a_start_that_is_never_forgotten},
                            {"steady state", steady_state},
                            {"a nearly exact site and a large level", a_nearly_exact_site_and_a_large_level},
                            {0}};

/*TEST
  test:
    nsize: {{1 2 3 4}}
    output_file: output/filter.out
TEST*/
