/* The M-step of the weights, which replaces the paper's (A17): generalised least squares over the links alone.
 * With M the sum of the regressors' second moments, the information between links (i, j) and (a, b) is (Q⁻¹)_ia
 * M_jb, plus the ridge on the diagonal. For a diagonal Q that is one small regression for each station.
 * Otherwise those regressions precondition conjugate gradients. Every function is collective. */
#ifndef FC_MODELS_STARX_WEIGHTS_H
#define FC_MODELS_STARX_WEIGHTS_H

#include "linalg/columns.h"

typedef struct {
    const fc_context *ctx;
    const fc_grid *grid;
    const fc_sparse *links;
    const fc_dmatrix *moments, *precision; /* M, and Q⁻¹ or NULL if Q is diagonal */
    const double *penalty;                 /* by link: the precision of its prior */
    const bool *held;                      /* by station: its weights do not move */
    fc_range rows;                         /* the stations whose regressions this rank solves */
    fc_submatrix *inverses;                /* the inverse information of each of those */
} fc_starx_regression;

/* Inverts each station's own information, (Q⁻¹)_ii M plus the ridge, at its links. `diagonal` is that of Q⁻¹.
 * This sets `rows` and `inverses`; the caller has set the other fields. */
void fc_starx_regression_factor(fc_pool *pool, fc_starx_regression *regression, const double *diagonal);

/* out = information⁻¹ v, to a relative residual of `tolerance`. Both are by link, and whole on every rank. */
void fc_starx_regression_solve(const fc_starx_regression *regression, const double *v, double tolerance,
                               double *out);

/* Gives each link's variance in its station's own regression, which ignores the correlations in Q. */
void fc_starx_regression_variances(const fc_starx_regression *regression, double *variances);

#endif
