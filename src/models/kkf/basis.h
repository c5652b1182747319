/* The common fields: trend fields, then principal fields or empirical orthogonal functions (EOFs). */
#ifndef FC_MODELS_KKF_BASIS_H
#define FC_MODELS_KKF_BASIS_H

#include "models/kkf/settings.h"
#include "spatial/surface.h"

typedef struct {
    fc_trend trend;
    bool empirical;
    fc_sites places; /* the normative sites; for EOFs, the stations with data */
    fc_normative normative;
    fc_covariogram covariogram;
    fc_principal principal;
    fc_index width; /* trend and principal fields */
    double *values; /* stations × width */

    /* For fitting only. */
    fc_field_choice choice;
    fc_points stations;
    const double *station_trend;
    const fc_local *station_of; /* by normative site, if these are stations */
} fc_kkf_basis;

/* Collective. Step 1 of both algorithms, with the fields of settings->choice, or with as many of `most` as there
 * are if that is left to the data. */
fc_status fc_kkf_basis_create(fc_pool *pool, const fc_kkf_settings *settings, const fc_data *data,
                              const fc_column_moments *moments, const fc_grid *grid, fc_index most,
                              fc_kkf_basis *basis);

/* Collective. Gives a copy of a basis the fields of its changed covariogram, or of another covariance at its
 * normative sites. Returns false if there are too few. */
bool fc_kkf_basis_solve(fc_pool *pool, const fc_grid *grid, fc_kkf_basis *basis);
bool fc_kkf_basis_from_matrix(fc_pool *pool, fc_dmatrix *covariance, fc_kkf_basis *basis);

/* The basis with its first `count` principal fields. */
fc_kkf_basis fc_kkf_basis_first(fc_pool *pool, const fc_kkf_basis *basis, fc_index count);

/* The orthogonal width × width matrix T that makes `to`'s values × T nearest to `from`'s. Unless `any_rotation` is
 * set it only reorders fields and flips their signs. */
double *fc_kkf_basis_alignment(fc_pool *pool, const fc_kkf_basis *from, const fc_kkf_basis *to,
                               bool any_rotation);

/* EOFs reach other places by kriging: one surface for each. NULL for principal fields. Not collective. */
fc_surface *fc_kkf_basis_surfaces(fc_pool *pool, const fc_kkf_basis *basis);

/* Collective. The basis at some places, count × width, given the trend there; and the variance of each value,
 * which is zero but for kriged EOFs. */
void fc_kkf_basis_at(const fc_context *ctx, const fc_kkf_basis *basis, const fc_surface *surfaces,
                     fc_points places, const double *trend, double *values, double *variances);

#endif
