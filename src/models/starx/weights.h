/* The constrained M-step, which replaces the paper's (A17): generalised least squares over the free weights alone. Their
 * information is Q⁻¹ ⊗ M at the links, with M the regressors' second moments. For a diagonal Q that is a small regression
 * a station; otherwise these precondition conjugate gradients. Every function is collective. */
#ifndef FC_MODELS_STARX_WEIGHTS_H
#define FC_MODELS_STARX_WEIGHTS_H

#include "linalg/columns.h"

typedef struct {
    const fc_context *ctx;
    const fc_grid *grid;
    const fc_sparse *links;
    const fc_dmatrix *moments, *precision; /* M, and Q⁻¹ or NULL */
    const double *penalty;                 /* by link: the precision of its prior */
    const bool *held;                      /* by station: its weights do not move */
    fc_range rows;                         /* the stations whose regressions this rank solves */
    fc_submatrix *inverses;                /* of their information */
} fc_starx_regression;

/* `diagonal` is that of Q⁻¹. The other fields of `regression` are set. */
void fc_starx_regression_factor(fc_pool *pool, fc_starx_regression *regression, const double *diagonal);

/* out = information⁻¹ v, to a relative residual of `tolerance`. Both are by link, and replicated. */
void fc_starx_regression_solve(const fc_starx_regression *regression, const double *v, double tolerance,
                               double *out);

/* The diagonal of each station's own inverse information. */
void fc_starx_regression_variances(const fc_starx_regression *regression, double *variances);

#endif
