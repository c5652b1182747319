#include "spatial/mean_map.h"
#include "base/files.h"
#include "base/names.h"
#include "linalg/dense.h"
#include "readers/sites.h"
#include <gsl/gsl_interp.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_sort_long.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Coordinates that differ by less than this share are the same: files hold them in single precision, or
 * rounded. */
static const double SAME = 2e-7;

static fc_status read_table(fc_pool *pool, const char *path, fc_sites *nodes)
{
    FC_TRY(fc_unnamed_sites_read(pool, path, nodes));
    bool named = false;
    fc_index kept = 0;
    for (fc_index c = 0; c < nodes->covariate_count; c++)
        named |= strncasecmp(nodes->covariates[c].name, "mean", 4) == 0;
    for (fc_index c = 0; c < nodes->covariate_count; c++) {
        const char *name = nodes->covariates[c].name;
        const bool is_mean = strncasecmp(name, "mean", 4) == 0,
                   is_label = fc_word_index(FC_SITE_HEADERS "|name", name) >= 0;
        if (is_mean || (!named && !is_label))
            nodes->covariates[kept++] = nodes->covariates[c];
    }
    nodes->covariate_count = kept;
    for (fc_index c = 0; c < nodes->covariate_count; c++)
        if (nodes->covariates[c].problem)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s", nodes->covariates[c].problem);
    if (nodes->covariate_count == 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has no column of means", path);
    return FC_OK;
}

static fc_status read_grid(fc_pool *pool, const char *path, fc_sites *nodes)
{
    fc_input in;
    const char **paths;
    fc_variable v = {0}, other;
    fc_index found = 0;
    FC_TRY(fc_input_open(pool, path, &in));
    const bool named = fc_input_has(&in, "/mean");
    for (fc_index i = 0, count = fc_input_list(&in, "/", &paths); i < count; i++)
        if ((!named || strcmp(paths[i], "/mean") == 0) && !fc_input_is_group(&in, paths[i]) &&
            fc_input_describe(&in, paths[i], &other) == FC_OK && other.rank >= 2 && other.rank <= 3 &&
            other.axes[other.rank - 1] && other.axes[other.rank - 2] &&
            fc_position_kind(fc_path_basename(other.axes[other.rank - 1])) >= 0) {
            v = other;
            found++;
        }
    const int inner = found == 1 ? fc_position_kind(fc_path_basename(v.axes[v.rank - 1])) : -1;
    if (inner < 0 || fc_position_kind(fc_path_basename(v.axes[v.rank - 2])) != (inner ^ 1))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: expected just one variable, or one called mean, whose last two axes are lat and "
                       "lon, or y and x",
                       path);
    const fc_index width = v.shape[v.rank - 1], count = width * v.shape[v.rank - 2];
    double *values, *axes[2], *positions[2] = {fc_doubles(pool, count), fc_doubles(pool, count)};
    FC_TRY(fc_input_array(&in, v.path, v.size, &values));
    for (int k = 0; k < 2; k++) {
        FC_TRY(fc_input_array(&in, v.axes[v.rank - 1 - k], v.shape[v.rank - 1 - k], &axes[k]));
        const fc_index length = v.shape[v.rank - 1 - k];
        if (!isfinite(fc_dot(length, axes[k], axes[k])) || (length > 1 && axes[k][0] == axes[k][1]))
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: the axis %s lacks coordinates", path,
                           v.axes[v.rank - 1 - k]);
        const fc_index stride = k == 0 ? 1 : width;
        for (fc_index i = 0; i < count; i++)
            positions[(inner + k) % 2][i] = axes[k][i / stride % length];
    }
    *nodes = (fc_sites){count, NULL, positions[0], positions[1], inner >= FC_POSITION_LON, .source = path};
    for (fc_index at = 0; at < v.size; at += count)
        FC_APPEND(pool, nodes->covariates, nodes->covariate_count, ((fc_covariate){"", values + at}));
    if (count == 0 || v.size == 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s is empty", path, v.path);
    return FC_OK;
}

static bool same(double a, double b)
{
    return fabs(a - b) <= SAME * fmax(fabs(a), fabs(b));
}

