/* In every form of the model, the score is the gradient of the likelihood and the M-step does not lower it. */
#include "../support.h"
#include "base/names.h"
#include "linalg/dense.h"
#include "models/kkf/estimate.h"

enum { SITES = 9, TIMES = 30 };

static fc_panel make_record(fc_pool *pool)
{
    fc_panel record = fc_panel_by_sites(pool, TIMES, SITES);
    for (fc_index t = 0; t < TIMES; t++)
        for (fc_index j = 0, i = record.columns.first; j < record.columns.count; j++, i++) {
            const double chance = t < 8 ? 0.7 : t < 22 ? 0.2 : 0;
            const bool gap =
                fc_random_uniform((fc_stream){1}, i, t) < chance || t == 11 || i == 4 || (t > 24 && i == 2);
            fc_panel_row(&record, t)[j] =
                gap ? NAN
                    : 3 + sin((double)t / 3 + (double)i / 4) + 0.5 * fc_random_normal((fc_stream){2}, i, t);
        }
    return record;
}

static void check_estimator(fc_pool *pool, fc_kkf_estimator *e)
{
    const fc_index size = e->problem.size;
    fc_em_point point = fc_em_point_create(pool, size), moved = fc_em_point_create(pool, size);
    fc_em_report report = {.pool = pool};
    fc_kkf_estimator_pack(e);
    fc_copy(size, e->theta, point.theta);
    fc_axpy(size, 0.03, fc_test_normals(pool, 3, size), point.theta);
    fc_em_evaluate(pool->ctx, &e->problem, &point, &report);
    for (uint64_t trial = 0; trial < 3; trial++) {
        const double *direction = fc_test_normals(pool, 10 + trial, size), h = 1e-6;
        double slope = 0;
        for (int side = -1; side <= 1; side += 2) {
            fc_copy(size, point.theta, moved.theta);
            fc_axpy(size, side * h, direction, moved.theta);
            fc_em_evaluate(pool->ctx, &e->problem, &moved, &report);
            slope += side * moved.loglik / (2 * h);
        }
        EXPECT_VALUE(fc_dot(size, point.score, direction), slope, 2e-6);
    }
    for (int step = 0; step < 4; step++) {
        const double before = point.loglik;
        fc_copy(size, point.update, point.theta);
        fc_em_evaluate(pool->ctx, &e->problem, &point, &report);
        EXPECT(point.loglik > before);
    }
}

static void check(const fc_context *ctx, const char *assignments)
{
    FC_POOL(pool, ctx);
    const double *xy = fc_test_normals(pool, 4, 2L * SITES);
    const fc_sites sites = {SITES, NULL, xy, xy + SITES, .source = "test"};
    const fc_panel record = make_record(pool);
    fc_params params = {.pool = pool};
    char **words;
    void *settings;
    fc_params_declare(&params, fc_kkf_keys);
    const fc_index count =
        fc_split_list(pool, fc_format(pool, "principal_fields=2 %s", assignments), " ", &words);
    for (fc_index i = 0; i < count; i++)
        EXPECT(fc_params_override(&params, fc_format(pool, "kkf.%s", words[i])) == FC_OK);
    EXPECT(fc_kkf_configure(pool, &params, &sites, NULL, &settings) == FC_OK);
    for (fc_index blocks = 1; blocks <= ctx->size; blocks += fc_max(1, ctx->size - 1)) {
        const fc_data data = {&sites, NULL, &record, fc_range_all(TIMES), blocks};
        fc_kkf_task task;
        fc_kkf_basis basis;
        fc_kkf model;
        fc_index passes = 0;
        EXPECT(fc_kkf_task_create(pool, settings, &data, &task) == FC_OK);
        EXPECT(fc_kkf_basis_create(pool, settings, &data, &task.moments, task.grid, 0, &basis) == FC_OK);
        EXPECT(fc_kkf_start(pool, &task, &basis, &model, &passes) == FC_OK);
        check_estimator(pool, fc_kkf_estimator_create(pool, &task, &task.settings->dynamics, &model));
    }
}

static void dynamics(fc_pool *pool)
{
    const char *const forms[] = {"",
                                 "order=2",
                                 "dynamics=diagonal order=2",
                                 "dynamics=common state_covariance=diagonal",
                                 "dynamics=ar order=3",
                                 "dynamics=ar phi=0.5,0.3",
                                 "dynamics=random_walk initial_mean=estimate",
                                 "dynamics=level_slope",
                                 "dynamics=level_slope state_covariance=full",
                                 "dynamics=separate"};
    for (fc_index i = 0; i < FC_COUNT(forms); i++)
        check(pool->ctx, forms[i]);
}

static void noise(fc_pool *pool)
{
    const char *const forms[] = {"noise=scalar site_effect=yes",
                                 "site_effect=yes",
                                 "noise=covariogram",
                                 "noise=covariogram noise_covariogram=matern noise_anisotropy=auto",
                                 "noise=covariogram noise_variance=0 site_effect=yes order=2",
                                 "noise=covariogram dynamics=separate"};
    for (fc_index i = 0; i < FC_COUNT(forms); i++)
        check(pool->ctx, forms[i]);
}

const fc_test fc_tests[] = {{"dynamics", dynamics}, {"noise", noise}, {0}};

/*TEST
  test:
    nsize: {{1 2 3 4}}
    output_file: output/kkf_score.out
TEST*/
