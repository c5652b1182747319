/* Runs the regressions through a record. With one regression a station, the ranks share the stations. With one
 * on all stations, they share the times, or the columns of the moments. */
#include "linalg/dense.h"
#include "models/als/fitted.h"

struct fc_als_runner {
    const fc_context *ctx;
    const fc_als *model;
    fc_index times;
    fc_als_design design;
    fc_panel forecasts;
    fc_als_lanes *lanes;       /* NULL for one regression with many predictors */
    const fc_context *solvers; /* the ranks that share one set of moments */
    const fc_grid *grid;       /* of those ranks */

    /* With a regression a station. */
    fc_als_neighbourhoods neighbourhoods;

    /* With one regression on all stations. */
    fc_layout layout;
    fc_range block;  /* this rank's block of times */
    fc_panel values; /* at those times, and the lags before them */
};

fc_als_runner *fc_als_runner_create(fc_pool *pool, const fc_als *model, const fc_panel *filled, fc_index times,
                                    fc_index time_blocks)
{
    const fc_index n = model->stations->count, lags = model->form.lags, next = fc_als_first_update(model);
    fc_als_runner *r = FC_NEW(pool, fc_als_runner, 1);
    *r = (fc_als_runner){pool->ctx, model, times, fc_als_design_create(pool, model, times)};
    const fc_index m = fc_als_predictor_count(&r->design);
    if (m <= FC_ALS_FEW_PREDICTORS || model->form.neighbours >= 0)
        r->lanes = fc_als_lanes_create(pool, &r->design);
    if (model->form.neighbours >= 0) {
        r->neighbourhoods = fc_als_neighbourhoods_create(pool, model, fc_own_range(pool->ctx, n),
                                                         model->form.neighbours, filled, times);
        r->design.values = &r->neighbourhoods.values;
        r->forecasts = fc_panel_by_sites(pool, times, n);
        fc_pool *alone = fc_pool_alone(pool);
        r->solvers = alone->ctx;
        r->grid = fc_grid_create_row(alone);
        return r;
    }
    const fc_index blocks = model->state.steps > 0 ? 1 : fc_als_wanted_blocks(m, time_blocks);
    r->layout = fc_layout_create(pool, fc_max(0, times - next), blocks);
    r->block = (fc_range){next + r->layout.block.first, r->layout.block.count};
    fc_pool *own;
    if (r->lanes) {
        own = fc_pool_alone(pool);
    } else {
        own = fc_pool_within(pool);
        own->ctx = r->layout.within;
    }
    r->solvers = own->ctx;
    r->grid = fc_grid_create_row(own);
    r->values = fc_panel_create(pool, times, n, (fc_range){r->block.first - lags, lags + r->block.count},
                                fc_range_all(n));
    r->design.values = &r->values;
    r->forecasts = fc_panel_create(
        pool, times, n, (fc_range){next + r->layout.share.first, r->layout.share.count}, fc_range_all(n));
    fc_panel_fetch(pool->ctx, filled, 0, 0, &r->values);
    return r;
}

const fc_panel *fc_als_runner_forecasts(const fc_als_runner *runner)
{
    return &runner->forecasts;
}

static void run_by_station(const fc_als_runner *r, const double *gains, double ridge)
{
    FC_POOL(scratch, r->solvers);
    fc_als_design design = r->design;
    fc_als_moments start = fc_als_moments_create(scratch, r->grid, &design, gains);
    for (fc_index i = 0; i < r->neighbourhoods.sites.count; i++) {
        design.columns = r->neighbourhoods.columns + i * r->neighbourhoods.width;
        fc_als_resume_station(r->model, i, &start);
        fc_als_lanes_add(r->lanes, &design, &start, (fc_range){start.next, r->times - start.next}, i);
        if ((i + 1) % FC_ALS_LANES == 0 || i + 1 == r->neighbourhoods.sites.count)
            fc_als_lanes_run(r->lanes, gains, ridge, &r->forecasts);
    }
}

/* Runs the regression on all stations through this rank's block. With few predictors, the block is cut into a
 * part for each lane. */
static bool run_whole(const fc_als_runner *r, const double *gains, double ridge)
{
    FC_POOL(scratch, r->solvers);
    fc_als_moments moments = fc_als_moments_create(scratch, r->grid, &r->design, gains);
    fc_als_resume_whole(r->ctx, r->model, &moments);
    fc_als_skip_to_block(r->layout.across, &moments, r->block);
    if (!r->lanes)
        return fc_als_forecast_by_blocks(&moments, ridge, fc_range_end(r->block), &r->forecasts);
    for (fc_index k = 0; k < FC_ALS_LANES; k++) {
        const fc_range part = fc_range_part(r->block, FC_ALS_LANES, k);
        fc_als_advance(&moments, part.first);
        fc_als_lanes_add(r->lanes, &r->design, &moments, part, 0);
    }
    fc_als_lanes_run(r->lanes, gains, ridge, &r->forecasts);
    return true;
}

bool fc_als_runner_run(fc_als_runner *runner, fc_als_hyperparameters point)
{
    FC_POOL(scratch, runner->ctx);
    const fc_als *model = runner->model;
    const double *gains =
        fc_als_gains(scratch, point.rho, model->state.gain, fc_als_first_update(model), runner->times);
    const double ridge = fc_als_ridge(model, point.lambda, fc_als_predictor_count(&runner->design));
    const double *z = runner->forecasts.values;
    bool solved = true;
    if (model->form.neighbours >= 0)
        run_by_station(runner, gains, ridge);
    else
        solved = run_whole(runner, gains, ridge);
    return fc_all(runner->ctx, solved && isfinite(fc_dot(fc_panel_size(&runner->forecasts), z, z)));
}
