/* Maximum likelihood over a few bounded parameters, for models whose likelihood is far cheaper than their score. The score
 * comes from differences; the curvature is the expected information, corrected by the latest secants. */
#ifndef FC_OPTIMIZE_MAXIMIZE_H
#define FC_OPTIMIZE_MAXIMIZE_H

#include "optimize/em.h"

/* The callbacks are collective, and give all ranks the same bits. */
typedef struct {
    void *self;
    fc_index size;
    const double *low, *high;
    double observations;

    /* At `count` points, one after another; -infinity where the parameters are not valid. */
    void (*evaluate)(void *self, fc_index count, const double *points, double *logliks);

    /* The expected information at x, or a guess at it, and steps for differences. */
    void (*inform)(void *self, const double *x, double *information, double *steps);
} fc_maximization;

/* Collective. Climbs from x, leaves it at the best point and returns the log-likelihood there; -infinity if the start is not
 * valid. */
double fc_maximize(const fc_context *ctx, const fc_maximization *problem, const fc_em_controls *controls,
                   double *x, fc_em_report *report);

/* Collective. The inverse of the observed information at x, or of the expected one. Parameters on a bound are left out, and
 * their rows are zero. Returns false if the likelihood does not curve down in all others. */
bool fc_maximum_covariance(const fc_context *ctx, const fc_maximization *problem, const double *x,
                           bool observed, double *covariance);

#endif
