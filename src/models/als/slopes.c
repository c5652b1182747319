#include "models/als/slopes.h"
#include "linalg/dense.h"

static const fc_index CHUNK_TIMES = 1024;

void fc_als_advance_through(fc_als_moments *moments, fc_als_design *design, const fc_panel *values,
                            fc_index end)
{
    while (moments->next < end) {
        FC_POOL(scratch, moments->ctx);
        const fc_index count = fc_min(CHUNK_TIMES, end - moments->next);
        fc_panel rows = fc_panel_create(scratch, values->times, values->sites,
                                        (fc_range){moments->next - design->lags, design->lags + count},
                                        fc_range_all(values->sites));
        fc_panel_fetch(moments->ctx, values, 0, 0, &rows);
        design->values = &rows;
        fc_als_advance(moments, moments->next + count);
        design->values = NULL;
    }
}

fc_als_slopes *fc_als_slopes_create(fc_pool *pool, const fc_als *model, const fc_panel *filled, fc_index times)
{
    fc_als_slopes *s = FC_NEW(pool, fc_als_slopes, 1);
    *s = (fc_als_slopes){.ctx = pool->ctx,
                         .pool = pool,
                         .model = model,
                         .filled = filled,
                         .design = fc_als_design_create(pool, model, times),
                         .gains = fc_als_gains(pool, model->forecasting.rho, model->state.gain,
                                               fc_als_first_update(model), filled->times),
                         .sites = filled->columns};
    s->size = fc_als_predictor_count(&s->design);
    s->slopes = fc_doubles(pool, s->sites.count * s->size);
    s->precisions = fc_doubles(pool, s->sites.count * s->size);
    s->intercepts = fc_doubles(pool, s->sites.count);
    if (model->form.neighbours < 0) {
        s->grid = fc_grid_create_row(pool);
        s->moments = fc_als_moments_create(pool, s->grid, &s->design, s->gains);
        fc_als_resume_whole(pool->ctx, model, &s->moments);
        return s;
    }
    s->pool = fc_pool_alone(pool);
    s->grid = fc_grid_create_row(s->pool);
    s->neighbourhoods =
        fc_als_neighbourhoods_create(pool, model, s->sites, model->form.neighbours, filled, filled->times);
    s->design.values = &s->neighbourhoods.values;
    return s;
}

/* Solves (C + λ I) B = D, with one step of iterative refinement; the intercepts are mean y - Bᵀ mean x. The
 * responses are the stations from `first` on, and this rank keeps the results of its own. */
static bool solve(const fc_als_slopes *s, const fc_als_moments *moments, fc_index first)
{
    FC_POOL(scratch, moments->ctx);
    const fc_index m = s->size, n = s->design.responses, width = fc_min(n, 256);
    fc_dmatrix *inverse = fc_dmatrix_like(scratch, moments->C);
    double *diagonal = fc_doubles(scratch, m), *columns = fc_doubles(scratch, m * width),
           *rows = fc_doubles(scratch, width * m);
    double *work = fc_doubles(scratch, width * m);
    const double ridge = fc_als_ridge(s->model, s->model->forecasting.lambda, m);
    if (!fc_als_invert(moments, ridge, inverse))
        return false;
    fc_dmatrix_diagonal(inverse, diagonal);
    for (fc_index done = 0; done < n; done += width) {
        const fc_index count = fc_min(width, n - done);
        const fc_range own = fc_range_overlap(s->sites, (fc_range){first + done, count});
        fc_dmatrix_get_columns(moments->D, (fc_range){done, count}, columns);
        fc_transpose(m, count, columns, rows);
        fc_dmatrix_premultiply(inverse, count, rows, columns);
        fc_dmatrix_premultiply(moments->C, count, columns, work);
        fc_axpy(count * m, ridge, columns, work);
        fc_axpy(count * m, -1, work, rows);
        fc_dmatrix_premultiply(inverse, count, rows, work);
        fc_axpy(count * m, 1, work, columns);
        for (fc_index site = own.first; site < fc_range_end(own); site++) {
            const fc_index i = site - s->sites.first;
            fc_copy(m, columns + (site - first - done) * m, s->slopes + i * m);
            fc_copy(m, diagonal, s->precisions + i * m);
            s->intercepts[i] = moments->mean[m + site - first] - fc_dot(m, s->slopes + i * m, moments->mean);
        }
    }
    return true;
}

fc_als_moments fc_als_station_moments(fc_pool *pool, fc_als_slopes *s, fc_index i, fc_index end)
{
    assert(s->model->form.neighbours >= 0 && i < s->sites.count);
    s->design.columns = s->neighbourhoods.columns + i * s->neighbourhoods.width;
    fc_als_moments moments = fc_als_moments_create(pool, s->grid, &s->design, s->gains);
    fc_als_resume_station(s->model, i, &moments);
    fc_als_advance(&moments, end);
    return moments;
}

fc_status fc_als_slopes_at(fc_als_slopes *s, fc_index t)
{
    assert(t < s->filled->times);
    const bool whole = s->model->form.neighbours < 0;
    bool solved = true;
    if (whole) {
        fc_als_advance_through(&s->moments, &s->design, s->filled, t + 1);
        solved = solve(s, &s->moments, 0);
    }
    for (fc_index i = 0; !whole && i < s->sites.count; i++) {
        FC_POOL(scratch, s->pool->ctx);
        const fc_als_moments moments = fc_als_station_moments(scratch, s, i, t + 1);
        solved &= solve(s, &moments, s->sites.first + i);
    }
    fc_status status = FC_OK;
    if (!solved)
        status = FC_FAIL(s->ctx, FC_FAILED, "the regression cannot be solved; raise als.lambda");
    return fc_agree(s->ctx, status);
}
