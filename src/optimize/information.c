/* The covariance of the estimates, from the observed information.
 *
 * Let L Lᵀ be the inverse information of the complete data, and I the observed information. Then Lᵀ I L has its
 * eigenvalues between 0 and 1, whatever the parameters' units. Differences of the score along the columns of L
 * give I L. With Lᵀ I L = U Λ Uᵀ,
 *
 *     covariance = (L U) Λ⁻¹ (L U)ᵀ,
 *
 * where eigenvalues that are too small are left out. */
#include "base/log.h"
#include "linalg/factor.h"
#include "optimize/em.h"
#include <math.h>

/* The step of the differences, and the least eigenvalue that counts. Both are in units of a parameter's
 * standard error given the complete data. */
static const double STEP = 1e-4, LEAST_CURVATURE = 1e-5;

fc_index fc_em_covariance(const fc_context *ctx, const fc_em_problem *problem, fc_em_point *maximum,
                          double *covariance, fc_em_report *report)
{
    FC_POOL(scratch, ctx);
    const fc_index size = problem->size;
    fc_em_point moved = fc_em_point_create(scratch, size);
    double *L = fc_doubles(scratch, size * size), *unit = fc_doubles(scratch, size);
    double *slopes = fc_doubles(scratch, size * size), *information = fc_doubles(scratch, size * size);

    for (fc_index j = 0; j < size; j++) {
        unit[j] = 1;
        problem->precondition(problem->self, unit, L + j * size);
        unit[j] = 0;
    }
    fc_symmetrize(size, L);
    fc_cholesky_semidefinite(size, L);
    for (fc_index j = 0; j < size; j++) {
        if (fc_all(ctx, L[j * size + j] == 0)) /* a parameter that cannot move */
            continue;
        fc_progress(ctx, "standard errors: parameter %lld of %lld", (long long)j + 1, (long long)size);
        for (fc_index i = 0; i < size; i++)
            moved.theta[i] = maximum->theta[i] + STEP * L[i * size + j];
        const fc_memo memo = fc_memo_create(ctx, size, moved.theta, (fc_piece){size, slopes + j * size});
        if (fc_recall(&memo)) {
            report->passes++;
            continue;
        }
        fc_em_evaluate(ctx, problem, &moved, report);
        for (fc_index i = 0; moved.loglik > -INFINITY && i < size; i++)
            slopes[j * size + i] = (maximum->score[i] - moved.score[i]) / STEP;
        fc_remember(&memo);
    }
    fc_em_evaluate(ctx, problem, maximum, report);
    fc_mul("NN", size, size, size, 1, slopes, L, 0, information);
    fc_symmetrize(size, information);

    double *curvature = unit, *directions = slopes;
    fc_index flat = 0;
    fc_eigen(ctx, size, information, curvature);
    fc_mul("TT", size, size, size, 1, information, L, 0, directions);
    for (fc_index j = 0; j < size; j++) {
        double scale = 0;
        if (curvature[j] > LEAST_CURVATURE)
            scale = 1 / sqrt(curvature[j]);
        else
            flat++;
        fc_scale(size, scale, directions + j * size);
    }
    fc_fill(size * size, 0, covariance);
    fc_add_gram(size, size, 1, directions, covariance);
    return flat;
}
