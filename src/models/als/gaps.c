/* The smoother over a network. Every rank smooths a small one whole; in a large one each takes its own stations, with their
 * neighbours. */
#include "linalg/dense.h"
#include "models/als/fitted.h"
#include <math.h>

/* In a large network the smoother is tuned on this many stations. */
static const fc_index TUNING_STATIONS = 64;

/* A station's own errors scale its variances as if it had this many more like the network's. */
static const double PRIOR_ERRORS = 30;

typedef struct {
    const fc_context *ctx;
    const fc_als *model;
    bool whole;
    fc_als_patches patches;
    fc_index count; /* of groups */
} network;

static bool is_small(const fc_als *model)
{
    return model->stations->count <= FC_ALS_SMOOTHED_WHOLE;
}

static fc_index neighbours_of(const fc_als *model)
{
    return is_small(model) || !model->stations->x ? 0 : FC_ALS_SMOOTHING_NEIGHBOURS;
}

static network network_of(fc_pool *pool, const fc_als *model, const fc_panel *record, fc_index times)
{
    const fc_index n = model->stations->count;
    const bool whole = is_small(model);
    const fc_range sites = whole ? fc_range_all(n) : fc_own_range(pool->ctx, n);
    return (network){pool->ctx, model, whole,
                     fc_als_patches_create(pool, model, sites, neighbours_of(model), record, times),
                     whole ? 1 : sites.count};
}

fc_panel fc_als_sweeps_create(fc_pool *pool, const fc_als *model, fc_als_direction direction)
{
    const fc_index n = model->stations->count;
    if (!is_small(model))
        return fc_panel_by_times(pool, n, fc_als_sweep_size(direction, neighbours_of(model) + 1, 1));
    const fc_index size = fc_als_sweep_size(direction, n, n);
    return fc_panel_create(pool, 1, size, fc_range_all(1), fc_range_all(size));
}

static fc_als_group group_of(const network *net, fc_index k)
{
    const fc_als_patches *p = &net->patches;
    return (fc_als_group){&p->values, net->whole ? p->sites.count : p->width, net->whole ? p->sites.count : 1,
                          p->stations + k * p->width, p->columns + k * p->width};
}

typedef struct {
    network net;
    fc_range scored;
} trial;

static double smoothing_cost(void *self, fc_als_point point)
{
    const trial *f = self;
    const network *net = &f->net;
    FC_POOL(scratch, net->ctx);
    const fc_index stride = net->whole ? 1 : fc_max(1, net->model->stations->count / TUNING_STATIONS);
    double *mean = fc_doubles(scratch, net->patches.values.times * group_of(net, 0).focus), sums[2] = {0};
    for (fc_index k = 0; k < net->count; k++) {
        const fc_als_group group = group_of(net, k);
        if (group.stations[0] % stride != 0)
            continue;
        fc_als_smooth(net->ctx, net->model, &group, point,
                      (fc_als_sweep){FC_ALS_FORWARD, fc_range_all(group.values->times), true}, mean, NULL);
        for (fc_index t = f->scored.first; t < fc_range_end(f->scored); t++)
            for (fc_index i = 0; i < group.focus; i++) {
                const double value = fc_panel_row(group.values, t)[group.columns[i]],
                             error = value - mean[t * group.focus + i];
                sums[0] += isnan(value) ? 0 : net->model->settings->by_mae ? fabs(error) : error * error;
                sums[1] += !isnan(value);
            }
    }
    fc_sum(net->ctx, net->whole ? 0 : 2, sums);
    return isfinite(sums[0]) ? sums[0] / fmax(1, sums[1]) : INFINITY;
}

fc_als_point fc_als_tune_smoother(const fc_context *ctx, const fc_als *model, const fc_panel *record,
                                  fc_range scored)
{
    FC_POOL(scratch, ctx);
    trial f = {network_of(scratch, model, record, fc_range_end(scored)), scored};
    fc_als_trials trials;
    return fc_als_tune(scratch,
                       &(fc_als_tuning){model->settings->smoothing, model->scale, FC_ALS_COARSELY,
                                        .groups = f.net.whole ? ctx->size : 1, smoothing_cost, &f},
                       &trials);
}

/* Puts a group's results into the columns that this rank has of a panel by sites. */
static void keep(const fc_als_group *group, fc_index rows, const double *results, const fc_panel *panel)
{
    const fc_range own = fc_range_overlap(panel->columns, (fc_range){group->stations[0], group->focus});
    if (own.count > 0)
        fc_copy_block(rows, own.count, results + own.first - group->stations[0], group->focus,
                      panel->values + own.first - panel->columns.first, panel->columns.count);
}

