/* The model's regressions on a record: one on all stations, whose times the ranks share; or one a station. */
#include "linalg/dense.h"
#include "models/als/fitted.h"
#include <gsl/gsl_sort_double.h>

/* The least ridge, as a share of the predictors' total mean square. */
static const double LEAST_RIDGE = 1e-12;

static const fc_index CHUNK_VALUES = 1 << 20;

fc_als_design fc_als_shape(fc_pool *pool, const fc_als *model, fc_index times)
{
    const fc_als_form *form = &model->form;
    const fc_index n = model->stations->count, waves = isnan(form->period) ? 0 : 2,
                   extras = waves + model->covariates->count * (form->covariate_lags + 1);
    double *extra = fc_doubles(pool, times * extras);
    for (fc_index t = 0; extras > 0 && t < times; t++) {
        const double angle = 2 * FC_PI * (double)(fc_als_forgotten(model) + t + 1) / form->period;
        fc_copy(waves, (const double[]){form->amplitude * sin(angle), form->amplitude * cos(angle)},
                extra + t * extras);
        fc_covariates_at(model->covariates, t, form->covariate_lags, extra + t * extras + waves);
    }
    return (fc_als_design){form->lags,
                           form->neighbours < 0 ? n : form->neighbours + 1,
                           form->neighbours < 0 ? n : 1,
                           extras,
                           form->variant == FC_ALS_CENTERED,
                           .extra = extra};
}

double fc_als_ridge(const fc_als *model, double lambda, fc_index size)
{
    const fc_index n = model->stations->count;
    const double level =
        model->form.variant == FC_ALS_CENTERED ? 0 : fc_dot(n, model->site_mean, model->site_mean) / (double)n;
    return fmax(lambda, LEAST_RIDGE * (double)size * (model->scale + level));
}

void fc_als_locate(fc_pool *pool, fc_als *model)
{
    if (!model->stations->x)
        return;
    const fc_frame frame = fc_frame_of(model->stations);
    model->points = fc_points_of(pool, &frame, model->stations);
}

double fc_als_closeness(const fc_als *model, fc_index i, fc_index j)
{
    const double distance = model->points.count > 0 ? fc_distance(model->points.at[i], model->points.at[j]) : 1;
    return 1 / fmax(distance * distance, 1e-100);
}

static void find_neighbours(const fc_context *ctx, fc_points points, const fc_als_patches *p)
{
    FC_POOL(scratch, ctx);
    double *distances = fc_doubles(scratch, points.count);
    size_t *nearest = FC_NEW(scratch, size_t, p->width);
    for (fc_index i = p->sites.first; i < fc_range_end(p->sites); i++) {
        nearest[0] = (size_t)i;
        if (p->width > 1) {
            for (fc_index j = 0; j < points.count; j++)
                distances[j] = i == j ? -1 : fc_distance(points.at[i], points.at[j]);
            gsl_sort_smallest_index(nearest, (size_t)p->width, distances, 1, (size_t)points.count);
        }
        for (fc_index k = 0; k < p->width; k++)
            p->stations[(i - p->sites.first) * p->width + k] = (fc_local)nearest[k];
    }
}

fc_als_patches fc_als_patches_create(fc_pool *pool, const fc_als *model, fc_range sites, fc_index neighbours,
                                     const fc_panel *record, fc_index times)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->stations->count, size = sites.count * (neighbours + 1),
                   height = fc_max(1, CHUNK_VALUES / n);
    fc_als_patches p = {sites, neighbours + 1, FC_NEW(pool, fc_local, size), FC_NEW(pool, fc_local, size)};
    fc_local *column = FC_NEW(scratch, fc_local, n), *wanted = FC_NEW(scratch, fc_local, n), count = 0;
    find_neighbours(pool->ctx, model->points, &p);
    for (fc_index at = 0; at < size; at++) {
        if (!column[p.stations[at]]) { /* it counts from 1 */
            wanted[count] = p.stations[at];
            column[p.stations[at]] = ++count;
        }
        p.columns[at] = column[p.stations[at]] - 1;
    }
    p.values = fc_panel_create(pool, times, count, fc_range_all(times), fc_range_all(count));
    fc_panel rows = fc_panel_create(scratch, times, n, fc_range_all(fc_min(height, times)), fc_range_all(n));
    for (fc_index first = 0; first < times; first += height) {
        rows.rows = (fc_range){first, fc_min(height, times - first)};
        fc_panel_fetch(pool->ctx, record, 0, 0, &rows);
        for (fc_index t = first; t < fc_range_end(rows.rows); t++)
            for (fc_index j = 0; j < count; j++)
                fc_panel_row(&p.values, t)[j] = fc_panel_row(&rows, t)[wanted[j]];
    }
    return p;
}

