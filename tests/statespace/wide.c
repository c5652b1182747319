/* Checks the wide filter against the small one, which shares no step with it and is itself checked against the
 * joint Gaussian. The record is long enough to need checkpoints. */
#include "statespace/wide/wide.h"
#include "../support.h"
#include "linalg/dense.h"
#include "statespace/small/observer.h"
#include <math.h>

enum { SITES = 130, STATES = 150, TIMES = 420 };

typedef struct {
    const fc_filter *reference;
    fc_index visits, settled;
} comparison;

static bool compare_state(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                          bool changed)
{
    comparison *c = self;
    double diagonal[STATES], expected[SITES];
    fc_dmatrix_diagonal(covariance, diagonal);
    c->visits++;
    c->settled += !changed;
    if (fc_range_holds(c->reference->layout->block, t)) {
        fc_copy_block(SITES, 1, fc_smoothed_covariance(c->reference, t), SITES + 1, expected, 1);
        EXPECT_NEAR(STATES, mean, fc_smoothed_mean(c->reference, t), 1e-10);
        EXPECT_NEAR(SITES, diagonal, expected, 1e-10);
    }
    return true;
}

static void from_array(const void *self, fc_index column, fc_index count, const fc_local *rows, double *out)
{
    for (fc_index i = 0; i < count; i++)
        out[i] = ((const double *)self)[rows[i] * (fc_index)STATES + column];
}

static fc_dmatrix *spread(fc_pool *pool, const fc_grid *grid, const double *values)
{
    fc_dmatrix *A = fc_dmatrix_create(pool, grid, STATES, STATES);
    fc_dmatrix_assemble(A, false, from_array, values);
    return A;
}

static void expect_matrix(fc_pool *pool, const fc_dmatrix *A, const double *expected)
{
    double *whole = fc_doubles(pool, 1L * STATES * STATES);
    fc_dmatrix_get_columns(A, fc_range_all(STATES), whole);
    EXPECT_NEAR(1L * STATES * STATES, whole, expected, 1e-9);
}

static void checkpoints_and_settled_stretches(fc_pool *pool)
{
    const fc_index p = STATES;
    fc_system system = fc_system_create(pool, p, SITES);
    fc_entry *entries = FC_NEW(pool, fc_entry, 3 * p);
    for (fc_local k = 0; k < 3 * p; k++) {
        entries[k] =
            (fc_entry){k / 3, (k / 3 + k % 3 * 17) % STATES, 0.3 * fc_random_normal((fc_stream){1}, k, 0)};
        system.transition[entries[k].row * p + entries[k].column] = entries[k].value;
    }
    system.covariance = fc_test_positive(pool, 2, p);
    system.initial_covariance = fc_test_positive(pool, 3, p);
    system.initial_mean = fc_test_normals(pool, 4, p);
    const double *noise = fc_filled(pool, SITES, 0.3);
    double *H = fc_doubles(pool, 1L * SITES * SITES);
    fc_identity(SITES, H);
    fc_panel record = fc_panel_by_times(pool, TIMES, SITES);
    for (fc_index t = record.rows.first; t < fc_range_end(record.rows); t++)
        for (fc_index i = 0; i < SITES; i++) {
            const bool gap =
                (t < 110 || t >= 230) && (fc_random_uniform((fc_stream){5}, i, t) < 0.2 || t == 300);
            fc_panel_row(&record, t)[i] = gap ? NAN : fc_random_normal((fc_stream){6}, i, t);
        }

    const fc_layout layout = fc_layout_create(pool, TIMES, 0);
    const fc_independent *observer = fc_independent_create(pool, &layout, &record, 0);
    fc_filter *reference = fc_filter_create(pool, &layout, p, SITES, observer->repeats);
    fc_independent_collapse(observer, reference, &system, &(fc_loadings){H, NULL}, noise);
    const double loglik = fc_filter_run(reference, &system);
    fc_filter_smooth(reference, &system);

    const fc_grid *grid = fc_grid_create_row(pool);
    const fc_sparse F = fc_sparse_create(pool, p, p, 3 * p, entries);
    const fc_wide_system wide = {pool->ctx,
                                 p,
                                 SITES,
                                 F,
                                 fc_sparse_transpose(pool, &F),
                                 spread(pool, grid, system.covariance),
                                 noise,
                                 system.initial_mean,
                                 spread(pool, grid, system.initial_covariance),
                                 fc_panel_by_times(pool, TIMES, p)};
    fc_wide_filter *filter = fc_wide_filter_create(pool, grid, p, &record);
    const fc_wide_sums sums = fc_wide_sums_create(pool, &wide, TIMES);
    comparison c = {reference};
    EXPECT(fc_wide_filter_matrices(p, TIMES) < 0.5 * TIMES);
    EXPECT_VALUE(fc_deviance_loglik(fc_wide_filter_run(filter, &wide, NULL, NULL)), loglik, 1e-12);
    fc_wide_smooth(filter, &wide, &sums, compare_state, &c);
    EXPECT(c.visits == TIMES && c.settled > 10);
    expect_matrix(pool, sums.transition_score, reference->sums.transition_score);
    expect_matrix(pool, sums.covariance_score, reference->sums.covariance_score);
    expect_matrix(pool, sums.uncertainty, reference->sums.uncertainty);
}

static void memory_grows_as_the_root_of_the_times(fc_pool *pool)
{
    (void)pool;
    EXPECT(fc_wide_filter_matrices(2000, 40000) < 2 * fc_wide_filter_matrices(2000, 10000));
}

const fc_test fc_tests[] = {{"checkpoints and settled stretches", checkpoints_and_settled_stretches},
                            {"memory grows as the root of the times", memory_grows_as_the_root_of_the_times},
                            {0}};

/*TEST
  test:
    nsize: {{1 2}}
    output_file: output/wide.out
TEST*/
