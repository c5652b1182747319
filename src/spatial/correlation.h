/* Private to spatial/: the covariogram's families at many distances at once. */
#ifndef FC_SPATIAL_CORRELATION_H
#define FC_SPATIAL_CORRELATION_H

#include "spatial/covariogram.h"

enum { FC_MATERN_TERMS = 14, FC_MATERN_PANELS = 80 };

typedef struct {
    fc_family family;
    double sill, nugget, shape, log_norm;
    bool tabulates, made[FC_MATERN_PANELS];
    double table[FC_MATERN_PANELS * FC_MATERN_TERMS];
} fc_correlator;

/* For about `count` distances in all, which says whether a table pays. */
void fc_correlator_start(fc_correlator *self, const fc_covariogram *c, fc_nugget_role role, double count);

/* Turns distances in units of the range into covariances, in place. */
void fc_correlate(fc_correlator *self, fc_index count, double *u);

#endif