fc_index fc_als_wanted_blocks(fc_index predictors, fc_index time_blocks)
{
    return time_blocks < 1 && predictors >= FC_ALS_SHARED_SIZE ? 1 : time_blocks;
}

struct fc_als_runner {
    const fc_context *ctx;
    const fc_als *model;
    fc_index times;
    fc_als_design design;
    fc_panel forecasts;
    fc_als_lanes *lanes; /* or NULL */
    const fc_context *solvers;
    const fc_grid *grid;

    fc_als_patches patches; /* with a regression a station */

    fc_layout layout; /* with one on all */
    fc_range block;
    fc_panel values;
};

fc_als_runner *fc_als_runner_create(fc_pool *pool, const fc_als *model, const fc_panel *filled, fc_index times,
                                    fc_index time_blocks)
{
    const fc_index n = model->stations->count, lags = model->form.lags, next = fc_als_next(model);
    fc_als_runner *r = FC_NEW(pool, fc_als_runner, 1);
    *r = (fc_als_runner){pool->ctx, model, times, fc_als_shape(pool, model, times)};
    const fc_index m = fc_als_size(&r->design);
    r->lanes = m <= FC_ALS_FEW || model->form.neighbours >= 0 ? fc_als_lanes_create(pool, &r->design) : NULL;
    if (model->form.neighbours >= 0) {
        r->patches = fc_als_patches_create(pool, model, fc_own_range(pool->ctx, n), model->form.neighbours,
                                           filled, times);
        r->design.values = &r->patches.values;
        r->forecasts = fc_panel_by_sites(pool, times, n);
        fc_pool *alone = fc_pool_alone(pool);
        r->solvers = alone->ctx;
        r->grid = fc_grid_create_row(alone);
        return r;
    }
    r->layout = fc_layout_create(pool, fc_max(0, times - next),
                                 model->state.steps > 0 ? 1 : fc_als_wanted_blocks(m, time_blocks));
    r->block = (fc_range){next + r->layout.block.first, r->layout.block.count};
    fc_pool *own = r->lanes ? fc_pool_alone(pool) : fc_pool_within(pool);
    r->solvers = own->ctx = r->lanes ? own->ctx : r->layout.within;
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
    for (fc_index i = 0; i < r->patches.sites.count; i++) {
        design.columns = r->patches.columns + i * r->patches.width;
        fc_als_resume_station(r->model, i, &start);
        fc_als_lanes_add(r->lanes, &design, &start, (fc_range){start.next, r->times - start.next}, i);
        if ((i + 1) % FC_ALS_LANES == 0 || i + 1 == r->patches.sites.count)
            fc_als_lanes_run(r->lanes, gains, ridge, &r->forecasts);
    }
}

/* With few predictors the block is cut again, into a part for each lane. */
static bool run_whole(const fc_als_runner *r, const double *gains, double ridge)
{
    FC_POOL(scratch, r->solvers);
    fc_als_moments moments = fc_als_moments_create(scratch, r->grid, &r->design, gains);
    fc_als_resume_whole(r->ctx, r->model, &moments);
    fc_als_leap(r->layout.across, &moments, r->block);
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

bool fc_als_runner_run(fc_als_runner *runner, fc_als_point point)
{
    FC_POOL(scratch, runner->ctx);
    const double *gains = fc_als_gains(scratch, point.rho, runner->model->state.gain,
                                       fc_als_next(runner->model), runner->times),
                 ridge = fc_als_ridge(runner->model, point.lambda, fc_als_size(&runner->design)),
                 *z = runner->forecasts.values;
    bool solved = true;
    if (runner->model->form.neighbours >= 0)
        run_by_station(runner, gains, ridge);
    else
        solved = run_whole(runner, gains, ridge);
    return fc_all(runner->ctx, solved && isfinite(fc_dot(fc_panel_size(&runner->forecasts), z, z)));
}