/* Takes the k-th group's causal or forward sweep from the model's state up to the time before `end`, and leaves it in `memory`. */
static void go_on(const network *net, fc_index k, fc_als_direction direction, fc_index end, double *memory,
                  double *mean, double *variance)
{
    const fc_als *model = net->model;
    const fc_als_group group = group_of(net, k);
    const bool forward = direction == FC_ALS_FORWARD;
    const fc_index size = fc_als_sweep_size(direction, group.width, group.focus),
                   first = fc_max(0, model->state.record.times - forward);
    if (model->state.steps > 0)
        fc_copy(size, model->state.sweeps[direction].values + k * size, memory);
    else
        fc_fill(size, 0, memory);
    fc_als_smooth(
        net->ctx, model, &group, model->smoothing,
        (fc_als_sweep){direction, {first, end - first}, forward && model->settings->leave_one_out, memory},
        mean, variance);
}

void fc_als_sweeps_after(fc_pool *pool, const fc_als *model, const fc_panel *record, fc_index times,
                         fc_panel sweeps[2])
{
    FC_POOL(scratch, pool->ctx);
    const network net = network_of(scratch, model, record, times);
    double *mean = fc_doubles(scratch, times * group_of(&net, 0).focus);
    for (fc_als_direction direction = FC_ALS_CAUSAL; direction <= FC_ALS_FORWARD; direction++) {
        const fc_panel *own = &sweeps[direction];
        sweeps[direction] = fc_als_sweeps_create(pool, model, direction);
        for (fc_index k = 0; k < net.count; k++)
            go_on(&net, k, direction, times - (direction == FC_ALS_FORWARD), own->values + k * own->sites, mean,
                  NULL);
    }
}

static double *memory_for(fc_pool *pool, const network *net, fc_als_direction direction)
{
    const fc_als_group group = group_of(net, 0);
    return fc_doubles(pool, fc_als_sweep_size(direction, group.width, group.focus));
}

fc_panel fc_als_fill(fc_pool *pool, const fc_als *model, const fc_panel *record, fc_index times)
{
    FC_POOL(scratch, pool->ctx);
    const network net = network_of(scratch, model, record, times);
    const fc_panel filled = fc_panel_by_sites(pool, times, record->sites);
    double *mean = fc_doubles(scratch, times * group_of(&net, 0).focus),
           *memory = memory_for(scratch, &net, FC_ALS_CAUSAL);
    for (fc_index k = 0; k < net.count; k++) {
        const fc_als_group group = group_of(&net, k);
        go_on(&net, k, FC_ALS_CAUSAL, times, memory, mean, NULL);
        keep(&group, times, mean, &filled);
    }
    fc_copy(fc_panel_size(&model->state.filled), model->state.filled.values, filled.values);
    return filled;
}

/* `checks` has two rows by sites: the sums of squared errors over their variances, and their counts. */
static void calibrate(const fc_context *ctx, const fc_panel *checks, const fc_panel *variance)
{
    const fc_index n = checks->columns.count;
    const double *ratios = checks->values, *counts = ratios + n;
    double totals[2] = {0};
    for (fc_index at = 0; at < 2 * n; at++)
        totals[at / n] += checks->values[at];
    fc_sum(ctx, 2, totals);
    for (fc_index at = 0; totals[1] > 0 && at < fc_panel_size(variance); at++)
        variance->values[at] *=
            (ratios[at % n] + PRIOR_ERRORS * totals[0] / totals[1]) / (counts[at % n] + PRIOR_ERRORS);
}

/* The sweeps forward and backward count by their precisions. They share most of what they know, so the variance is the smaller.
 * It is scaled by the errors of the forward one, which later times do not change. */
void fc_als_estimate_all(const fc_context *ctx, const fc_als *model, const fc_panel *record,
                         const fc_panel *mean, const fc_panel *variance)
{
    FC_POOL(scratch, ctx);
    const network net = network_of(scratch, model, record, record->times);
    const fc_index size = record->times * group_of(&net, 0).focus, held = model->state.record.times;
    const fc_panel checks = fc_panel_by_sites(scratch, 2, record->sites);
    const fc_als_sweep backward = {
        FC_ALS_BACKWARD, {held, record->times - held}, model->settings->leave_one_out};
    double *z = fc_doubles(scratch, 2 * size), *v = fc_doubles(scratch, 2 * size),
           *memory = memory_for(scratch, &net, FC_ALS_FORWARD);
    for (fc_index k = 0; k < net.count; k++) {
        const fc_als_group group = group_of(&net, k);
        go_on(&net, k, FC_ALS_FORWARD, record->times, memory, z, v);
        fc_als_smooth(ctx, model, &group, model->smoothing, backward, z + size, v + size);
        for (fc_index at = held * group.focus; at < size; at++) {
            const double total = v[at] + v[size + at];
            z[at] += (z[size + at] - z[at]) * (total > 0 ? v[at] / total : 0.5);
            v[at] = fmin(fmin(v[at], v[size + at]), 2 * model->site_variance[group.stations[at % group.focus]]);
        }
        keep(&group, record->times, z, mean);
        keep(&group, record->times, v, variance);
        keep(&group, 2, memory, &checks);
    }
    calibrate(ctx, &checks, variance);
}
