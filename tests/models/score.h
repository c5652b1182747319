/* A small record, and the check that a score is the gradient of its likelihood and that the M-step raises
 * it. */
#ifndef FC_TESTS_SCORE_H
#define FC_TESTS_SCORE_H

#include "../support.h"
#include "base/names.h"
#include "io/params.h"
#include "linalg/dense.h"
#include "linalg/panel.h"
#include "optimize/em.h"
#include <math.h>

enum { SITES = 9, TIMES = 30 };

/* Gaps are frequent at first, then rare, then absent. Also time 11 and site 4 are empty, and site 2 closes. */
static bool is_gap(fc_index site, fc_index t)
{
    if (t == 11 || site == 4 || (t > 24 && site == 2))
        return true;
    const double chance = t < 8 ? 0.7 : 0.2;
    return t < 22 && fc_random_uniform((fc_stream){1}, site, t) < chance;
}

/* A wave that travels through the sites, plus noise. */
static fc_panel make_record(fc_pool *pool, bool gaps)
{
    fc_panel record = fc_panel_by_sites(pool, TIMES, SITES);
    for (fc_index t = 0; t < TIMES; t++)
        for (fc_index j = 0, i = record.columns.first; j < record.columns.count; j++, i++) {
            const double value =
                3 + sin((double)t / 3 + (double)i / 4) + 0.5 * fc_random_normal((fc_stream){2}, i, t);
            fc_panel_row(&record, t)[j] = gaps && is_gap(i, t) ? NAN : value;
        }
    return record;
}

/* `assignments` are key=value, separated by spaces. */
static void set_keys(fc_params *params, const char *section, const char *assignments)
{
    char **words;
    const fc_index count = fc_split_list(params->pool, assignments, " ", &words);
    for (fc_index i = 0; i < count; i++)
        EXPECT(fc_params_override(params, fc_format(params->pool, "%s.%s", section, words[i])) == FC_OK);
}

/* At a point near `theta`, compares the score with central differences in three random directions, and checks
 * that four M-steps do not lower the likelihood. `movable` is 0 for a parameter that is held, and may be NULL.
 * An M-step that is not `exact` is a step of Fisher scoring, which may have to be halved. */
static void check_problem(fc_pool *pool, const fc_em_problem *problem, const double *theta,
                          const double *movable, bool exact)
{
    const fc_index size = problem->size;
    fc_em_point point = fc_em_point_create(pool, size), moved = fc_em_point_create(pool, size);
    fc_em_report report = {.pool = pool};
    point.wants_update = true;
    fc_copy(size, theta, point.theta);
    fc_axpy(size, 0.03, fc_test_normals(pool, 3, size), point.theta);
    fc_em_evaluate(pool->ctx, problem, &point, &report);
    for (uint64_t trial = 0; trial < 3; trial++) {
        const double h = 1e-6;
        double *direction = fc_test_normals(pool, 10 + trial, size);
        for (fc_index i = 0; movable && i < size; i++)
            direction[i] *= movable[i];
        double slope = 0;
        for (int side = -1; side <= 1; side += 2) {
            fc_copy(size, point.theta, moved.theta);
            fc_axpy(size, side * h, direction, moved.theta);
            fc_em_evaluate(pool->ctx, problem, &moved, &report);
            slope += side * moved.loglik / (2 * h);
        }
        EXPECT_VALUE(fc_dot(size, point.score, direction), slope, 2e-6);
    }
    const int most_halvings = exact ? 0 : 6;
    for (int step = 0; step < 4; step++) {
        moved.loglik = -INFINITY;
        moved.wants_update = true;
        for (int halving = 0; halving <= most_halvings && !(moved.loglik > point.loglik - 1e-10); halving++) {
            for (fc_index i = 0; i < size; i++)
                moved.theta[i] = point.theta[i] + ldexp(point.update[i] - point.theta[i], -halving);
            fc_em_evaluate(pool->ctx, problem, &moved, &report);
        }
        const double least_gain = step == 0 ? 1e-6 : -1e-10;
        EXPECT(moved.loglik > point.loglik + least_gain);
        point.loglik = moved.loglik;
        fc_copy(3 * size, moved.theta, point.theta);
    }
}

#endif
