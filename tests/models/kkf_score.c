/* In every form of the model, the score is the gradient of the likelihood and the M-step does not lower it. */
#include "models/kkf/estimate.h"
#include "readers/network.h"
#include "score.h"

/* Checks the model with these keys, in one time block and in one block for each rank. */
static void check(const fc_context *ctx, const char *assignments)
{
    FC_POOL(pool, ctx);
    const double *xy = fc_test_normals(pool, 4, 2L * SITES);
    const fc_sites sites = {SITES, NULL, xy, xy + SITES, .source = "test"};
    const fc_panel record = make_record(pool, true);
    fc_params params = {.pool = pool};
    void *settings;
    fc_params_declare(&params, fc_network_keys);
    fc_params_declare(&params, fc_kkf_keys);
    set_keys(&params, "kkf",
             fc_format(pool, "principal_fields=2 dynamics=unconstrained site_effect=no %s", assignments));
    EXPECT(fc_kkf_configure(pool, &params, &(fc_scope){&sites}, &settings) == FC_OK);
    for (fc_index blocks = 1; blocks <= ctx->size; blocks += fc_max(1, ctx->size - 1)) {
        const fc_data data = {&sites, NULL, &record, fc_range_all(TIMES), blocks};
        fc_kkf_task task;
        fc_kkf_basis basis;
        fc_kkf model;
        fc_index passes = 0;
        EXPECT(fc_kkf_task_create(pool, settings, &data, &task) == FC_OK);
        EXPECT(fc_kkf_basis_create(pool, settings, &data, &task.moments, task.grid, 0, &basis) == FC_OK);
        EXPECT(fc_kkf_start(pool, &task, &basis, &model, &passes) == FC_OK);
        fc_kkf_estimator *estimator = fc_kkf_estimator_create(pool, &task, &task.settings->dynamics, &model);
        fc_kkf_estimator_pack(estimator);
        const bool exact = !model.mixing && model.noise.kind != FC_NOISE_COVARIOGRAM;
        check_problem(pool, &estimator->problem, estimator->theta, NULL, exact);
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
