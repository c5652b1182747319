/* The first basis of a fit: its normative sites, and a first covariance at them. */
#include "linalg/factor.h"
#include "models/fitting.h"
#include "models/kkf/basis.h"
#include "spatial/design.h"

/* The lower bound of the fields' range. At a range far below the sites' spacing the covariance is the identity,
 * and rounding decides its eigenvectors. Above 500 sites these are found by iteration, which is slow if the
 * range is far below the fields' own wavelength, because their eigenvalues then lie close together. */
static double least_range(double extent, fc_index places, fc_index fields)
{
    double divisor = 3 * sqrt((double)places);
    if (places > 500)
        divisor = fmin(divisor, 8 * sqrt((double)fields + 1));
    return extent / divisor;
}

/* Sets the normative sites of the basis. Fails if the trend does not have full rank there. */
static fc_status choose_places(fc_pool *pool, const fc_kkf_settings *settings, const fc_column_moments *moments,
                               fc_kkf_basis *basis)
{
    const fc_index n = settings->places.count, q = basis->trend.size;
    double *trend;
    FC_TRY(fc_trend_at(pool, &basis->trend, &settings->places, &trend));
    const fc_normative all = {fc_points_of(pool, &basis->trend.frame, &settings->places), q, trend};
    fc_local *chosen = FC_NEW(pool, fc_local, n);
    fc_index m = 0;
    if (settings->placement == FC_SPACE_FILLING)
        m = fc_design_space_filling(pool->ctx, all.points, settings->place_count, chosen);
    else if (settings->placement == FC_MINIMAX)
        m = fc_design_minimax(pool->ctx, &all, &basis->covariogram, settings->place_count, chosen);
    else
        for (fc_local i = 0; i < n; i++)
            if (!settings->empirical || moments->count[i] >= 2)
                chosen[m++] = i;

    basis->places = fc_sites_take(pool, &settings->places, m, chosen);
    const bool are_stations = settings->placement != FC_ON_GRID && settings->placement != FC_FROM_FILE;
    basis->station_of = are_stations ? chosen : NULL;
    FC_TRY(fc_trend_at(pool, &basis->trend, &basis->places, &trend));
    basis->normative = (fc_normative){fc_points_take(pool, all.points, m, chosen), q, trend};
    if (fc_orthonormalize(pool->ctx, m, q, fc_clone(pool, m * q, trend), NULL) < q)
        return FC_REJECT(settings->params, "kkf.trend",
                         "the %lld normative sites cannot tell the trend fields apart", (long long)m);
    return FC_OK;
}

/* C_ij = the mean of (x_i - mean_i)(x_j - mean_j) over the times at which both stations have values, where
 * mean_i is that of all values of station i. `covariance` comes as zeros. */
static void empirical_covariance(const fc_context *ctx, const fc_data *data, const fc_column_moments *moments,
                                 const fc_kkf_basis *basis, fc_dmatrix *covariance)
{
    FC_POOL(scratch, ctx);
    const fc_index m = basis->places.count;
    fc_panel x = fc_panel_by_times(scratch, data->times.count, data->sites->count);
    fc_panel_fetch(ctx, data->values, data->times.first, 0, &x);
    double *anomaly = fc_doubles(scratch, x.rows.count * m), *seen = fc_doubles(scratch, x.rows.count * m);
    for (fc_index t = 0; t < x.rows.count; t++)
        for (fc_index i = 0; i < m; i++) {
            const double value =
                x.values[t * x.sites + basis->station_of[i]] - moments->mean[basis->station_of[i]];
            seen[t * m + i] = !isnan(value);
            anomaly[t * m + i] = isnan(value) ? 0 : value;
        }
    fc_dmatrix *pairs = fc_dmatrix_like(scratch, covariance);
    fc_dmatrix_add_outer(covariance, 1, x.rows.count, anomaly, anomaly);
    fc_dmatrix_add_outer(pairs, 1, x.rows.count, seen, seen);
    fc_dmatrix_divide(covariance, pairs);
}

/* Computes the EOFs or the principal fields. Returns false if there are fewer than basis->choice asks for. */
static bool solve(fc_pool *pool, const fc_data *data, const fc_column_moments *moments, const fc_grid *grid,
                  fc_kkf_basis *basis)
{
    if (!basis->empirical || !basis->station_of || basis->choice.count == 0)
        return fc_kkf_basis_solve(pool, grid, basis);
    FC_POOL(scratch, pool->ctx);
    fc_dmatrix *covariance = fc_dmatrix_create(scratch, grid, basis->places.count, basis->places.count);
    empirical_covariance(pool->ctx, data, moments, basis, covariance);
    return fc_kkf_basis_from_matrix(pool, covariance, basis);
}

static fc_status too_few_fields(fc_pool *pool, const fc_kkf_settings *settings, const fc_kkf_basis *basis)
{
    const long long available = basis->principal.available;
    if (basis->empirical)
        return FC_REJECT(settings->params, settings->choice_key,
                         "the data have only %lld empirical orthogonal functions", available);
    if (available + basis->trend.size >= basis->places.count)
        return FC_REJECT(settings->params, settings->choice_key,
                         "%lld distinct normative sites have only %lld principal fields",
                         (long long)basis->places.count, available);
    return fc_blame_closest(
        pool->ctx, &basis->places,
        fc_format(pool, "the normative sites' covariance is singular, with only %lld principal fields",
                  available),
        "Ask for fewer fields, drop one of the two, or choose a shorter range or a rougher covariogram");
}

fc_status fc_kkf_basis_create(fc_pool *pool, const fc_kkf_settings *settings, const fc_data *data,
                              const fc_column_moments *moments, const fc_grid *grid, fc_index most,
                              fc_kkf_basis *basis)
{
    const bool count_is_free = settings->choice.count < 0;
    double *trend;
    FC_TRY(fc_trend_at(pool, &settings->trend, data->sites, &trend));
    *basis = (fc_kkf_basis){.trend = settings->trend,
                            .empirical = settings->empirical,
                            .covariogram = settings->covariogram,
                            .choice = settings->choice,
                            .stations = fc_points_of(pool, &settings->trend.frame, data->sites),
                            .station_trend = trend};
    fc_covariogram *c = &basis->covariogram;
    const double extent = fmax(fc_points_extent(basis->stations), 1e-300);
    if (count_is_free)
        basis->choice.count = most;
    fc_covariogram_start(c, 0.2, fc_points_extent(basis->stations));
    c->low[FC_RANGE] = fmax(c->low[FC_RANGE], least_range(extent, settings->place_count, basis->choice.count));
    FC_TRY(choose_places(pool, settings, moments, basis));

    for (int tries = 0; !solve(pool, data, moments, grid, basis); tries++) {
        if (count_is_free)
            basis->choice.count = basis->principal.available;
        else if (!basis->empirical && c->estimated[FC_RANGE] && tries < 3) /* too smooth at this range */
            c->value[FC_RANGE] = fmax(c->low[FC_RANGE], c->value[FC_RANGE] / 3);
        else
            return too_few_fields(pool, settings, basis);
        basis->principal = (fc_principal){0};
    }
    return FC_OK;
}
