/* In every form of the model and under both estimators, the score is the gradient of the likelihood. */
#include "models/starx/estimate.h"
#include "readers/network.h"
#include "score.h"

/* Checks the model with these keys. A record with gaps takes the exact estimator, and one without takes
 * EMSSE. */
static void check(const fc_context *ctx, const char *assignments, bool gaps)
{
    FC_POOL(pool, ctx);
    const double *xy = fc_test_normals(pool, 4, 2L * SITES);
    const fc_sites sites = {
        SITES, (const char *[]){"a", "b", "c", "d", "e", "f", "g", "h", "i"},   xy,    xy + SITES, false,
        1,     &(fc_covariate){"layer", (double[]){1, 2, 3, 1, 2, 3, 1, 2, 5}}, "test"};
    const fc_panel record = make_record(pool, gaps);
    fc_stamp stamps[TIMES];
    for (fc_index t = 0; t < TIMES; t++)
        stamps[t] = t;
    const fc_calendar calendar = {false, TIMES, stamps, 1};
    fc_params params = {.pool = pool};
    void *settings;
    fc_params_declare(&params, fc_network_keys);
    fc_params_declare(&params, fc_starx_keys);
    set_keys(&params, "starx", assignments);
    EXPECT(fc_starx_configure(pool, &params, &(fc_scope){&sites, NULL, &calendar}, &settings) == FC_OK);

    const fc_data data = {&sites, &calendar, &record, fc_range_all(TIMES),
                          .varies = (bool[]){1, 1, 1, 1, 1, 1, 1, 1, 1}};
    fc_panel by_times = fc_panel_by_times(pool, TIMES, SITES);
    fc_starx_task task;
    fc_starx model;
    fc_panel_fetch(ctx, &record, 0, 0, &by_times);
    EXPECT(fc_starx_task_create(pool, settings, &data, &task) == FC_OK && task.steady == !gaps);
    EXPECT(fc_starx_start(pool, &task, task.settings->orders[0], &model) == FC_OK);
    const fc_starx_estimator *estimator = fc_starx_estimator_create(pool, &task, &by_times, 0, &model);
    double *movable = fc_filled(pool, estimator->problem.size, 1);
    for (fc_index i = 0; i < SITES; i++)
        for (fc_index k = model.weights.start[i]; k < model.weights.start[i + 1]; k++)
            movable[k] = !estimator->held[i];
    fc_starx_estimator_pack(estimator);
    const bool exact = !model.layer && model.innovations.form == FC_FORM_DIAGONAL;
    check_problem(pool, &estimator->problem, estimator->theta, movable, exact);
}

static void both_estimators(fc_pool *pool)
{
    const char *const forms[] = {"state_covariance=diagonal",
                                 "noise=diagonal ridge=0",
                                 "order=2 neighbours=thiessen,own noise=scalar ridge=3",
                                 "state_covariance=shrunk noise_variance=0",
                                 "covariogram=powered anisotropy=auto",
                                 "layers=layer covariate_order=2 state_covariance=covariogram",
                                 "layers=layer state_covariance=diagonal"};
    fc_context quiet = *pool->ctx;
    quiet.quiet = true;
    for (fc_index i = 0; i < 2 * FC_COUNT(forms); i++)
        check(&quiet, forms[i / 2], i % 2);
}

static void full_covariances(fc_pool *pool)
{
    check(pool->ctx, "state_covariance=full noise=full neighbours=nearest:2", false);
    check(pool->ctx, "state_covariance=full noise=full layers=layer order=2 estimator=auto", false);
}

const fc_test fc_tests[] = {{"both estimators", both_estimators}, {"full covariances", full_covariances}, {0}};

/*TEST
  test:
    nsize: {{1 2 3 4}}
    output_file: output/starx_score.out
TEST*/
