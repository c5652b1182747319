/* Evaluating a point, and recording the course of a fit. All the optimisers share these. */
#include "base/log.h"
#include "linalg/dense.h"
#include "optimize/em.h"
#include <math.h>

fc_em_point fc_em_point_create(fc_pool *pool, fc_index size)
{
    double *values = fc_doubles(pool, 3 * size);
    return (fc_em_point){
        .loglik = -INFINITY, .theta = values, .score = values + size, .update = values + 2 * size};
}

void fc_em_evaluate(const fc_context *ctx, const fc_em_problem *problem, fc_em_point *point,
                    fc_em_report *report)
{
    assert(point->update == point->score + problem->size); /* the two are broadcast and checked as one */
    fc_broadcast(ctx, 0, problem->size, point->theta);
    problem->evaluate(problem->self, point);
    fc_broadcast(ctx, 0, 1, &point->loglik);
    fc_broadcast(ctx, 0, 2 * problem->size, point->score);
    if (!isfinite(fc_dot(2 * problem->size, point->score, point->score)))
        point->loglik = -INFINITY;
    report->passes++;
}

void fc_em_record(const fc_context *ctx, fc_em_report *report, double loglik)
{
    assert(report->pool);
    FC_APPEND(report->pool, report->trace, report->length, loglik);
    fc_progress(ctx, "iteration %lld: log-likelihood %.3f", (long long)report->length - 1, loglik);
}

bool fc_em_may_continue(const fc_em_controls *controls, fc_em_report *report)
{
    if (report->length <= controls->max_iterations)
        return true;
    report->reason = FC_ITERATION_LIMIT;
    return false;
}
