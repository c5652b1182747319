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

static network network_of(fc_pool *pool, const fc_als *model, const fc_panel *record, fc_index times)
{
    const fc_index n = model->stations->count;
    const bool whole = n <= FC_ALS_SMOOTHED_WHOLE;
    const fc_range sites = whole ? fc_range_all(n) : fc_own_range(pool->ctx, n);
    return (network){pool->ctx, model, whole,
                     fc_als_patches_create(pool, model, sites,
                                           whole || !model->stations->x ? 0 : FC_ALS_SMOOTHING_NEIGHBOURS,
                                           record, times),
                     whole ? 1 : sites.count};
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
        fc_als_smooth(net->ctx, net->model, &group, point, FC_ALS_FORWARD, mean, NULL);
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
static void keep(const fc_als_group *group, const double *results, const fc_panel *panel)
{
    const fc_range own = fc_range_overlap(panel->columns, (fc_range){group->stations[0], group->focus});
    if (own.count > 0)
        fc_copy_block(group->values->times, own.count, results + own.first - group->stations[0], group->focus,
                      panel->values + own.first - panel->columns.first, panel->columns.count);
}

fc_panel fc_als_fill(fc_pool *pool, const fc_als *model, const fc_panel *record, fc_index times)
{
    FC_POOL(scratch, pool->ctx);
    const network net = network_of(scratch, model, record, times);
    const fc_panel filled = fc_panel_by_sites(pool, times, record->sites);
    double *mean = fc_doubles(scratch, times * group_of(&net, 0).focus);
    for (fc_index k = 0; k < net.count; k++) {
        const fc_als_group group = group_of(&net, k);
        fc_als_smooth(pool->ctx, model, &group, model->smoothing, FC_ALS_CAUSAL, mean, NULL);
        keep(&group, mean, &filled);
    }
    return filled;
}

static void calibrate(const fc_context *ctx, const fc_panel *record, const fc_panel *mean,
                      const fc_panel *variance)
{
    FC_POOL(scratch, ctx);
    const fc_index n = record->columns.count;
    double *ratios = fc_doubles(scratch, n), *counts = fc_doubles(scratch, n), totals[2] = {0};
    for (fc_index at = 0; at < fc_panel_size(record); at++)
        if (!isnan(record->values[at]) && variance->values[at] > 0) {
            const double ratio = pow(record->values[at] - mean->values[at], 2) / variance->values[at];
            ratios[at % n] += ratio;
            counts[at % n]++;
            totals[0] += ratio;
            totals[1]++;
        }
    fc_sum(ctx, 2, totals);
    for (fc_index at = 0; totals[1] > 0 && at < fc_panel_size(record); at++)
        variance->values[at] *=
            (ratios[at % n] + PRIOR_ERRORS * totals[0] / totals[1]) / (counts[at % n] + PRIOR_ERRORS);
}

/* The sweeps forward and backward count by their precisions. They share most of what they know, so the variance is the smaller. */
void fc_als_estimate_all(const fc_context *ctx, const fc_als *model, const fc_panel *record,
                         const fc_panel *mean, const fc_panel *variance)
{
    FC_POOL(scratch, ctx);
    const network net = network_of(scratch, model, record, record->times);
    const fc_index size = record->times * group_of(&net, 0).focus;
    double *z = fc_doubles(scratch, 2 * size), *v = fc_doubles(scratch, 2 * size);
    for (fc_index k = 0; k < net.count; k++) {
        const fc_als_group group = group_of(&net, k);
        fc_als_smooth(ctx, model, &group, model->smoothing, FC_ALS_FORWARD, z, v);
        fc_als_smooth(ctx, model, &group, model->smoothing, FC_ALS_BACKWARD, z + size, v + size);
        for (fc_index at = 0; at < size; at++) {
            const double total = v[at] + v[size + at];
            z[at] += (z[size + at] - z[at]) * (total > 0 ? v[at] / total : 0.5);
            v[at] = fmin(fmin(v[at], v[size + at]), 2 * model->site_variance[group.stations[at % group.focus]]);
        }
        keep(&group, z, mean);
        keep(&group, v, variance);
    }
    calibrate(ctx, record, mean, variance);
}
