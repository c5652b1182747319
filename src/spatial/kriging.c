#include "spatial/kriging.h"
#include "linalg/factor.h"

bool fc_kriging_create(fc_pool *pool, const fc_grid *grid, const fc_covariogram *covariogram, fc_points points,
                       fc_index trend_size, const double *trend, fc_kriging *kriging)
{
    const fc_index n = points.count, q = trend_size;
    double logdet;
    *kriging = (fc_kriging){pool->ctx,
                            points,
                            *covariogram,
                            fc_dmatrix_create(pool, grid, n, n),
                            q,
                            fc_doubles(pool, n * q),
                            fc_doubles(pool, q * q)};
    fc_covariogram_assemble(pool->ctx, covariogram, FC_NUGGET_AS_ERROR, points, true, kriging->precision);
    if (!fc_dmatrix_invert(kriging->precision, &logdet))
        return false;
    fc_dmatrix_apply(kriging->precision, q, trend, kriging->weighted_trend);
    fc_mul("TN", q, q, n, 1, trend, kriging->weighted_trend, 0, kriging->trend_inverse);
    return fc_all(pool->ctx, fc_invert_positive(pool->ctx, q, kriging->trend_inverse, NULL));
}

void fc_kriging_weights(const fc_kriging *kriging, fc_points places, const double *trend, double *weights,
                        double *variance)
{
    FC_POOL(scratch, kriging->ctx);
    const fc_index n = kriging->points.count, m = places.count, q = kriging->trend_size;
    const double *value = kriging->covariogram.value;
    double *cross = fc_doubles(scratch, n * m), *missed = fc_doubles(scratch, q * m),
           *solved = fc_doubles(scratch, q * m);
    fc_covariogram_shared(kriging->ctx, &kriging->covariogram, kriging->points, places, cross);
    for (fc_index j = 0; value[FC_NUGGET] > 0 && j < m; j++) {
        const fc_index station = fc_points_only_one_at(kriging->points, places.at[j]);
        if (station >= 0)
            cross[station * m + j] += value[FC_NUGGET];
    }
    fc_dmatrix_apply(kriging->precision, m, cross, weights);
    fc_fill(m, value[FC_SILL] + value[FC_NUGGET], variance);
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < m; j++)
            variance[j] -= cross[i * m + j] * weights[i * m + j];

    fc_transpose(m, q, trend, missed); /* the trend that simple kriging fails to reproduce */
    fc_mul("TN", q, m, n, -1, kriging->weighted_trend, cross, 1, missed);
    fc_mul("NN", q, m, q, 1, kriging->trend_inverse, missed, 0, solved);
    fc_mul("NN", n, m, q, 1, kriging->weighted_trend, solved, 1, weights);
    for (fc_index at = 0; at < q * m; at++)
        variance[at % m] += missed[at] * solved[at];
    for (fc_index j = 0; j < m; j++)
        variance[j] = fmax(variance[j], 0);
}
