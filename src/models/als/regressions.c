/* Sets up the model's regressions: their variables, their stations, and the moments from which they start. */
#include "linalg/dense.h"
#include "models/als/fitted.h"
#include "spatial/tree.h"
#include <gsl/gsl_sort_double.h>
#include <stdlib.h>

/* The least ridge, as a share of the predictors' total mean square. */
static const double LEAST_RIDGE = 1e-12;

/* The record is fetched in pieces of about this many values. */
static const fc_index CHUNK_VALUES = 1 << 20;

fc_als_design fc_als_design_create(fc_pool *pool, const fc_als *model, fc_index times)
{
    const fc_als_form *form = &model->form;
    const fc_index n = model->stations->count;
    const fc_index waves = isnan(form->period) ? 0 : 2;
    const fc_index extras = waves + model->covariates->count * (form->covariate_lags + 1);
    double *extra = fc_doubles(pool, times * extras);
    for (fc_index t = 0; extras > 0 && t < times; t++) {
        const double angle = 2 * FC_PI * (double)(fc_als_dropped_times(model) + t + 1) / form->period;
        fc_copy(waves, (const double[]){form->amplitude * sin(angle), form->amplitude * cos(angle)},
                extra + t * extras);
        fc_covariates_at(model->covariates, t, form->covariate_lags, extra + t * extras + waves);
    }
    fc_als_design design = {.lags = form->lags,
                            .sources = n,
                            .responses = n,
                            .extras = extras,
                            .centered = form->variant == FC_ALS_CENTERED,
                            .extra = extra};
    if (form->neighbours >= 0) {
        design.sources = form->neighbours + 1;
        design.responses = 1;
    }
    return design;
}

double fc_als_ridge(const fc_als *model, double lambda, fc_index size)
{
    const fc_index n = model->stations->count;
    double level = 0; /* the mean square of the means, which only centring removes */
    if (model->form.variant != FC_ALS_CENTERED)
        level = fc_dot(n, model->site_mean, model->site_mean) / (double)n;
    return fmax(lambda, LEAST_RIDGE * (double)size * (model->scale + level));
}

void fc_als_locate(fc_pool *pool, fc_als *model)
{
    if (!model->stations->x)
        return;
    const fc_frame frame = fc_frame_of(model->stations);
    model->points = fc_points_of(pool, &frame, model->stations);
}

double fc_als_inverse_square_distance(const fc_als *model, fc_index i, fc_index j)
{
    if (model->points.count == 0)
        return 1;
    const double distance = fc_distance(model->points.at[i], model->points.at[j]);
    return 1 / fmax(distance * distance, 1e-100);
}

static int by_number(const void *first, const void *second)
{
    return ((const fc_neighbour *)first)->point - ((const fc_neighbour *)second)->point;
}

/* Fills p->stations. The tree finds the candidates, with all that tie for the last place. GSL then picks among
 * them in the order of their numbers. Its order of ties is not the tree's, and stored states depend on it. */
static void find_neighbours(const fc_context *ctx, fc_points points, const fc_als_neighbourhoods *p)
{
    if (p->width == 1) {
        for (fc_index i = 0; i < p->sites.count; i++)
            p->stations[i] = (fc_local)(p->sites.first + i);
        return;
    }
    assert(p->width <= points.count);
    FC_POOL(scratch, ctx);
    const fc_tree tree = fc_tree_create(scratch, points, points.count, NULL);
    fc_neighbour *near = FC_NEW(scratch, fc_neighbour, points.count);
    double *distances = fc_doubles(scratch, points.count);
    size_t *picked = FC_NEW(scratch, size_t, p->width);
    for (fc_index i = p->sites.first; i < fc_range_end(p->sites); i++) {
        fc_tree_nearest(&tree, points.at[i], p->width, INFINITY, near);
        const double reach = near[p->width - 1].distance;
        const fc_index count = fc_tree_nearest(&tree, points.at[i], points.count, reach, near);
        qsort(near, (size_t)count, sizeof *near, by_number);
        for (fc_index j = 0; j < count; j++)
            distances[j] = near[j].point == i ? -1 : near[j].distance; /* the station itself comes first */
        gsl_sort_smallest_index(picked, (size_t)p->width, distances, 1, (size_t)count);
        for (fc_index k = 0; k < p->width; k++)
            p->stations[(i - p->sites.first) * p->width + k] = near[picked[k]].point;
    }
}

fc_als_neighbourhoods fc_als_neighbourhoods_create(fc_pool *pool, const fc_als *model, fc_range sites,
                                                   fc_index neighbours, const fc_panel *record, fc_index times)
{
    assert(record->sites == model->stations->count && neighbours >= 0);
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->stations->count, size = sites.count * (neighbours + 1),
                   height = fc_max(1, CHUNK_VALUES / n);
    fc_als_neighbourhoods p = {sites, neighbours + 1, FC_NEW(pool, fc_local, size),
                               FC_NEW(pool, fc_local, size)};
    fc_local *column = FC_NEW(scratch, fc_local, n), *wanted = FC_NEW(scratch, fc_local, n), count = 0;
    find_neighbours(pool->ctx, model->points, &p);
    for (fc_index at = 0; at < size; at++) {
        if (!column[p.stations[at]]) { /* columns count from 1 here, and 0 means none yet */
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

void fc_als_resume_whole(const fc_context *ctx, const fc_als *model, fc_als_moments *moments)
{
    if (model->state.steps == 0)
        return;
    moments->next = fc_als_first_update(model);
    fc_copy(fc_als_predictor_count(moments->design) + moments->design->responses, model->state.mean,
            moments->mean);
    fc_dmatrix_from_panel(ctx, &model->state.C, moments->C);
    fc_dmatrix_from_panel(ctx, &model->state.D, moments->D);
}

void fc_als_resume_station(const fc_als *model, fc_index i, fc_als_moments *moments)
{
    if (model->state.steps == 0)
        return;
    const fc_index m = fc_als_predictor_count(moments->design);
    const double *row = model->state.regressions.values + i * fc_als_station_state_size(m);
    moments->next = fc_als_first_update(model);
    fc_copy(m + 1, row, moments->mean);
    fc_copy(m * m, row + m + 1, fc_dmatrix_columns(moments->C).values);
    fc_copy(m, row + m + 1 + m * m, fc_dmatrix_columns(moments->D).values);
}
