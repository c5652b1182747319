/* In every form of a well's model, the Jacobian and the score match finite differences. */
#include "../support.h"
#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include <math.h>
#include <string.h>

enum { STEPS = 1500, HEADS = 120 };

/* A synthetic stress: a yearly sine with noise, kept above `least`. */
static fc_resampled wave(fc_pool *pool, uint64_t seed, double mean, double swing, double noise, double least)
{
    double *values = fc_test_normals(pool, seed, STEPS);
    for (int j = 0; j < STEPS; j++)
        values[j] = fmax(least, mean + swing * sin(j / 58.1) + noise * values[j]);
    return (fc_resampled){values, mean, mean, fc_range_all(STEPS)};
}

/* Checks the derivatives by the logarithm of each free parameter against central differences. */
static void compare(const fc_tfn_problem *problem, fc_tfn_fit *fit)
{
    FC_POOL(pool, problem->ctx);
    const fc_index p = fit->size;
    double *jacobian = fc_doubles(pool, HEADS * p), *score = fc_doubles(pool, p);
    double column[HEADS], heads[2][HEADS], logliks[2];
    fc_tfn_heads_convolve(problem->heads, fit, 1e-13, true);
    fc_tfn_loglik(problem, fit, score, fc_doubles(pool, p * p));
    fc_tfn_heads_combine(problem->heads, fit, column, jacobian);
    for (fc_index a = 0; a < p; a++) {
        const double h = 1e-6 * fabs(fit->values[fit->free[a]]), shifts[] = {-h, h};
        for (int side = 0; side < 2; side++) {
            fc_tfn_fit moved = *fit;
            moved.values[fit->free[a]] += shifts[side];
            fc_tfn_heads_convolve(problem->heads, &moved, 1e-13, false);
            logliks[side] = fc_tfn_loglik(problem, &moved, NULL, NULL);
            fc_copy(HEADS, problem->simulated, heads[side]);
        }
        for (fc_index i = 0; i < HEADS; i++) {
            heads[1][i] = (heads[1][i] - heads[0][i]) / 2e-6;
            column[i] = jacobian[i * p + a] * h / 1e-6;
        }
        EXPECT_NEAR(HEADS, column, heads[1], 2e-6);
        EXPECT_VALUE(score[a] * h / 1e-6, (logliks[1] - logliks[0]) / 2e-6, 1e-4);
    }
}

static void jacobians(fc_pool *pool)
{
    const fc_steps steps = {0, FC_DAY, STEPS};
    double *times = fc_test_normals(pool, 5, HEADS);
    for (int i = 0; i < HEADS; i++)
        times[i] = 200 + 10 * i + round(3 * FC_DAY * sin(times[i])) / FC_DAY;
    for (int form = 0; form < 15; form++) {
        fc_tfn_settings s = {
            .part_count = 3,
            .parts = {{FC_TFN_RECHARGE_PART}, {FC_TFN_RIVER}, {FC_TFN_TREND}},
            .files = {{"", "rain"}, {"", "evaporation"}, {"", "temperature"}},
            .choices = {form % 3, form % 2, form / 2 % 2, form / 5, 0, form % 5, (form + 2) % 5},
            .by_likelihood = form % 4 == 0};
        fc_fill(FC_TFN_PARAMETERS, NAN, s.given);
        const fc_tfn_well well = {.settings = &s,
                                  .steps = &steps,
                                  .convolver = fc_convolver_create(pool),
                                  .inputs = {[FC_TFN_RAIN] = wave(pool, 1, 1, 0, 4, 0),
                                             [FC_TFN_EVAPORATION] = wave(pool, 2, 2, 1.9, 0.1, 0),
                                             [FC_TFN_TEMPERATURE] = wave(pool, 3, 5, 9, 3, -99),
                                             [FC_TFN_WEATHER + 1] = wave(pool, 4, 3, 0.2, 1, 0)},
                                  .millimetres = 1};
        const fc_tfn_problem problem =
            fc_tfn_problem_create(pool, &well, (fc_tfn_sample){HEADS, times, fc_test_normals(pool, 6, HEADS)});
        fc_tfn_fit fit = {{0}};
        memcpy(fit.choices, s.choices, sizeof fit.choices);
        for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
            fit.values[i] = NAN;
            if (!fc_tfn_has(&s, s.choices, i))
                continue;
            const double start = fc_tfn_domain_of(&s, s.choices, i).start;
            fit.values[i] = start == 0 ? 0.2 : start * (0.7 + 0.04 * form);
        }
        fit.values[fc_tfn_slot(1, FC_TFN_SCALE)] = 0.3 + form;
        fc_tfn_set_free(&s, FC_TFN_ALL, &fit);
        compare(&problem, &fit);
    }
}

const fc_test fc_tests[] = {{"jacobians", jacobians}, {0}};

/*TEST
  test:
    output_file: output/tfn_score.out
TEST*/