/* The cell of an axis that holds x, and how far along it that is; false outside the axis. */
static bool locate(const fc_mean_map *map, int axis, double x, fc_index *cell, double *share)
{
    const double *nodes = map->axes[axis];
    const fc_index last = map->shape[axis] - 1;
    *cell = 0;
    *share = 0;
    if (last == 0)
        return same(x, nodes[0]);
    *cell = (fc_index)gsl_interp_bsearch(nodes, x, 0, (size_t)last);
    *cell += same(x, nodes[*cell + 1]);
    if (!same(x, nodes[*cell]))
        *share = (x - nodes[*cell]) / (nodes[*cell + 1] - nodes[*cell]);
    return *share >= 0 && *share < 1;
}

fc_status fc_mean_map_read(fc_pool *pool, const char *path, const fc_sites *stations, fc_mean_map *map)
{
    FC_POOL(scratch, pool->ctx);
    fc_sites nodes;
    if (fc_is_hdf5(path))
        FC_TRY(read_grid(scratch, path, &nodes));
    else
        FC_TRY(read_table(scratch, path, &nodes));
    FC_TRY(fc_sites_need_same_kind(pool->ctx, &nodes, stations));
    const fc_index count = nodes.count, layers = nodes.covariate_count;
    long *keys = FC_NEW(scratch, long, count), *sorted = FC_NEW(pool, long, count);
    double *values = fc_doubles(pool, count * layers), share;
    size_t *order = FC_NEW(scratch, size_t, count);
    *map = (fc_mean_map){layers, count, nodes.geographic, .keys = sorted, .values = values};
    for (int axis = 0; axis < 2; axis++) {
        const double *positions = axis ? nodes.y : nodes.x;
        double *distinct = map->axes[axis] = fc_clone(pool, count, positions);
        gsl_sort(distinct, 1, (size_t)count);
        for (fc_index i = 0; i < count; i++)
            if (i == 0 || !same(distinct[i], distinct[map->shape[axis] - 1]))
                distinct[map->shape[axis]++] = distinct[i];
        for (fc_index i = 0, cell; i < count; i++) {
            locate(map, axis, positions[i], &cell, &share);
            keys[i] += axis ? cell * map->shape[0] : cell;
        }
    }
    gsl_sort_long_index(order, keys, 1, (size_t)count);
    for (fc_index i = 0; i < count; i++) {
        sorted[i] = keys[order[i]];
        for (fc_index k = 0; k < layers; k++) {
            const double value = values[i * layers + k] = nodes.covariates[k].values[order[i]];
            if (i > 0 && sorted[i] == sorted[i - 1] && value != values[(i - 1) * layers + k] &&
                !(isnan(value) && isnan(values[(i - 1) * layers + k])))
                return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has two different means at %g, %g", path,
                               nodes.x[order[i]], nodes.y[order[i]]);
        }
    }
    return FC_OK;
}

static int by_key(const void *a, const void *b)
{
    return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

bool fc_mean_map_at(const fc_mean_map *map, double x, double y, double *layers)
{
    fc_index cell[2];
    double share[2];
    if (map->geographic)
        x -= 360 * round((x - (map->axes[0][0] + map->axes[0][map->shape[0] - 1]) / 2) / 360);
    if (!locate(map, 0, x, &cell[0], &share[0]) || !locate(map, 1, y, &cell[1], &share[1]))
        return false;
    const double along_x[2] = {1 - share[0], share[0]}, along_y[2] = {1 - share[1], share[1]};
    fc_fill(map->layers, 0, layers);
    for (int right = 0; right < 2; right++)
        for (int up = 0; up < 2; up++) {
            if (along_x[right] == 0 || along_y[up] == 0) /* a node without weight need not exist */
                continue;
            const long key = (cell[1] + up) * map->shape[0] + cell[0] + right;
            const long *node = bsearch(&key, map->keys, (size_t)map->count, sizeof key, by_key);
            if (!node)
                return false;
            fc_axpy(map->layers, along_x[right] * along_y[up], map->values + (node - map->keys) * map->layers,
                    layers);
        }
    return !isnan(fc_dot(map->layers, layers, layers));
}
