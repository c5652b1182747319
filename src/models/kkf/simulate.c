#include "linalg/factor.h"
#include "models/kkf/fitted.h"

enum { STATE_STREAM = 1, NOISE_STREAM = 2 };

/* The visible states at the given times. Every rank draws the path from its start, which costs little. */
static double *draw_states(fc_pool *pool, const fc_system *system, fc_stream stream, fc_range times)
{
    const fc_index p = system->size, k = system->visible;
    const fc_system roots = fc_system_clone(pool, system);
    double *path = fc_doubles(pool, times.count * k), *state = fc_doubles(pool, p),
           *draws = fc_doubles(pool, p);
    double *expected = roots.initial_mean;
    fc_cholesky_semidefinite(p, roots.covariance);
    fc_cholesky_semidefinite(p, roots.initial_covariance);
    stream.purpose = STATE_STREAM;
    for (fc_index t = -1; t < fc_range_end(times); t++) {
        for (fc_index j = 0; j < p; j++)
            draws[j] = fc_random_normal(stream, j, t);
        fc_copy(p, expected, state);
        fc_gemv('N', p, p, 1, t < 0 ? roots.initial_covariance : roots.covariance, p, draws, 1, state);
        fc_gemv('N', p, p, 1, system->transition, p, state, 0, expected);
        if (t >= times.first)
            fc_copy(k, state, path + (t - times.first) * k);
    }
    return path;
}

fc_status fc_kkf_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times, fc_panel *values)
{
    const fc_kkf *model = fitted;
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->points.count;
    const bool correlated = model->noise.kind == FC_NOISE_COVARIOGRAM;
    *values = fc_panel_by_times(pool, times, n);
    const fc_range rows = values->rows;
    stream.purpose = NOISE_STREAM;
    for (fc_index t = rows.first; t < fc_range_end(rows); t++)
        for (fc_index i = 0; i < n; i++)
            fc_panel_row(values, t)[i] =
                fc_random_normal(stream, i, t) * (correlated ? 1 : sqrt(model->noise.variance[i]));
    if (correlated) {
        fc_dmatrix *root = fc_dmatrix_create(scratch, fc_grid_create(scratch), n, n);
        double logdet;
        fc_covariogram_assemble(pool->ctx, &model->noise.covariogram, FC_NUGGET_AS_ERROR, model->points, true,
                                root);
        if (!fc_dmatrix_cholesky(root, &logdet))
            return FC_FAIL(pool->ctx, FC_FAILED, "the errors' covariance is singular");
        fc_dmatrix_apply_rows('N', root, rows.count, values->values, values->values);
    }
    fc_mul("NT", rows.count, n, model->system.visible, 1, draw_states(scratch, &model->system, stream, rows),
           model->fields, 1, values->values);
    for (fc_index t = rows.first; model->effect && t < fc_range_end(rows); t++)
        fc_axpy(n, 1, model->effect, fc_panel_row(values, t));
    return FC_OK;
}
