/* The driver of maximum likelihood for models whose smoother gives the score. It runs EM, accelerates that by
 * SQUAREM (Varadhan & Roland 2008), and finishes with a quasi-Newton method. It never takes a step that would
 * lower the likelihood. Functions are not collective unless they say so. */
#ifndef FC_OPTIMIZE_EM_H
#define FC_OPTIMIZE_EM_H

#include "base/comm.h"
#include "base/cost.h"
#include "base/journal.h"

/* A parameter vector θ, and what one smoother pass finds there. The three arrays follow one another in memory,
 * so make a point with fc_em_point_create. */
typedef struct {
    double loglik; /* -infinity where the parameters are not valid; `score` and `update` are then unset */
    double *theta;
    double *score;     /* the gradient of loglik in θ */
    double *update;    /* the θ that the M-step gives */
    bool wants_update; /* if false, the model may skip the M-step */
} fc_em_point;

/* A model as the driver sees it: a vector of parameters without constraints, which every rank has whole. The
 * callbacks are collective, and receive `self`. */
typedef struct {
    void *self;
    fc_index size;       /* the number of parameters */
    double observations; /* the number of values in the data; tolerances are per observation */

    /* Sets the model's parameters to point->theta, runs one smoother pass and its M-step, and fills in the rest
     * of the point. */
    void (*evaluate)(void *self, fc_em_point *point);

    /* out = I⁻¹ v, with I the information of the complete data at the point last evaluated, or near it. */
    void (*precondition)(void *self, const double *v, double *out);

    /* The same with the model's best approximation to the observed information. The quasi-Newton method uses
     * this one. */
    void (*precondition_observed)(void *self, const double *v, double *out);

    fc_piece memory; /* values that one evaluation leaves for the next; a checkpoint includes them */
} fc_em_problem;

/* How many of its latest steps the quasi-Newton method remembers. */
enum { FC_LBFGS_PAIRS = 60 };

/* Estimates the doubles that the driver needs on the first of `ranks` ranks, for `size` parameters. */
double fc_em_memory(double size, int ranks);

#define FC_OPTIMIZERS "em|squarem|quasi_newton"
typedef enum { FC_PLAIN_EM, FC_SQUAREM, FC_QUASI_NEWTON } fc_optimizer;

typedef struct {
    fc_optimizer optimizer;  /* FC_QUASI_NEWTON starts with a few iterations of SQUAREM */
    fc_index max_iterations; /* counted over all runs that add to the same report */
    double tolerance;        /* stop when an iteration gains less log-likelihood per observation than this */
} fc_em_controls;

#define FC_STOP_REASONS "converged|iteration_limit|no_ascent|loaded"
typedef enum { FC_CONVERGED, FC_ITERATION_LIMIT, FC_NO_ASCENT, FC_LOADED } fc_stop_reason;

/* The history of a fit. Start it as {.pool = owner}; several runs may add to one report. */
typedef struct {
    fc_pool *pool;   /* owns the trace */
    fc_index length; /* of the trace */
    double *trace;   /* the log-likelihood at the start, and then after each iteration */
    fc_index passes; /* evaluations of the likelihood */
    fc_stop_reason reason;
} fc_em_report;

/* A point of `size` zeros in `pool`, with a log-likelihood of -infinity. */
fc_em_point fc_em_point_create(fc_pool *pool, fc_index size);

/* Collective. Evaluates the problem at the first rank's point->theta, and counts a pass. Every rank receives
 * the first rank's results, so that all decide alike. A score or an update that is not finite makes the
 * log-likelihood -infinity. */
void fc_em_evaluate(const fc_context *ctx, const fc_em_problem *problem, fc_em_point *point,
                    fc_em_report *report);

/* Appends the log-likelihood of the start or of an iteration to the trace, and shows it as progress. */
void fc_em_record(const fc_context *ctx, fc_em_report *report, double loglik);

/* Whether max_iterations allows another iteration. If not, sets the report's reason to FC_ITERATION_LIMIT. */
bool fc_em_may_continue(const fc_em_controls *controls, fc_em_report *report);

/* Collective. Maximises the likelihood from the start `theta`. Leaves `theta` and the model at the best point,
 * and returns the log-likelihood there, or -infinity if the start is not valid. A run is one stage of the
 * journal (base/journal.h), and saves a checkpoint between iterations. */
double fc_em_run(const fc_context *ctx, const fc_em_problem *problem, const fc_em_controls *controls,
                 double *theta, fc_em_report *report);

/* Collective. Sets `covariance`, size × size, to the inverse of the observed information at `maximum`, which
 * must be the point last evaluated. It differences the score, at one pass for each parameter, and leaves the
 * model at `maximum`. Directions in which the likelihood does not curve down, as on a boundary, get no
 * variance. Returns their number. */
fc_index fc_em_covariance(const fc_context *ctx, const fc_em_problem *problem, fc_em_point *maximum,
                          double *covariance, fc_em_report *report);

#endif
