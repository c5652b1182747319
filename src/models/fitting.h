/* What the models share in fitting. */
#ifndef FC_MODELS_FITTING_H
#define FC_MODELS_FITTING_H

#include "models/model.h"

/* Not collective. Settles fit.standard_errors for so many parameters and so many operations in a pass: `auto` takes the
 * observed information where that is affordable, and an `observed` that is out of reach gives way with a warning. */
fc_error_method fc_choose_errors(const fc_context *ctx, fc_error_method method, fc_index parameters,
                                 double pass_operations);

/* Collective. The log-likelihood of independent Gaussian errors, -½ Σ (log 2π + log v + (x - m)² / v), of which this rank has
 * `count`. Gaps, and variances of zero, are left out. */
double fc_errors_loglik(const fc_context *ctx, fc_index count, const double *values, const double *means,
                        const double *variances);

/* Not collective. Records a failure that names a `problem` with a covariance of the sites, the two sites that lie closest,
 * and the `remedy`. Returns FC_BAD_INPUT. */
fc_status fc_blame_closest(const fc_context *ctx, const fc_sites *sites, const char *problem,
                           const char *remedy);

#endif
