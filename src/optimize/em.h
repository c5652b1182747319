/* The driver of maximum likelihood for models whose smoother gives the score: EM, accelerated by SQUAREM (Varadhan &
 * Roland 2008), and finished by a quasi-Newton method. A step that would lower the likelihood is never taken. */
#ifndef FC_OPTIMIZE_EM_H
#define FC_OPTIMIZE_EM_H

#include "base/comm.h"
#include "base/cost.h"
#include "base/journal.h"

typedef struct {
    double loglik; /* -infinity where the parameters are not valid; the rest is then unset */
    double *theta;
    double *score;     /* the gradient of loglik */
    double *update;    /* where the M-step leads */
    bool wants_update; /* if not, a model may spare the M-step */
} fc_em_point;

/* A model's parameters as a vector without constraints, replicated. The callbacks are collective. */
typedef struct {
    void *self;
    fc_index size;
    double observations;

    /* One smoother pass and its M-step: fills a point from its `theta`, and leaves the model there. */
    void (*evaluate)(void *self, fc_em_point *point);

    /* out = I⁻¹ v, with I the information of the complete data at the point last evaluated, or near it. */
    void (*precondition)(void *self, const double *v, double *out);

    /* The same with the model's best guess at the observed information, for the quasi-Newton method. */
    void (*accelerate)(void *self, const double *v, double *out);

    fc_piece memory; /* what an evaluation takes from earlier ones, for a restart */
} fc_em_problem;

/* The steps that the quasi-Newton method remembers. */
enum { FC_LBFGS_PAIRS = 60 };

/* Not collective. The doubles that the driver needs on the first rank, for so many parameters. */
double fc_em_memory(double size, int ranks);

#define FC_OPTIMIZERS "em|squarem|quasi_newton"
typedef enum { FC_PLAIN_EM, FC_SQUAREM, FC_QUASI_NEWTON } fc_optimizer;

typedef struct {
    fc_optimizer optimizer;  /* the last stage: each but the first starts with SQUAREM */
    fc_index max_iterations; /* of the whole report, over all runs that add to it */
    double tolerance;        /* on the gain in log-likelihood per observation */
} fc_em_controls;

#define FC_STOP_REASONS "converged|iteration_limit|no_ascent|loaded"
typedef enum { FC_CONVERGED, FC_ITERATION_LIMIT, FC_NO_ASCENT, FC_LOADED } fc_stop_reason;

/* Starts as {.pool = owner}. */
typedef struct {
    fc_pool *pool;
    fc_index length; /* of the trace: the start, then one entry an iteration */
    double *trace;
    fc_index passes;
    fc_stop_reason reason;
} fc_em_report;

fc_em_point fc_em_point_create(fc_pool *pool, fc_index size);

/* Collective. Evaluates and counts a pass. All ranks get the first one's result, so that they decide alike. */
void fc_em_evaluate(const fc_context *ctx, const fc_em_problem *problem, fc_em_point *point,
                    fc_em_report *report);

/* Adds an iteration, or the start, to the trace. */
void fc_em_record(const fc_context *ctx, fc_em_report *report, double loglik);

/* Whether the report has room for another iteration; if not, that becomes its reason. */
bool fc_em_may_continue(const fc_em_controls *controls, fc_em_report *report);

/* Collective. Climbs from `theta`, leaves it and the model at the best point, and returns the log-likelihood there;
 * -infinity if the start is not valid. It is a stage of the journal, which has it between iterations. */
double fc_em_run(const fc_context *ctx, const fc_em_problem *problem, const fc_em_controls *controls,
                 double *theta, fc_em_report *report);

/* Collective. The inverse of the observed information at the point last evaluated, size × size, by differences of
 * the score: one pass a parameter. Directions in which the likelihood does not curve down, as on a boundary, are left out; returns their
 * number. Leaves the model at that point. */
fc_index fc_em_covariance(const fc_context *ctx, const fc_em_problem *problem, fc_em_point *top,
                          double *covariance, fc_em_report *report);

#endif
