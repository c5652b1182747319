/* Correlated errors in a network whose stations open and close. The likelihood is checked against the joint
 * Gaussian of each time, and the scores against finite differences of that. */
#include "statespace/small/correlated.h"
#include "../support.h"
#include "linalg/dense.h"
#include <math.h>

#define SITES 48L
#define TIMES 150L
#define FIELDS 2L

/* R, H and the offset, in one array. */
static const fc_index AT_FIELDS = SITES * SITES, AT_OFFSET = AT_FIELDS + SITES * FIELDS,
                      SIZE = AT_OFFSET + SITES;

static double gap_chance(fc_index t)
{
    if (t == 70)
        return 1;
    if (t % 17 == 3)
        return 0.8;
    return t % 17 > 13 ? 0 : 0.08;
}

/* The sites that are open change every 50 times, and site 30 never is. Some times see few sites, one sees none,
 * and some repeat their gaps. */
static double *make_values(fc_pool *pool)
{
    double *x = fc_test_normals(pool, 1, TIMES * SITES);
    for (fc_index t = 0; t < TIMES; t++)
        for (fc_index i = 0; i < SITES; i++) {
            const bool closed = (i + t / 50 * 15) % SITES < 23 || i == 30;
            if (closed || fc_random_uniform((fc_stream){2}, i, t) < gap_chance(t))
                x[t * SITES + i] = NAN;
        }
    return x;
}

/* The state has no memory and unit variance, so the times are independent. */
static double brute_force(const fc_context *ctx, const double *x, const double *theta)
{
    FC_POOL(scratch, ctx);
    const double *H = theta + AT_FIELDS;
    double *S = fc_doubles(scratch, SITES * SITES), *e = fc_doubles(scratch, SITES), loglik = 0;
    fc_index *seen = FC_NEW(scratch, fc_index, SITES);
    for (fc_index t = 0; t < TIMES; t++) {
        fc_index m = 0;
        for (fc_index i = 0; i < SITES; i++)
            if (!isnan(x[t * SITES + i])) {
                e[m] = x[t * SITES + i] - theta[AT_OFFSET + i];
                seen[m++] = i;
            }
        for (fc_index at = 0; at < m * m; at++) {
            const fc_index i = seen[at / m], j = seen[at % m];
            S[at] = theta[i * SITES + j] + fc_dot(FIELDS, H + i * FIELDS, H + j * FIELDS);
        }
        double logdet = 0;
        const double squares = m > 0 ? fc_dot(m, e, fc_test_solve(scratch, m, S, 1, e, &logdet)) : 0;
        loglik -= ((double)m * FC_LOG_2PI + logdet + squares) / 2;
    }
    return loglik;
}

static void check_scores(fc_pool *pool, const double *x, const double *theta, const double *score)
{
    const fc_range parts[] = {{0, AT_FIELDS}, {AT_FIELDS, SITES * FIELDS}, {AT_OFFSET, SITES}};
    const double h = 1e-6;
    for (fc_index p = 0; p < FC_COUNT(parts); p++) {
        double *direction = fc_doubles(pool, SIZE), slope = 0;
        fc_copy(parts[p].count, fc_test_normals(pool, 5, parts[p].count), direction + parts[p].first);
        fc_symmetrize(SITES, direction);
        for (int side = -1; side <= 1; side += 2) {
            double *moved = fc_clone(pool, SIZE, theta);
            fc_axpy(SIZE, side * h, direction, moved);
            slope += side * brute_force(pool->ctx, x, moved) / (2 * h);
        }
        EXPECT_VALUE(fc_dot(SIZE, score, direction), slope, 1e-6);
    }
}

static void eras(fc_pool *pool)
{
    const double *x = make_values(pool);
    double *theta = fc_test_normals(pool, 3, SIZE), *score = fc_doubles(pool, SIZE);
    fc_copy(AT_FIELDS, fc_test_positive(pool, 4, SITES), theta);
    const fc_loadings loadings = {theta + AT_FIELDS, theta + AT_OFFSET};
    const fc_grid *grid = fc_grid_create(pool);
    const fc_dmatrix *R = fc_test_spread(pool, grid, SITES, SITES, theta, false);
    fc_dmatrix *gradient = fc_dmatrix_like(pool, R);
    fc_system system = fc_system_create(pool, FIELDS, FIELDS);
    fc_identity(FIELDS, system.covariance);
    fc_identity(FIELDS, system.initial_covariance);
    fc_panel record = fc_panel_by_times(pool, TIMES, SITES);
    fc_copy(fc_panel_size(&record), x + record.rows.first * SITES, record.values);
    for (int blocks = 1; blocks <= pool->ctx->size; blocks++) {
        const fc_layout layout = fc_layout_create(pool, TIMES, blocks);
        fc_correlated *observer = fc_correlated_create(pool, &layout, grid, &record, 0);
        fc_filter *filter = fc_filter_create(pool, &layout, FIELDS, FIELDS, fc_correlated_repeats(observer));
        EXPECT(observer->era_count > 1 || pool->ctx->size > 2); /* more ranks share the gaps' work instead */
        fc_dmatrix_combine(1, R, 0, fc_correlated_covariance(observer));
        EXPECT(fc_correlated_factor(observer));
        fc_correlated_collapse(observer, filter, &system, &loadings);
        EXPECT_VALUE(fc_filter_run(filter, &system), brute_force(pool->ctx, x, theta), 1e-11);
        fc_filter_smooth(filter, &system);
        fc_correlated_scores(observer, filter, &loadings, gradient,
                             &(fc_loading_scores){score + AT_OFFSET, score + AT_FIELDS});
        fc_copy(AT_FIELDS, fc_test_collect(pool, gradient, SITES), score);
        fc_scale(AT_FIELDS, 0.5, score);
        check_scores(pool, x, theta, score);
    }
}

const fc_test fc_tests[] = {{"eras", eras}, {0}};

/*TEST
  test:
    nsize: {{1 2 3 4}}
    output_file: output/correlated.out
TEST*/
